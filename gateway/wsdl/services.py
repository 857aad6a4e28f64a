"""The declared operations as SOAP services: each of their fields becomes a Spyne type."""

from collections.abc import Iterable
from datetime import datetime
from functools import cache

from gateway.operations import registry
from gateway.operations.core.declare import Service as DeclaredService
from gateway.operations.core.schema import Field, wire_fields
from gateway.wsdl import declare
from gateway.wsdl.declare import Fields, Model, Operation, Service

SCALARS = {
    str: declare.Text,
    bool: declare.Flag,
    int: declare.Int,
    float: declare.Number,
    datetime: declare.Time,
    bytes: declare.Bytes,
}


def models_of(fields: Iterable[Field]) -> Fields:
    return {field.wire_name: model_of(field) for field in wire_fields(fields)}


def model_of(field: Field) -> Model:
    if field.is_repeated:
        model = declare.many(model_of(field.members[0]))
    elif field.is_list or field.is_record:
        model = _named_type(field.type_name, field.members, field.is_list)
    else:
        model = declare.Long if field.is_long else SCALARS.get(field.type, declare.Text)
    if field.revision > 1:
        return declare.from_revision(field.revision, model)
    return model if field.is_required else declare.optional(model)


@cache  # Spyne allows only one class for each name
def _named_type(name: str, members: tuple[Field, ...], is_list: bool) -> Model:
    if is_list:
        return declare.list_of(name, members[0].wire_name, model_of(members[0]))
    return declare.record(name, **models_of(members))


def _service(declared: DeclaredService) -> Service:
    service = Service(declared.name)
    for name, operation in declared.operations.items():
        arguments, results = models_of(operation.arguments), models_of(operation.results)
        service.operations[name] = Operation(name, operation.roles, arguments, results, operation.function)
    return service


SERVICES = {f"/soap/{service.name.lower()}": _service(service) for service in registry.PUBLIC_SERVICES}
