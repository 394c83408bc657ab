"""The part of Sparkplug B's payload that a host of numeric tags needs.

Field and type numbers are the specification's. Protobuf skips the fields that are left out.
"""

import math
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from standpipe.model.problems import InputError, Problem

BOOLEAN = 11
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}
_FLOATING = {9: "float_value", 10: "double_value"}
_NUMBER_FIELDS = ("int_value", "long_value", "float_value", "double_value", "boolean_value")
_GOOD = 192
_COMPRESSED = b"SPBV1.0_COMPRESSED"

_SCHEMA: dict[str, dict[str, tuple[int, str]]] = {
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "repeated Metric"),
        "seq": (3, "uint64"),
        "uuid": (4, "bytes"),
    },
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
    },
    "PropertySet": {"keys": (1, "repeated bytes"), "values": (2, "repeated PropertyValue")},
    "PropertyValue": {"type": (1, "uint32"), "int_value": (3, "uint32")},
}


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, (number, declaration) in fields.items():
            kind = declaration.removeprefix("repeated ")
            field = message.field.add(name=name, number=number)
            field.label = field.LABEL_OPTIONAL if kind == declaration else field.LABEL_REPEATED
            if kind in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()


def parse_payload(data: bytes, where: str) -> Any:
    try:
        payload = Payload.FromString(data)
    except DecodeError:
        raise InputError(Problem(where, "is not a Sparkplug B payload")) from None
    if payload.uuid == _COMPRESSED:
        raise InputError(Problem(where, "is compressed", "Turn that off at the edge node."))
    return payload


def name_of(metric: Any) -> str:
    return str(metric.name.decode(errors="replace"))


def value_of(metric: Any, datatype: int) -> float:
    """NaN if the metric is null, or not a number."""
    field = next((each for each in _NUMBER_FIELDS if metric.HasField(each)), None)
    if field is None or metric.is_null:
        return math.nan
    value = getattr(metric, field)
    if isinstance(value, int) and (bits := _SIGNED_BITS.get(datatype)):
        half = 2 ** (bits - 1)  # signed integers travel in unsigned fields
        value = (value + half) % (2 * half) - half
    return float(value)


def is_whole(datatype: int) -> bool:
    return datatype not in _FLOATING


def is_good(metric: Any) -> bool:
    properties = dict(zip(metric.properties.keys, metric.properties.values, strict=False))
    return b"Quality" not in properties or bool(properties[b"Quality"].int_value == _GOOD)


def set_value(metric: Any, datatype: int, value: float) -> None:
    """Raises `ValueError` if the type cannot hold the value."""
    metric.datatype = datatype
    bits = _SIGNED_BITS.get(datatype) or _UNSIGNED_BITS.get(datatype, 0)
    lowest = -(2 ** (bits - 1)) if datatype in _SIGNED_BITS else 0
    if datatype in _FLOATING:
        setattr(metric, _FLOATING[datatype], value)
    elif datatype == BOOLEAN and value in (0, 1):
        metric.boolean_value = bool(value)
    elif bits and lowest <= round(value) < lowest + 2**bits:
        field, width = ("long_value", 64) if bits == 64 else ("int_value", 32)
        setattr(metric, field, round(value) % 2**width)
    else:
        raise ValueError(f"its data type, {datatype}, cannot hold {value:g}")
