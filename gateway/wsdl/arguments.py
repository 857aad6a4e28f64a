"""Decoding an operation's arguments. Order is free, but whatever would not be read is a fault: Spyne would drop it."""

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
from gateway.operations.core.schema import FLAGS, REVISIONS
from gateway.wsdl.declare import Fields, Model, fields_of, is_list, is_record, repeats

NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"
# Attributes of XML, XML Schema, SOAP and WS-Security that toolkits add, and that carry no value.
HINTS = {"type", "schemaLocation", "encodingStyle", "arrayType", "itemType", "arraySize", "root", "lang", "space", "Id"}

_codec = Soap11()


def decode(parent: Element, fields: Fields, zone: ZoneInfo) -> dict[str, Any]:
    """A time without an offset is read in `zone`. A blank or nil argument counts as left out."""
    _check_attributes(parent)
    if stray := "".join(filter(None, (parent.text, *(child.tail for child in parent)))).strip():
        raise InvalidArgument(
            f"{where(parent)} holds the text {quote(stray)}, but takes only elements: {', '.join(fields)}."
        )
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
        value = value_of(element, fields[name], zone)
        if not repeats(fields[name]):
            values[name] = value
        elif value is not None:
            values[name].append(value)
    for name, model in fields.items():
        if model.Attributes.min_occurs and values[name] is None:
            raise InvalidArgument(f"{where(parent)} needs a value for {name}.")
    return values


def empty_list_warnings(arguments: dict[str, Any]) -> list[str]:
    """PHP's client sends an empty list when it is given a string for one, or a misspelt key."""
    return [f"{name} arrived as an empty list, which means none." for name, value in arguments.items() if value == []]


def checked_revision(revision: int | None) -> int:
    if revision is not None and revision not in REVISIONS:
        raise InvalidArgument(f"revision must be from 1 to {REVISIONS[-1]}, not {revision}.")
    return revision or 1


def value_of(element: Element, model: Model, zone: ZoneInfo) -> Any:
    """None if it says nothing. Only a list element with nothing at all in it is an empty list, which erases."""
    _check_attributes(element)
    text = text_of(element)
    if not text and not children(element):
        return [] if is_list(model) and not _is_nil(element) else None
    if is_record(model):
        values = decode(element, fields_of(model), zone)
        if all(value in (None, []) for value in values.values()):
            return None
        return next(iter(values.values())) if is_list(model) else values
    if children(element):
        raise InvalidArgument(f"{where(element)} must hold text, not elements.")
    value = _scalar(text, model, zone)
    if value is None:
        raise InvalidArgument(f"{where(element)} is {quote(text)}, which is not a valid {model.get_type_name()}.")
    return value


def _check_attributes(element: Element) -> None:
    for attribute in map(str, element.attrib):
        namespace, _, name = attribute.removeprefix("{").rpartition("}")
        if attribute != NIL and (name not in HINTS or namespace in ("", GATEWAY)):
            raise InvalidArgument(
                f"{where(element)} has the attribute {quote(name)}, which is not read. Give each value as an element."
            )
    if _is_nil(element) and (text_of(element) or children(element)):
        raise InvalidArgument(f"{where(element)} is nil, but is not empty.")


def _is_nil(element: Element) -> bool:
    flag = element.get(NIL, "false").strip().lower()
    if flag not in FLAGS:
        raise InvalidArgument(f"{where(element)} has nil={quote(flag)}, which is neither true nor false.")
    return FLAGS[flag]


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
