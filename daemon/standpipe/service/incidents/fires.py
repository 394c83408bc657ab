"""A fire from its alarm to its all-clear, and what operators say about it."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import reduce

from standpipe.formats.text import quoted
from standpipe.model.fire import FireAlarm, FireCleared
from standpipe.model.problems import ConflictError, Problem
from standpipe.service import limits
from standpipe.service.incidents.fire_plans import REVISED, Fire, keep, outdate, proposal_for
from standpipe.service.incidents.life_cycle import (
    Incidents,
    LateAlarmError,
    Message,
    unknown,
)
from standpipe.service.picture import DAEMON, Entry, Picture, Publication


@dataclass(frozen=True)
class FireMessage:
    news: FireAlarm | FireCleared
    message: Message

    def apply(self, picture: Picture) -> Picture:
        fires, message = picture.fires, self.message
        news = replace(self.news, id=self._incident_id(fires))
        meaning = fires.meaning("fire", news.id, message, is_ordered=True)
        if meaning == "repeat":
            return picture
        if isinstance(news, FireCleared):
            return _clear(picture, news, message.topic, message)
        picture, is_late = self._screen(picture, news, is_unsure=meaning == "unsure")
        return _raise(picture, news, message.topic, message, is_late=is_late)

    def _incident_id(self, fires: Incidents[Fire]) -> str:
        """CAP's identifiers are unique only to their sender, and each update has a new one."""
        news, histories = self.news, fires.histories
        aliases = {*self.message.aliases, *news.messages}  # format 1 kept them without senders
        for name, history in histories.items():
            if aliases.intersection(history.aliases):
                return name
        is_taken = news.senders and news.id in histories and histories[news.id].aliases
        return f"{news.id}@{news.senders[0]}" if is_taken else news.id

    def _screen(self, picture: Picture, alarm: FireAlarm, is_unsure: bool) -> tuple[Picture, bool]:
        """Whether an operator must say that the alarm still holds. They are always told."""
        age, topic = picture.now - alarm.time, self.message.topic
        is_burning = any(fire.alarm.id == alarm.id for fire in picture.burning)
        is_expired = alarm.expires is not None and alarm.expires <= picture.now
        if age < -limits.CLOCK_SKEW:
            fault = "is in the future"
        elif age.total_seconds() > picture.site.settings.control.alarm_late_after_s:
            fault = "is out of date"
        elif is_expired or (is_unsure and not is_burning):
            fault = "has expired" if is_expired else "has come after its all-clear"
        else:
            return picture, False
        what = f"fire {quoted(alarm.id)} at {alarm.time.isoformat()} {fault}"
        if abs(age) > limits.OLDEST or is_expired:
            raise LateAlarmError(Problem(topic, what, "Send it again with the present time."))
        question = f"The alarm for {what}. Is it real?"
        picture = picture.announce("late_alarm", "critical", alarm.id, question)
        if is_burning:  # news of a fire that is known to be real
            return picture, False
        remedy = "It is planned, but no setpoint goes out until an operator approves."
        return picture.causing(Problem(topic, what, remedy)), True


@dataclass(frozen=True)
class FireRaised:
    """By an operator, who may also revise one."""

    operator: str
    alarm: FireAlarm

    def apply(self, picture: Picture) -> Picture:
        fire = picture.fires.open.get(self.alarm.id)
        return _raise(picture, self.alarm, self.operator, is_late=fire is not None and fire.late)


@dataclass(frozen=True)
class FireClosed:
    operator: str
    name: str

    def apply(self, picture: Picture) -> Picture:
        return _clear(picture, FireCleared(picture.fires[self.name].alarm.id), self.operator)


@dataclass(frozen=True)
class FireOptionApproved:
    """It is put in force whether or not anything waits, and its plan becomes the last."""

    operator: str
    name: str
    plan_id: str | None
    option: int

    def apply(self, picture: Picture) -> Picture:
        fire = picture.fires[self.name]
        picture.supervisor.check_not_stopped()
        before = fire.check_choice(self.plan_id, self.option)
        plan = replace(before, final=True, outdated_because=None)
        if plan != before:
            picture = picture.causing(Publication(picture.topics.fire_plan(self.name), plan))
        fire = confirmed(replace(fire, plan=plan, choice=self.option, due=None, checked_with=None))
        proposal = replace(proposal_for(picture, fire), approved_by=self.operator)
        supervisor = picture.supervisor.propose(proposal, wait=False)
        hydrants = [use.id for use in plan.options[self.option].hydrants]
        return replace(keep(picture, fire), supervisor=supervisor).announce(
            *("approved", "info", fire.source),
            f"{self.operator} approved {', '.join(hydrants) or 'no hydrant'} for fire {self.name}.",
            self.operator,
            option=self.option,
            hydrants=hydrants,
        )


def remind(picture: Picture) -> Picture:
    return reduce(_remind, picture.fires.open.values(), picture)


def confirmed(fire: Fire) -> Fire:
    fire = replace(fire, approved_hydrants=fire.hydrants)
    return replace(fire, late=False, declined=False, interrupted=False, blind=False)


def decline(picture: Picture, fire: Fire) -> Picture:
    """The plan stays, for an operator who thinks again. Its figures need its setpoints."""
    fire, active = replace(fire, declined=True), picture.supervisor.active.get(fire.source)
    in_force = active.values_at(picture.now) if active else {}
    if proposal_for(picture, fire).values_at(picture.now) == in_force:
        return keep(picture, fire)
    return outdate(picture, fire, "an operator declined its setpoints")


def check_room(fires: Incidents[Fire], name: str, where: str, *, is_late: bool = False) -> None:
    """Alarms that nobody has confirmed are counted apart, so that they cannot shut out a fire."""
    others = [key for key, fire in fires.open.items() if fire.late == is_late]
    if name not in fires.open and len(others) >= limits.MAX_OPEN_FIRES:
        what = f"{len(others)} {'late alarms' if is_late else 'fires'} are open already"
        raise ConflictError(Problem(where, what, "Clear those that are over."))


def _raise(
    picture: Picture, alarm: FireAlarm, actor: str, message: Message | None = None, *, is_late: bool
) -> Picture:
    name, fires = alarm.id, picture.fires
    check_room(fires, name, message.topic if message else "fires", is_late=is_late)
    picture = picture.causing(Entry("alarm", name, alarm, actor)).announce(
        *("fire_revised" if name in fires.open else "fire_opened", "critical", name),
        f"Fire {name} needs {picture.site.network.units.flow.show(alarm.flow_lps)}.",
        DAEMON if message else actor,
    )
    history = fires.history(name).after(message) if message else fires.history(name)
    if name in fires.open:
        picture = outdate(picture, fires[name], REVISED)
        fire = fires[name].revised(alarm)
    else:
        fire = Fire(alarm=alarm, messages=history, opened=picture.now)
    # No two are equal, since they say which fire has the last word.
    others = (
        each.raised + timedelta(microseconds=1) for each in fires.open.values() if each.raised
    )
    raised = max([message.received if message else picture.now, *others])
    return keep(picture, replace(fire, messages=history, late=is_late, raised=raised))


def _clear(
    picture: Picture, news: FireCleared, actor: str, message: Message | None = None
) -> Picture:
    name, fires = news.id, picture.fires
    if name in fires.open:
        said = f"Fire {name} is over."
        picture = picture.announce("fire_cleared", "info", name, said, DAEMON if message else actor)
    elif message and name not in fires.closed:
        picture = picture.causing(unknown("fire", name, message))
    picture = picture.causing(Entry("cleared", name, news, actor))
    return replace(picture, fires=fires.cleared(name, picture.now, message))


def _remind(picture: Picture, fire: Fire) -> Picture:
    """An alert's expiry does not put a fire out, so it only raises the question."""
    name, open_s = fire.alarm.id, (picture.now - fire.opened).total_seconds()
    reminders = int(open_s // picture.site.settings.control.fire_reminder_s)
    if fire.alarm.expires is not None and fire.alarm.expires <= picture.now:
        message = f"The alert for fire {name} has expired. Is the fire over?"
        fire = replace(fire, alarm=replace(fire.alarm, expires=None))
    elif reminders > fire.reminders:
        message = f"Fire {name} has been open {open_s / 3600:.1f} hours. Is it over?"
        fire = replace(fire, reminders=reminders)
    else:
        return picture
    return keep(picture, fire).announce("fire_not_cleared", "warning", name, message)
