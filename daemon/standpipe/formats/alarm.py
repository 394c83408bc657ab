"""Fire alarms, as JSON or as CAP."""

from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from standpipe.formats.cap import alarm_fields
from standpipe.formats.coordinates import to_map
from standpipe.formats.fields import MAX_PROBLEMS_LISTED, Id, Number, not_boolean, validated
from standpipe.formats.payload import parse_json
from standpipe.formats.text import decode
from standpipe.formats.times import parse_time, time_if_any
from standpipe.model.fire import FireAlarm, FireCleared
from standpipe.model.problems import InputError, Problem, Problems, did_you_mean
from standpipe.model.site import Site

MAX_FLOW_LPS = 2_000  # several times what any one building needs
MAX_HYDRANTS = 20
MAX_CANDIDATES = 100
_EXAMPLE = 'An alarm looks like {"id": "fire-1", "node": "J-12", "flow_lps": 25}.'


class _Header(BaseModel):
    # Dispatch systems add keys of their own, and that is no reason to ignore a fire.
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True, extra="ignore")

    id: Id
    status: Literal["active", "cleared"] = "active"
    messages: tuple[Id, ...] = Field((), max_length=1_000)
    senders: tuple[str, ...] = ()
    time: Any = None


class _Fire(_Header):
    expiries: tuple[str, ...] = ()
    node: Id | None = None
    x: Number | None = None
    y: Number | None = None
    lat: Number | None = None
    lon: Number | None = None
    flow_lps: Number = Field(gt=0, le=MAX_FLOW_LPS)
    max_hydrants: Annotated[int, BeforeValidator(not_boolean)] = Field(3, ge=1, le=MAX_HYDRANTS)
    candidates: list[Id] = Field([], max_length=MAX_CANDIDATES)


def parse_alarm(data: bytes, site: Site, now: datetime, where: str) -> FireAlarm | FireCleared:
    """Read an alarm. One that gives no time is taken to be from `now`."""
    message = _validated(_fields(data, site, where), where)
    if not isinstance(message, _Fire):
        sent = time_if_any(message.time, site.timezone)  # a bad time must not keep a fire open
        return FireCleared(message.id, message.messages, message.senders, sent)
    problems = Problems()
    time, xy = now, None
    with problems.collect():
        if message.time is not None:
            time = parse_time(message.time, site.timezone, f"{where}, time")
    with problems.collect():
        xy = _place(message, site, where)
    candidates = tuple(dict.fromkeys(message.candidates))
    _check_candidates(candidates, site, f"{where}, candidates", problems)
    problems.raise_any()
    expiries = [time_if_any(each, site.timezone) for each in message.expiries]
    return FireAlarm(
        id=message.id,
        time=time,
        xy=xy,
        flow_lps=message.flow_lps,
        max_hydrants=message.max_hydrants,
        candidates=candidates or None,
        node=message.node,
        messages=message.messages,
        senders=message.senders,
        expires=max(filter(None, expiries)) if expiries and all(expiries) else None,
    )


def _fields(data: bytes, site: Site, where: str) -> dict[str, Any]:
    text = decode(data).lstrip()
    if text.startswith("<"):
        return {"flow_lps": site.settings.fire.default_flow_lps} | alarm_fields(text, where)
    document = parse_json(data, where)
    if not isinstance(document, dict):
        raise InputError(Problem(where, "is not a JSON object", _EXAMPLE))
    # These are CAP's, and here would be the sender's own keys.
    return {k: v for k, v in document.items() if k not in ("messages", "senders", "expiries")}


def _validated(fields: dict[str, Any], where: str) -> _Header:
    if isinstance(status := fields.get("status"), str):
        fields = fields | {"status": status.strip().lower()}
    kind = _Header if fields.get("status") == "cleared" else _Fire
    return validated(kind, fields, where, _EXAMPLE)


def _place(fire: _Fire, site: Site, where: str) -> tuple[float, float] | None:
    """A node comes before map coordinates, and those before latitude and longitude."""
    nodes = site.network.nodes
    if fire.node is not None:
        if fire.node not in nodes.index:
            what = f'{site.network.name} has no node "{fire.node}"'
            raise InputError(Problem(f"{where}, node", what, did_you_mean(fire.node, nodes.ids)))
        x, y = nodes.xy[nodes.index[fire.node]].tolist()
        return None if np.isnan(x + y) else (x, y)
    if fire.x is not None and fire.y is not None:
        xy = fire.x, fire.y
    elif fire.lat is not None and fire.lon is not None:
        xy = to_map(fire.lat, fire.lon, site.settings.site, where)
    else:
        remedy = 'Give "node", or "x" and "y", or "lat" and "lon".'
        raise InputError(Problem(where, "does not say where the fire is", remedy))
    _check_within_reach(xy, site, where)
    return xy


def _check_within_reach(xy: tuple[float, float], site: Site, where: str) -> None:
    network = site.network
    if np.isnan(network.nodes.xy).all():
        what = f"places the fire on the map, but {network.name} has no coordinates"
        raise InputError(Problem(where, what, 'Give "node" instead.'))
    with np.errstate(over="ignore"):
        away_m = np.nanmin(np.hypot(*(network.nodes.xy - xy).T)) * site.metres_per_map_unit
    if away_m > 2 * site.settings.fire.reach_m:
        what = f"the fire is {away_m / 1000:.4g} km from the nearest node of {network.name}"
        remedy = "Check the position and the order of its two numbers, or raise fire.reach_m."
        raise InputError(Problem(where, what, remedy))


def _check_candidates(names: tuple[str, ...], site: Site, where: str, problems: Problems) -> None:
    known = site.usable_hydrants
    unknown = [name for name in names if name not in known]
    for name in unknown[:MAX_PROBLEMS_LISTED]:
        problems.add(where, f'the site has no hydrant "{name}"', did_you_mean(name, known))
