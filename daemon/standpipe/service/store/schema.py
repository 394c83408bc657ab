"""What a restart resumes from, row by row, apart from the classes that hold it in memory.

The names here are the format. Plans, alarms, proposals, setpoints and courses are stored in the
form in which the API publishes them, which stays as it is. A field may be added, with a default.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from functools import partial, reduce
from typing import Any, Generic, Literal, TypeVar

from pydantic import ValidationError

from standpipe.formats.calibration import parse_calibration
from standpipe.formats.documents import from_json
from standpipe.model.fire import FireAlarm, FirePlan, FireUnderWay
from standpipe.model.problems import InputError
from standpipe.model.pumps import PumpPlan, Switches
from standpipe.model.response import Failure, Prediction, Progress, WhatIf
from standpipe.model.tariff import Tariff
from standpipe.service.control.issued import ActiveSetpoint, IssuedSetpoints
from standpipe.service.control.supervisor import Priority, Proposal, Supervisor
from standpipe.service.incidents import fire_plans
from standpipe.service.incidents.case import Case, ClosedCase, Readings
from standpipe.service.incidents.course import Course
from standpipe.service.incidents.fire_plans import Fire
from standpipe.service.incidents.life_cycle import Incidents, MessageHistory
from standpipe.service.incidents.responses import keep
from standpipe.service.picture import Entry, LevelSample, Picture
from standpipe.service.plans import Routine

Value = TypeVar("Value")
_SLOTS_BETWEEN_SAVES = 3


@dataclass(frozen=True)
class _Supervisor:
    active: Mapping[str, Proposal]
    pending: Mapping[str, Proposal]
    locked: frozenset[str]
    stopped: bool
    last_number: int


@dataclass(frozen=True)
class _Setpoints:
    seq: int
    holds: Mapping[str, ActiveSetpoint]
    running: Mapping[str, bool]
    switches: Switches


@dataclass(frozen=True)
class _Messages:
    digests: tuple[str, ...]
    aliases: tuple[str, ...]
    latest: datetime | None = None
    """Format 1 has only this time: that of the newest alarm."""
    times: tuple[datetime, ...] = ()
    cleared: datetime | None = None
    closed: datetime | None = None
    awaits_alarm: bool = False
    lag_s: float | None = None


@dataclass(frozen=True)
class _Fire:
    alarm: FireAlarm
    heard: _Messages
    opened: datetime
    late: bool
    declined: bool
    due: Literal["first", "final"] | None
    plan: FirePlan | None
    choice: int
    earlier: FireUnderWay | None
    blind: bool
    assumed: Mapping[str, float]
    stuck: tuple[str, ...]
    reminders: int
    interrupted: bool = False
    raised: datetime | None = None
    approved_hydrants: frozenset[str] | None = None


@dataclass(frozen=True)
class _Failure:
    failure: Failure
    heard: _Messages
    opened: datetime
    offered: bool
    late: bool
    declined: bool
    progress: Progress
    course: Course | None
    what_ifs: tuple[WhatIf, ...]
    proposed: Mapping[str, float]
    predictions: tuple[Prediction, ...]
    dropped: str | None = None


@dataclass(frozen=True)
class _Unreported:
    failure: Failure
    progress: Progress
    predictions: tuple[Prediction, ...]
    closed: datetime
    actor: str


@dataclass(frozen=True)
class _Fires:
    open: Mapping[str, _Fire]
    closed: Mapping[str, _Messages]


@dataclass(frozen=True)
class _Failures:
    open: Mapping[str, _Failure]
    closed: Mapping[str, _Messages]


@dataclass(frozen=True)
class _Reports:
    waiting: tuple[_Unreported, ...]


@dataclass(frozen=True)
class _Readings:
    by_tag: dict[str, dict[int, tuple[int, float]]] = field(default_factory=dict)
    """For each five minutes, the time and value of the last good reading."""


@dataclass(frozen=True)
class _Levels:
    samples: tuple[LevelSample, ...]


def _as(kind: type[Value], source: object, **given: object) -> Value:
    """With the fields that both have, under the same names."""
    shared = {each.name for each in fields(kind)} & vars(source).keys()  # type: ignore[arg-type]
    return kind(**{name: getattr(source, name) for name in shared} | given)


def _history(stored: _Messages, *, is_open: bool) -> MessageHistory:
    history = _as(MessageHistory, stored)
    if stored.latest is None:
        return history
    return (
        replace(history, times=(stored.latest,))
        if is_open
        else replace(history, cleared=stored.latest)
    )


def _store_incidents(row: type[Value], kind: type, incidents: Incidents[Any]) -> Value:
    open_now = incidents.open.items()
    return row(  # type: ignore[call-arg]
        {name: _as(kind, each, heard=_as(_Messages, each.messages)) for name, each in open_now},
        {name: _as(_Messages, each) for name, each in incidents.closed.items()},
    )


def _load_incidents(kind: type, row: _Fires | _Failures) -> Incidents[Any]:
    open_now = row.open.items()
    return Incidents(
        {
            name: _as(kind, each, messages=_history(each.heard, is_open=True))
            for name, each in open_now
        },
        {name: _history(each, is_open=False) for name, each in row.closed.items()},
    )


def _transposed(table: Mapping[Any, Mapping[Any, Value]]) -> dict[Any, dict[Any, Value]]:
    turned: dict[Any, dict[Any, Value]] = {}
    for row, values in table.items():
        for column, value in values.items():
            turned.setdefault(column, {})[row] = value
    return dict(sorted(turned.items()))


def _quarter_hour(readings: Readings) -> int:
    return next(reversed(list(readings)), 0) // _SLOTS_BETWEEN_SAVES


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class _Row(Generic[Value]):
    key: str
    field: str
    """Of the picture."""
    kind: type[Value]
    store: Callable[[Any], Value | None] = _same
    load: Callable[[Value], Any] = _same
    version: Callable[[Any], object] = id
    """It is written when this changes."""


_ROWS: list[_Row[Any]] = [
    _Row(
        "supervisor",
        "supervisor",
        _Supervisor,
        lambda s: _as(_Supervisor, s),
        lambda r: _as(Supervisor, r),
    ),
    _Row(
        *("ledger", "issued", _Setpoints),
        lambda issued: _as(_Setpoints, issued, holds=issued.active),
        lambda row: _as(IssuedSetpoints, row, active=row.holds),
    ),
    _Row(
        *("incidents", "fires", _Fires),
        lambda incidents: _store_incidents(_Fires, _Fire, incidents),
        lambda row: _load_incidents(Fire, row),
    ),
    _Row(
        *("failures", "failures", _Failures),
        lambda failures: _store_incidents(_Failures, _Failure, failures),
        lambda row: _load_incidents(Case, row),
    ),
    _Row(
        *("reports", "unreported", _Reports),
        lambda cases: _Reports(tuple(_as(_Unreported, case) for case in cases)),
        lambda row: tuple(_as(ClosedCase, case) for case in row.waiting),
    ),
    _Row(
        *("failure readings", "failure_readings", _Readings),
        lambda readings: _Readings(_transposed(readings)),
        lambda row: _transposed(row.by_tag),
        _quarter_hour,
    ),
    _Row(
        "pump_plan",
        "pumps",
        PumpPlan,
        lambda pumps: next(iter(pumps.plans), None),
        lambda plan: Routine((plan,)),
    ),
    _Row("levels", "levels", _Levels, _Levels, lambda row: row.samples),
    _Row("tariff", "tariff", Tariff),
    _Row("twin", "checkpoint", str),
    _Row("calibration", "calibration", str),  # an unusable one is kept for when its model is back
    _Row("standing_down", "standing_down_until", datetime),
    _Row("loss", "loss", str),
]


def changed_rows(before: Picture, after: Picture) -> Iterator[tuple[str, Callable[[], object]]]:
    """Each key, and how to make its value, which the journal does on its own thread."""
    for row in _ROWS:
        old, new = getattr(before, row.field), getattr(after, row.field)
        if old is not new and row.version(old) != row.version(new):
            yield row.key, partial(row.store, new)


def unreadable(texts: Mapping[str, str]) -> list[str]:
    keys = []
    for row in _ROWS:
        try:
            if texts.get(row.key, "null") != "null":
                from_json(row.kind, texts[row.key])
        except ValidationError:
            keys.append(row.key)
    return keys


@dataclass(frozen=True)
class Restarted:
    """After a loss the daemon cannot know what is going on, so it waits for an operator."""

    rows: Mapping[str, str]
    losses: tuple[str, ...]

    def apply(self, picture: Picture) -> Picture:
        losses, damaged = list(self.losses), unreadable(self.rows)
        for row in _ROWS:
            if row.key in damaged:
                losses.append(f'Its row "{row.key}" cannot be read.')
                picture = picture.causing(
                    Entry("unreadable", row.key, {"text": self.rows[row.key]})
                )
            elif (text := self.rows.get(row.key, "null")) != "null":
                picture = replace(picture, **{row.field: row.load(from_json(row.kind, text))})
        picture = fire_plans.resume(_fitted_to_site(picture))
        if not losses:
            return picture
        loss = (
            f"The journal is not whole. {' '.join(losses)} Incidents, lock-outs and pumps out of "
            "service may be missing, so control is stopped. Check them, and then resume."
        )
        picture = replace(picture, loss=loss, supervisor=picture.supervisor.stop())
        return picture.announce("journal_damaged", "critical", "journal", loss)


def _fitted_to_site(picture: Picture) -> Picture:
    """Its files may have changed since."""
    site, issued = picture.site, picture.issued
    if site.settings.control.mode == "advise":
        approved = {
            link: each
            for link, each in issued.active.items()
            if each.order.approved_by or each.order.priority == Priority.RETURN
        }
        supervisor, issued = picture.supervisor.only_approved(), replace(issued, active=approved)
        picture = replace(picture, supervisor=supervisor, issued=issued)
    for name, case in picture.failures.open.items():
        moved = {each.id for each in (*case.progress.done, *case.to_do) if each.remote}
        gone = sorted(moved - {valve.id for valve in site.remote_valves})
        picture = keep(picture, reduce(Case.with_stuck, gone, case))
        if case.failure.link not in site.network.links.index:
            message = f"Failure {name} is on a link that the model no longer has."
            picture = picture.announce("failure_dropped", "critical", name, message)
            picture = replace(picture, failures=picture.failures.cleared(name, picture.now))
    try:
        if picture.calibration is not None:
            parse_calibration(picture.calibration, site, "the stored calibration")
    except InputError as error:
        picture = picture.announce("calibration_unusable", "warning", "twin", str(error))
        picture = replace(picture, calibration=None)
    return picture
