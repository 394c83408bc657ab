"""What a host knows of one group's edge nodes, from their births, data and deaths. No I/O."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from standpipe.connect.sparkplug import payload as wire
from standpipe.model.problems import InputError, Problem
from standpipe.model.reading import Reading

NAMESPACE = "spBv1.0"
MAX_EDGE_NODES = 1000
_SEQ_WRAP = 256
_ASK_AGAIN = timedelta(seconds=10)

Key = tuple[str, str]
"""A metric's device, or nothing for the node's own, and its name."""


@dataclass
class _Metric:
    tag: str | None
    """None if the site has no use for it."""
    datatype: int
    alias: int | None


@dataclass
class _EdgeNode:
    birth: float
    """Its `bdSeq`."""
    seq: int
    metrics: dict[Key, _Metric] = field(default_factory=dict)
    aliases: dict[int, Key] = field(default_factory=dict)


class Host:
    """A tag is named `node/device/metric`, `node/metric`, or just as its metric is."""

    def __init__(self, group: str, tags: Collection[str]) -> None:
        self._group, self._tags = group, tags
        self._nodes: dict[str, _EdgeNode] = {}
        self._owners: dict[str, tuple[str, Key]] = {}
        self._asked: dict[str, datetime] = {}
        self.live: dict[str, Reading] = {}
        """The present value of each tag whose node and device are alive."""
        self.birth_count = 0
        self.rebirths: list[tuple[str, bytes]] = []
        """Requests that are still to be published."""

    def receive(self, topic: str, data: bytes, now: datetime) -> list[Reading]:
        _, _, kind, name, device, *_ = [*topic.split("/"), "", "", ""]
        if kind not in ("NBIRTH", "NDEATH", "NDATA", "DBIRTH", "DDEATH", "DDATA"):
            return []
        payload, node = wire.parse_payload(data, topic), self._nodes.get(name)
        if kind == "NBIRTH":
            return self._node_birth(name, payload, now, topic)
        if kind == "NDEATH":
            # A late will from an earlier connection must not kill the present one.
            is_current = node is not None and node.birth == _birth_number(payload)
            return self._bury_node(name, now) if is_current else []
        if node is None or payload.seq != (node.seq + 1) % _SEQ_WRAP:
            return self._lost_track(name, now)
        node.seq = payload.seq
        if kind == "DDATA" or kind == "NDATA":
            return self._data(name, device, payload, now)
        stale = self._bury(node, now, device)
        return stale + (self._births(name, device, payload, now) if kind == "DBIRTH" else [])

    def unchanged(self, now: datetime) -> list[Reading]:
        """Nodes report only changes, so a silent tag still has its value now."""
        return [reading._replace(time=now) for reading in self.live.values()]

    def disconnected(self, now: datetime) -> list[Reading]:
        """Forget every node, and ask each for its births once there is a broker again."""
        self._asked.clear()
        return [reading for name in list(self._nodes) for reading in self._lost_track(name, now)]

    def ask_for_missing(self, now: datetime) -> None:
        """Nodes that were born before the host came, and may have nothing new to report."""
        named = {tag.split("/")[0] for tag in self._tags if "/" in tag and tag not in self.live}
        for name in (named | self._asked.keys()) - self._nodes.keys():
            self._ask_for_rebirth(name, now)

    def has(self, tag: str, value: float) -> bool:
        """Whether a tag is reported at this value, as nearly as its type can hold it."""
        if tag not in self.live or not self.live[tag].good:
            return False
        name, key = self._owners[tag]
        held = round(value) if wire.is_whole(self._nodes[name].metrics[key].datatype) else value
        return math.isclose(self.live[tag].value, held, rel_tol=1e-3)

    def command(self, values: Mapping[str, float], now: datetime) -> list[tuple[str, bytes]]:
        """The messages that write these tags. Raises `ValueError` if any cannot be written."""
        payloads: dict[str, Any] = {}
        for tag, value in values.items():
            if tag not in self.live:
                raise ValueError(f"no live edge node has {tag}")
            name, (device, metric_name) = self._owners[tag]
            known = self._nodes[name].metrics[device, metric_name]
            topic = self._topic("DCMD", name, device) if device else self._topic("NCMD", name)
            payload = payloads.setdefault(topic, wire.Payload(timestamp=_epoch_ms(now)))
            metric = payload.metrics.add(name=metric_name.encode(), alias=known.alias)
            wire.set_value(metric, known.datatype, value)
        return [(topic, payload.SerializeToString()) for topic, payload in payloads.items()]

    def _node_birth(self, name: str, payload: Any, now: datetime, topic: str) -> list[Reading]:
        stale = self._bury_node(name, now)
        if len(self._nodes) >= MAX_EDGE_NODES:
            raise InputError(Problem(topic, f"the group has over {MAX_EDGE_NODES} edge nodes"))
        self._nodes[name] = _EdgeNode(_birth_number(payload), payload.seq)
        self._asked.pop(name, None)
        return stale + self._births(name, "", payload, now)

    def _births(self, name: str, device: str, payload: Any, now: datetime) -> list[Reading]:
        node = self._nodes[name]
        self.birth_count += 1
        for metric in payload.metrics:
            key = device, wire.name_of(metric)
            names = "/".join(filter(None, (name, *key))), key[1]
            tag = next((each for each in names if each in self._tags), None)
            if tag is not None and self._owners.setdefault(tag, (name, key)) != (name, key):
                tag = None  # another device has a metric of this name, and had it first
            alias = metric.alias if metric.HasField("alias") else None
            node.metrics[key] = _Metric(tag, metric.datatype, alias)
            if alias is not None:
                node.aliases[alias] = key
        return self._data(name, device, payload, now)

    def _data(self, name: str, device: str, payload: Any, now: datetime) -> list[Reading]:
        node = self._nodes[name]
        readings: list[Reading] = []
        for metric in payload.metrics:
            by_alias = node.aliases.get(metric.alias) if metric.HasField("alias") else None
            known = node.metrics.get(by_alias or (device, wire.name_of(metric)))
            if known is None:
                return readings + self._lost_track(name, now)
            if known.tag is None:
                continue
            value = wire.value_of(metric, known.datatype)
            good = math.isfinite(value) and wire.is_good(metric)
            reading = Reading(known.tag, value if math.isfinite(value) else 0.0, now, good)
            if not metric.is_historical:
                self.live[known.tag] = reading
                readings.append(reading)
            elif known.tag in self.live and 0 < metric.timestamp < _epoch_ms(
                self.live[known.tag].time
            ):
                readings.append(
                    reading._replace(time=datetime.fromtimestamp(metric.timestamp / 1000, UTC))
                )
        return readings

    def _lost_track(self, name: str, now: datetime) -> list[Reading]:
        self._ask_for_rebirth(name, now)
        return self._bury_node(name, now)

    def _ask_for_rebirth(self, name: str, now: datetime) -> None:
        is_recent = name in self._asked and abs(now - self._asked[name]) < _ASK_AGAIN
        is_full = name not in self._asked and len(self._asked) >= MAX_EDGE_NODES
        if not is_recent and not is_full and not {"+", "#"} & set(name):
            self._asked[name] = now
            payload = wire.Payload(timestamp=_epoch_ms(now))
            wire.set_value(payload.metrics.add(name=b"Node Control/Rebirth"), wire.BOOLEAN, 1)
            self.rebirths.append((self._topic("NCMD", name), payload.SerializeToString()))

    def _bury_node(self, name: str, now: datetime) -> list[Reading]:
        node = self._nodes.pop(name, None)
        return self._bury(node, now) if node else []

    def _bury(self, node: _EdgeNode, now: datetime, device: str | None = None) -> list[Reading]:
        """Forget a device's metrics, or all of a node's, and flag their last values as stale."""
        gone = [node.metrics.pop(key) for key in list(node.metrics) if device in (None, key[0])]
        last = [self.live.pop(each.tag) for each in gone if each.tag in self.live]
        return [reading._replace(time=now, good=False) for reading in last]

    def _topic(self, kind: str, *ids: str) -> str:
        return "/".join((NAMESPACE, self._group, kind, *ids))


def _birth_number(payload: Any) -> float:
    numbers = (
        wire.value_of(each, each.datatype) for each in payload.metrics if each.name == b"bdSeq"
    )
    return next(numbers, -1)


def _epoch_ms(time: datetime) -> int:
    return round(time.timestamp() * 1000)
