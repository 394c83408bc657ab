"""Takes alarms and tariffs from the broker, and lets go of each only once it is in the journal."""

import asyncio
import hashlib
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from datetime import datetime

from standpipe.connect.link import Delivery
from standpipe.connect.tasks import real_s, woken
from standpipe.formats.alarm import parse_alarm
from standpipe.formats.failure import parse_failure
from standpipe.formats.tariff import parse_tariff
from standpipe.model.fire import FireAlarm, FireCleared
from standpipe.model.problems import InputError, Problem
from standpipe.model.response import Failure, FailureCleared
from standpipe.service import limits
from standpipe.service.context import Inlet, ServiceContext
from standpipe.service.incidents.failures import FailureMessage
from standpipe.service.incidents.fires import FireMessage
from standpipe.service.incidents.life_cycle import LateAlarmError, Message, StaleMessageError
from standpipe.service.routine.tariffs import TariffReceived

_MAX_UNACKNOWLEDGED = 10  # a broker sends no more once some 20 are outstanding
_RETRY_JOURNAL_S = 1.0
_BACKLOG_GAP_S = 1.0
_LONGEST_TEXT = 600


class _Inlet(ABC):
    name: Inlet
    max_waiting: int

    def __init__(self, context: ServiceContext) -> None:
        self._context, self._wake = context, asyncio.Event()
        self._waiting: deque[tuple[Delivery, datetime, bool]] = deque()
        self._unacknowledged: deque[Callable[[], None]] = deque()
        self._backlog_until_s = -math.inf
        context.metrics.queue_depth.labels(f"{self.name}s").set_function(self._waiting.__len__)

    def note_connection(self) -> None:
        """What the broker has kept meanwhile now comes in a rush."""
        self._backlog_until_s = real_s() + _BACKLOG_GAP_S

    def receive(self, delivery: Delivery) -> None:
        if is_queued := real_s() < self._backlog_until_s:
            self.note_connection()
        self._waiting.append((delivery, self._context.clock.now(), is_queued))
        self._wake.set()
        if len(self._waiting) > self.max_waiting:
            # A later tariff replaces an earlier one, and a later alarm does not.
            dropped, *_ = self._waiting.popleft() if self.name == "tariff" else self._waiting.pop()
            self._context.metrics.dropped.labels(f"{self.name}s").inc()
            problem = Problem(dropped.topic, f"too many {self.name}s are waiting")
            self._refuse(dropped.topic, InputError(problem))
            dropped.acknowledge()

    async def run(self) -> None:
        while True:
            await woken(self._wake, _RETRY_JOURNAL_S if self._unacknowledged else None)
            while self._waiting:
                delivery, received, is_queued = self._waiting.popleft()
                topic = delivery.topic
                try:
                    if delivery.payload:  # an empty one takes a retained message down
                        await self._handle(delivery, received, is_queued)
                except InputError as error:
                    self._refuse(topic, error)
                except Exception as error:  # or the broker would bring it back after each restart
                    self._refuse(topic, InputError(Problem(topic, f"cannot be read ({error!r})")))
                self._unacknowledged.append(delivery.acknowledge)
                await asyncio.sleep(0)
            written = await self._context.journal.commit()
            while len(self._unacknowledged) > (0 if written else _MAX_UNACKNOWLEDGED):
                self._unacknowledged.popleft()()

    @abstractmethod
    async def _handle(self, delivery: Delivery, received: datetime, is_queued: bool) -> None: ...

    def _refuse(self, topic: str, error: InputError) -> None:
        self._context.reject(self.name, topic, *error.problems)


class TariffInlet(_Inlet):
    name, max_waiting = "tariff", 50

    async def _handle(self, delivery: Delivery, received: datetime, is_queued: bool) -> None:
        site, topic, payload = self._context.site, delivery.topic, delivery.payload
        limits.check_size(payload, limits.MAX_TARIFF_BYTES, topic)
        tariff = await asyncio.to_thread(
            parse_tariff, payload, site.settings.tariff, site.timezone, topic
        )
        self._context.handle(TariffReceived(topic, tariff))


class AlarmInlet(_Inlet):
    name, max_waiting = "alarm", 1000

    def __init__(self, context: ServiceContext) -> None:
        super().__init__(context)
        topics = context.topics.fire_alarm, context.topics.failure_alarm
        self._allowances = {topic: limits.Allowance(limits.ALARMS_A_MINUTE) for topic in topics}
        self._announcements = limits.Allowance(limits.REFUSED_ALARMS_ANNOUNCED_A_MINUTE)

    async def _handle(self, delivery: Delivery, received: datetime, is_queued: bool) -> None:
        context, topic, payload = self._context, delivery.topic, delivery.payload
        limits.check_size(payload, limits.MAX_ALARM_BYTES, topic)
        parse = parse_alarm if topic == context.topics.fire_alarm else parse_failure
        news = parse(payload, context.site, received, topic)
        aliases: tuple[str, ...] = ()
        if isinstance(news, FireAlarm | FireCleared):
            aliases = tuple(map(",".join, zip(news.senders, news.messages, strict=True)))
        message = Message(
            topic=topic,
            digest=hashlib.sha256(payload).hexdigest()[:16],
            is_clear=isinstance(news, FireCleared | FailureCleared),
            sent=None if news.time is received else news.time,
            received=received,
            retained=delivery.retained,
            queued=is_queued,
            aliases=aliases,
        )
        allowance, before = self._allowances[topic], context.picture
        if allowance.is_spent and not message.is_clear:
            what = f"more than {limits.ALARMS_A_MINUTE} alarms have come in a minute"
            raise InputError(Problem(topic, what, "Check the sender."))
        try:
            context.handle(
                FailureMessage(news, message)
                if isinstance(news, Failure | FailureCleared)
                else FireMessage(news, message)
            )
        except LateAlarmError as error:
            question = f"The alarm for {error.problems[0].what}. Is it real?"
            context.announce("late_alarm", "critical", news.id, question)
            raise
        after = context.picture
        if not message.is_clear and (before.fires, before.failures) != (
            after.fires,
            after.failures,
        ):
            allowance.take()  # a repeat costs nothing

    def _refuse(self, topic: str, error: InputError) -> None:
        """It may have been about a real fire, so an operator must hear of it."""
        super()._refuse(topic, error)
        if not isinstance(error, StaleMessageError | LateAlarmError) and self._announcements.take():
            message = f"A message about an incident was refused. {error}"[:_LONGEST_TEXT]
            self._context.announce("alarm_refused", "critical", topic, message)
