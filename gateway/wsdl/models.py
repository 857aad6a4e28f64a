"""A declared field as a Spyne type."""

from collections.abc import Iterable
from datetime import datetime
from functools import cache
from typing import Any

import spyne

from gateway.markup.namespaces import GATEWAY, XSD
from gateway.markup.parsing import Element
from gateway.operations.core.schema import Field, wire_fields

Model = Any  # a Spyne type

SCALARS = {
    bool: spyne.Boolean,
    int: spyne.Integer32,
    float: spyne.Double,
    datetime: spyne.DateTime,
    bytes: spyne.ByteArray,
    Element: spyne.AnyXml(schema_tag=f"{{{XSD}}}any", namespace="##other", process_contents="skip"),
}


def models_of(fields: Iterable[Field]) -> dict[str, Model]:
    return {field.wire_name: _model_of(field) for field in wire_fields(fields)}


def scalar_of(field: Field) -> Model:
    return spyne.Integer64 if field.is_long else SCALARS.get(field.type, spyne.Unicode)


def _model_of(field: Field) -> Model:
    if field.is_repeated:
        return _repeated(field.members[0])
    model = (
        _complex_type(field.type_name, field.members, field.is_list) if field.members else _required(scalar_of(field))
    )
    return model if field.is_required else model.customize(min_occurs=0)


def _repeated(item: Field) -> Model:
    return _model_of(item).customize(min_occurs=0, max_occurs="unbounded")


@cache  # Spyne allows only one class for each name
def _complex_type(name: str, members: tuple[Field, ...], is_list: bool) -> Model:
    models = {members[0].wire_name: _repeated(members[0])} if is_list else models_of(members)
    return _required(spyne.ComplexModel.produce(namespace=GATEWAY, type_name=name, members=list(models.items())))


@cache  # the order of a WSDL's types depends on which of Spyne's classes are shared
def _required(model: Model) -> Model:
    return model.customize(min_occurs=1, nillable=False)
