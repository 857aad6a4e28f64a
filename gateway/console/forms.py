"""A posted form as an operation's arguments.

A field has its wire name; `vitals.pulse` is inside a record, and `symptoms.0.specialty` inside a list of them.
A list of texts is typed into one field, parted by commas, or ticked as several named `areas[]`.
"""

import re
from typing import Any
from zoneinfo import ZoneInfo

import spyne
from werkzeug.datastructures import FileStorage, MultiDict

from domain.errors import InvalidArgument
from domain.lists import split_list
from domain.text import checked_text, quote
from gateway.markup.numbers import read_number
from gateway.markup.times import checked_time
from gateway.wsdl.arguments import FLAGS
from gateway.wsdl.declare import Fields, Model, fields_of, is_list, is_record

Form = MultiDict[str, Any]

MAX_TEXT = 20_000


def decode(form: Form, fields: Fields, zone: ZoneInfo, prefix: str = "") -> dict[str, Any]:
    """A field that is left out is None. One that is sent blank clears a text or a list."""
    values = {name: _value(form, prefix + name, model, zone) for name, model in fields.items()}
    for name, model in fields.items():
        if model.Attributes.min_occurs and values[name] in (None, ""):
            raise InvalidArgument(f"Give a value for {name}.")
    return values


def _value(form: Form, name: str, model: Model, zone: ZoneInfo) -> Any:
    if is_list(model):
        return _list(form, name, next(iter(fields_of(model).values())), zone)
    if is_record(model):
        is_filled = any(key.startswith(f"{name}.") and str(value).strip() for key, value in form.items())
        return decode(form, fields_of(model), zone, f"{name}.") if is_filled else None
    given = form.getlist(name)  # the last counts, so a tick box can follow a hidden "false"
    return _scalar(given[-1], name, model, zone) if given else None


def _list(form: Form, name: str, item: Model, zone: ZoneInfo) -> list[Any] | None:
    if is_record(item):
        indexes = {match[1] for key in form if (match := re.match(rf"{re.escape(name)}\.(\d{{1,3}})\.", key))}
        records = [_value(form, f"{name}.{index}", item, zone) for index in sorted(indexes, key=int)]
        return list(filter(None, records)) if indexes else None
    if name not in form and f"{name}[]" not in form:
        return None
    texts = [*form.getlist(f"{name}[]"), *split_list(str(form.get(name, "")))]
    return list(dict.fromkeys(filter(None, (_scalar(text, name, item, zone) for text in texts))))


def _scalar(given: str | FileStorage, name: str, model: Model, zone: ZoneInfo) -> Any:
    if issubclass(model, spyne.ByteArray) != isinstance(given, FileStorage):
        raise InvalidArgument(f"Give a value for {name}.")
    if isinstance(given, FileStorage):
        return given.read() or None
    text = checked_text(given.replace("\r\n", "\n"), name, MAX_TEXT)
    if issubclass(model, spyne.Unicode):
        return text
    if not text:
        return None
    if issubclass(model, spyne.DateTime):
        return checked_time(text, name, zone)
    if issubclass(model, spyne.Boolean):
        if text not in FLAGS:
            raise InvalidArgument(f"{name} must be one of {', '.join(FLAGS)}, not {quote(text)}.")
        return FLAGS[text]
    number, is_whole = read_number(text), issubclass(model, spyne.Integer)
    if number is None or (is_whole and not (number.is_integer() and model.validate_native(model, int(number)))):
        raise InvalidArgument(f"{quote(text)} is not a valid number for {name}.")
    return int(number) if is_whole else number
