"""Alerts in the Common Alerting Protocol 1.2, as the fields of a fire alarm."""

from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from standpipe.model.problems import InputError, Problem

_NAMESPACE_START = "{urn:oasis:names:tc:emergency:cap:"
_PARAMETERS = ("flow_lps", "max_hydrants")


def alarm_fields(text: str, where: str) -> dict[str, Any]:
    """The keys that the same alarm would have in JSON."""
    alert = _parse(text, where)
    status, kind = _text(alert, "status"), _text(alert, "msgType")
    if status != "Actual":
        what = f'is a CAP alert with the status "{status[:40]}"'
        raise InputError(Problem(where, what, 'Only "Actual" alerts are acted on.'))
    if kind not in ("Alert", "Update", "Cancel"):
        what = f'is a CAP message of the type "{kind[:40]}"'
        raise InputError(Problem(where, what, 'Send "Alert", "Update" or "Cancel".'))
    earlier = [] if kind == "Alert" else _references(alert, kind, where)
    own = _text(alert, "sender"), _text(alert, "identifier")
    senders, messages = zip(*earlier, own, strict=True)
    header = {"id": messages[0], "messages": messages, "senders": senders}
    header["time"] = _text(alert, "sent")
    if kind == "Cancel":
        return header | {"status": "cleared"}
    infos = [info for info in alert.iterfind("{*}info") if "Fire" in _texts(info, "category")]
    if not infos:
        what = "is a CAP alert about something other than a fire"
        raise InputError(Problem(where, what, 'Only the category "Fire" is acted on.'))
    if all("AllClear" in _texts(info, "responseType") for info in infos):
        return header | {"status": "cleared"}
    lat, lon = _position(infos, where)
    expiries = [_text(info, "expires") for info in infos]
    return header | _parameters(infos) | {"lat": lat, "lon": lon, "expiries": expiries}


def _parse(text: str, where: str) -> Element:
    try:
        root = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        what = "has a document type or entities, which CAP does not use"
        raise InputError(Problem(where, what, "Remove them.")) from None
    except (ParseError, ValueError) as error:
        raise InputError(Problem(where, f"is not XML ({error})", "Mend it there.")) from None
    if not (root.tag.startswith(_NAMESPACE_START) and root.tag.endswith("}alert")):
        raise InputError(Problem(where, "is XML, but not a CAP alert", "Send CAP 1.2 or JSON."))
    return root


def _texts(parent: Element, name: str) -> list[str]:
    return [(child.text or "").strip() for child in parent.iterfind(f"{{*}}{name}")]


def _text(parent: Element, name: str) -> str:
    return next(iter(_texts(parent, name)), "")


def _references(alert: Element, kind: str, where: str) -> list[tuple[str, str]]:
    """The senders and identifiers of the messages that this one follows, oldest first."""
    try:
        triples = [reference.split(",") for reference in _text(alert, "references").split()]
        dated = sorted((datetime.fromisoformat(sent), name, by) for by, name, sent in triples)
    except (ValueError, TypeError):
        dated = []
    if not dated:
        what = f"is a CAP {kind} that does not say which alert it follows"
        raise InputError(Problem(where, what, 'Give <references> as "sender,identifier,sent".'))
    return [(by, name) for _, name, by in dated]


def _parameters(infos: list[Element]) -> dict[str, str]:
    pairs = (
        (_text(parameter, "valueName"), _text(parameter, "value"))
        for info in infos
        for parameter in info.iterfind("{*}parameter")
    )
    return {name: value for name, value in pairs if name in _PARAMETERS}


def _position(infos: list[Element], where: str) -> tuple[float, float]:
    """The centre of the first circle, or else the mean corner of the first polygon."""
    areas = [area for info in infos for area in info.iterfind("{*}area")]
    shapes = [circle.split()[:1] for area in areas for circle in _texts(area, "circle")]
    shapes += [polygon.split() for area in areas for polygon in _texts(area, "polygon")]
    try:
        corners = dict.fromkeys(next(filter(None, shapes)))  # a ring repeats its first
        lat, lon = np.mean([[float(n) for n in corner.split(",")] for corner in corners], axis=0)
    except (StopIteration, ValueError):
        what = "is a CAP alert with no readable circle or polygon"
        raise InputError(Problem(where, what, 'Give <circle> as "lat,lon radius".')) from None
    return float(lat), float(lon)
