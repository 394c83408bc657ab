"""The payloads of SCADA gateways, as entries of the daemon's own telemetry, and their writes."""

import json
import re
from collections.abc import Mapping

from standpipe.formats.payload import parse_json
from standpipe.formats.text import decode
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.control_room import TAG_PLACE, FieldSettings, GatewaySettings

_KEPWARE = FieldSettings(readings="values", tag="id", value="v", time="t", quality="q")
_BOOLEAN_WORDS = {"true": 1, "on": 1, "false": 0, "off": 0}


def topic_filter(gateway: GatewaySettings) -> str:
    """A tag at the end of a topic may have several levels."""
    return re.sub(r"\{tag\}$", "#", gateway.topic or "").replace(TAG_PLACE, "+")


def gateway_entries(gateway: GatewaySettings, topic: str, data: bytes) -> list[object]:
    """One `{"tag", "value", "time", "quality"}` for each reading, still to be checked."""
    if gateway.format == "number":
        return [{"tag": _tag_in_topic(gateway, topic), "value": _bare_value(decode(data))}]
    document = parse_json(data, topic)
    if gateway.format == "telegraf":
        metrics = _listed(_at(document, "metrics") or document)
        return [entry for metric in metrics for entry in _telegraf(metric, gateway.tag_name)]
    fields = _KEPWARE if gateway.format == "kepware" else gateway.fields
    readings = document if fields.readings is None else _at(document, fields.readings)
    if readings is None:
        what = f'has no "{fields.readings}"' if fields.readings else "is empty"
        raise InputError(Problem(topic, what, "Check the gateway's format and fields."))
    tag, time = _tag_in_topic(gateway, topic), _at(document, fields.time)
    return [
        {
            "tag": tag or _as_name(_at(reading, fields.tag)),
            "value": _bare_value(_at(reading, fields.value)),
            "time": _at(reading, fields.time) or time,
            "quality": _at(reading, fields.quality),
        }
        for reading in _listed(readings)
    ]


def write_messages(gateway: GatewaySettings, values: Mapping[str, float]) -> list[tuple[str, str]]:
    """The topics and payloads that write values to tags, in order."""
    topic = gateway.write_topic or ""
    plain = {tag: int(value) if value == int(value) else value for tag, value in values.items()}
    if gateway.format == "kepware":
        return [(topic, json.dumps([{"id": tag, "v": value} for tag, value in plain.items()]))]
    return [(topic.replace(TAG_PLACE, tag), str(value)) for tag, value in plain.items()]


def _telegraf(metric: object, template: str) -> list[object]:
    fields, labels = _at(metric, "fields"), _at(metric, "tags")
    if not isinstance(fields, dict):
        return [metric]  # to be refused as it is
    names = {**(labels if isinstance(labels, dict) else {}), "name": _at(metric, "name")}

    def tag(field: str) -> str:
        known = {**names, "field": field}
        return re.sub(r"\{([^{}]*)\}", lambda place: str(known.get(place[1], place[0])), template)

    shared = {
        "time": _at(metric, "timestamp"),
        "quality": fields.get("Quality", fields.get("quality")),
    }
    return [
        {"tag": tag(field), "value": value, **shared}
        for field, value in fields.items()
        if not isinstance(value, str) and field.lower() != "quality"
    ]


def _tag_in_topic(gateway: GatewaySettings, topic: str) -> str | None:
    levels = (gateway.topic or "").split("/")
    if TAG_PLACE not in levels:
        return None
    place = levels.index(TAG_PLACE)
    return "/".join(topic.split("/")[place : None if place == len(levels) - 1 else place + 1])


def _bare_value(value: object) -> object:
    """Gateways often send numbers as text."""
    if not isinstance(value, str):
        return value
    try:
        return float(_BOOLEAN_WORDS.get(value.strip().lower(), value))
    except ValueError:
        return value


def _as_name(tag: object) -> object:
    return str(tag) if isinstance(tag, int) else tag


def _at(document: object, path: str) -> object:
    for key in path.split("."):
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _listed(document: object) -> list[object]:
    return document if isinstance(document, list) else [document]
