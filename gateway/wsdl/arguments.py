"""Decoding an operation's arguments. Order is free, but a misspelt name is an error: Spyne alone would ignore it."""

from typing import Any
from zoneinfo import ZoneInfo

import spyne
from spyne.protocol.soap import Soap11

from domain import clock
from domain.errors import InvalidArgument
from domain.text import quote
from gateway.markup.namespaces import GATEWAY
from gateway.markup.parsing import Element, children, local_name, text_of, where
from gateway.markup.times import read_time
from gateway.wsdl.declare import Fields, Model, fields_of, is_list, is_record, repeats

FLAGS = {"true": True, "1": True, "false": False, "0": False}

_codec = Soap11()


def decode(parent: Element, fields: Fields, zone: ZoneInfo) -> dict[str, Any]:
    """A time without an offset is read in `zone`. A blank optional argument counts as left out."""
    values: dict[str, Any] = {name: [] if repeats(model) else None for name, model in fields.items()}
    seen = set()
    for element in children(parent):
        name = local_name(element)
        if name not in fields or element.tag not in (name, f"{{{GATEWAY}}}{name}"):
            takes = ", ".join(fields) or "no arguments"
            raise InvalidArgument(
                f"{where(element)} is not expected. {local_name(parent)} takes {takes}, in {GATEWAY}."
            )
        if name in seen and not repeats(fields[name]):
            raise InvalidArgument(f"{where(element)} is given twice.")
        seen.add(name)
        value = _value(element, fields[name], zone)
        if not repeats(fields[name]):
            values[name] = value
        elif value is not None:
            values[name].append(value)
    for name, model in fields.items():
        if model.Attributes.min_occurs and values[name] is None:
            raise InvalidArgument(f"{where(parent)} needs a value for {name}.")
    return values


def _value(element: Element, model: Model, zone: ZoneInfo) -> Any:
    if is_list(model):
        return next(iter(decode(element, fields_of(model), zone).values()))
    if is_record(model):
        return decode(element, fields_of(model), zone) if children(element) else None
    if children(element):
        raise InvalidArgument(f"{where(element)} must hold text, not elements.")
    text = text_of(element)
    if not text:
        return None
    value = _scalar(text, model, zone)
    if value is None:
        raise InvalidArgument(f"{where(element)} is {quote(text)}, which is not a valid {model.get_type_name()}.")
    return value


def _scalar(text: str, model: Model, zone: ZoneInfo) -> Any:
    if issubclass(model, spyne.DateTime):
        time = read_time(text)
        return time and clock.in_utc(time, zone, near=clock.now())
    if issubclass(model, spyne.Boolean):
        return FLAGS.get(text.lower())  # Spyne reads any other word as false
    try:
        value = _codec.from_unicode(model, text)
        return value if model.validate_native(model, value) else None
    except (spyne.Fault, ArithmeticError):  # it cannot compare NaN
        return None
