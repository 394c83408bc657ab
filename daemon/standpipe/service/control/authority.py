"""Whether this daemon, and not another, is the one that may send setpoints."""

import random
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from standpipe.connect.link import Delivery
from standpipe.formats.payload import parse_json
from standpipe.formats.times import parse_time
from standpipe.model.problems import InputError
from standpipe.service import limits
from standpipe.service.context import ServiceContext
from standpipe.service.picture import Picture

_SPREAD = 0.2  # so that of two daemons that both stood down, one comes back first
_LARGEST_SEQ = 2**52  # JSON's readers hold whole numbers up to twice this


@dataclass(frozen=True)
class OtherControllerHeard:
    seq: int
    """The PLCs now refuse any lower."""
    until: datetime | None
    """For how long to stand down. None for the lease's holder, which must be free to take over."""

    def apply(self, picture: Picture) -> Picture:
        issued = replace(picture.issued, seq=max(picture.issued.seq, self.seq))
        until = max(filter(None, [self.until, picture.standing_down_until]), default=None)
        return replace(picture, issued=issued, standing_down_until=until)


def hear_setpoint(context: ServiceContext, delivery: Delivery) -> None:
    """Stand down for as long as a setpoint that is not ours holds."""
    with suppress(InputError):
        limits.check_size(delivery.payload, limits.MAX_ALARM_BYTES, delivery.topic)
        setpoint, now = parse_json(delivery.payload, delivery.topic), context.clock.now()
        if not isinstance(setpoint, dict) or setpoint.get("sender") == context.sender:
            return
        expires = parse_time(setpoint.get("expires"), context.site.timezone, delivery.topic)
        life = max(timedelta(0), min(expires - now, limits.LONGEST_STAND_DOWN))
        until = now + life * random.uniform(1, 1 + _SPREAD) if context.has_lease else None
        seq = setpoint.get("seq")
        seq = seq if isinstance(seq, int) and seq < _LARGEST_SEQ else 0
        context.handle(OtherControllerHeard(seq, until))
