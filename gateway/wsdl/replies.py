"""Writing a reply from its Spyne types. Straight to text, since a reply may list the whole fleet."""

import base64
from collections.abc import Callable
from math import inf
from typing import Any

import spyne

from domain.clock import iso
from gateway.markup.escaping import escape
from gateway.markup.namespaces import GATEWAY
from gateway.wsdl.declare import Fields, Model, fields_of, first_revision, is_list, is_record, repeats

Writer = Callable[[Any], str]

SCALARS: dict[Model, Writer] = {
    spyne.Unicode: escape,
    spyne.DateTime: iso,
    spyne.Boolean: lambda flag: "true" if flag else "false",
    spyne.ByteArray: lambda content: base64.b64encode(content).decode(),
    spyne.Double: lambda number: "INF" if number == inf else str(number),
    spyne.Integer: str,
}


def reply_writer(name: str, fields: Fields, revision: int = 1) -> Callable[[dict[str, Any]], str]:
    content = _record_writer(fields, revision)
    return lambda view: f'<{name} xmlns="{GATEWAY}">{content(view)}</{name}>'


def _record_writer(fields: Fields, revision: int) -> Writer:
    parts = [
        (name, f"<{name}>", f"</{name}>", _writer(model, revision), repeats(model), first_revision(model) > 1)
        for name, model in fields.items()
        if first_revision(model) <= revision
    ]

    def write(view: dict[str, Any]) -> str:
        pieces = []
        for name, start, end, content, is_repeated, is_newer in parts:
            value = view.get(name) if is_newer else view[name]  # a retry may get an answer stored by an older release
            if is_repeated:
                pieces += [start + content(item) + end for item in value or ()]
            elif value is not None:
                pieces.append(start + content(value) + end)
        return "".join(pieces)

    return write


def _writer(model: Model, revision: int) -> Writer:
    if not is_record(model):
        return next(write for kind, write in SCALARS.items() if issubclass(model, kind))
    content = _record_writer(fields_of(model), revision)
    if is_list(model):
        (item_name,) = fields_of(model)
        return lambda items: content({item_name: items})
    return content
