"""A burst or an outage, as JSON."""

from datetime import datetime
from difflib import get_close_matches
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from standpipe.formats.fields import Id, Number, validated
from standpipe.formats.payload import parse_json
from standpipe.formats.text import quoted
from standpipe.formats.times import parse_time, time_if_any
from standpipe.model.network import Network
from standpipe.model.problems import InputError, Problem, Problems
from standpipe.model.response import Failure, FailureCleared, FailureKind
from standpipe.model.site import Site

MAX_REPAIR_H = 168
MAX_BURST_LPS = 20_000

_EXAMPLE = 'A failure looks like {"id": "b-1", "kind": "burst", "link": "P-12", "repair_h": 8}.'


class _Header(BaseModel):
    # Senders add keys of their own, and that is no reason to ignore a failure.
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True, extra="ignore")

    id: Id
    status: Literal["active", "cleared"] = "active"
    time: Any = None


class _Failure(_Header):
    kind: FailureKind
    link: Id
    repair_h: Number = Field(gt=0, le=MAX_REPAIR_H)
    flow_lps: Number | None = Field(None, gt=0, le=MAX_BURST_LPS)


def parse_failure(data: bytes, site: Site, now: datetime, where: str) -> Failure | FailureCleared:
    """Read a failure. One that gives no time is taken to be from `now`."""
    fields = parse_json(data, where)
    if not isinstance(fields, dict):
        raise InputError(Problem(where, "is not a JSON object", _EXAMPLE))
    words = {key: fields.get(key) for key in ("kind", "status")}
    fields |= {key: word.strip().lower() for key, word in words.items() if isinstance(word, str)}
    if fields.get("status") == "cleared":
        header = validated(_Header, fields, where, _EXAMPLE)
        return FailureCleared(header.id, time_if_any(header.time, site.timezone))
    message = validated(_Failure, fields, where, _EXAMPLE)
    problems, time = Problems(), now
    with problems.collect():
        if message.time is not None:
            time = parse_time(message.time, site.timezone, f"{where}, time")
    with problems.collect():
        check_link(message.link, site.network, f"{where}, link")
    problems.raise_any()
    return Failure(message.id, time, message.kind, message.link, message.repair_h, message.flow_lps)


def check_link(name: str, network: Network, where: str) -> None:
    if name in network.links.index:
        return
    by_folded = {known.casefold(): known for known in network.links.ids}
    nearest = [quoted(by_folded[each]) for each in get_close_matches(name.casefold(), by_folded)]
    remedy = f"Did you mean {' or '.join(nearest)}?" if nearest else "Use the id of a link."
    raise InputError(Problem(where, f"{network.name} has no link {quoted(name)}", remedy))
