"""Spyne's types and services, in the few shapes that the gateway uses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import spyne

from domain.access import Role
from gateway.markup.namespaces import GATEWAY

Model = Any  # a Spyne type
Function = TypeVar("Function", bound=Callable[..., Any])
Fields = dict[str, Model]

Text, Number, Int, Long, Flag, Time, Bytes = (
    model.customize(min_occurs=1, nillable=False)
    for model in (
        spyne.Unicode,
        spyne.Double,
        spyne.Integer32,
        spyne.Integer64,
        spyne.Boolean,
        spyne.DateTime,
        spyne.ByteArray,
    )
)


@dataclass(frozen=True, slots=True)
class Operation:
    name: str
    roles: tuple[Role, ...]  # any one will do. With none, the message's own signature is the proof of identity
    arguments: Fields
    returns: Fields
    run: Callable[..., Any]  # its docstring goes into the WSDL

    @property
    def wire_arguments(self) -> Fields:
        """`revision` comes after the first revision's arguments, and before those that were added later.

        Intake declares none: its receipt never grows, and agencies build their own endpoints from its WSDL.
        """
        first = {name: model for name, model in self.arguments.items() if first_revision(model) == 1}
        return first | {"revision": optional(Int)} | self.arguments if self.roles else self.arguments


def optional(model: Model) -> Model:
    return model.customize(min_occurs=0)


def from_revision(revision: int, model: Model) -> Model:
    """A result field that is written only from that revision on, since a strict older client would refuse it."""
    return model.customize(min_occurs=0, revision=revision)


def first_revision(model: Model) -> int:
    return getattr(model.Attributes, "revision", 1)


def many(model: Model) -> Model:
    return model.customize(min_occurs=0, max_occurs="unbounded")


def record(type_name: str, /, **fields: Model) -> Model:
    model = spyne.ComplexModel.produce(namespace=GATEWAY, type_name=type_name, members=list(fields.items()))
    return model.customize(min_occurs=1, nillable=False)


def list_of(type_name: str, item_name: str, item: Model) -> Model:
    """An element that holds any number of one child. In Python it is a plain list."""
    return record(type_name, **{item_name: many(item)})


Warnings = list_of("Warnings", "warning", Text)


def is_record(model: Model) -> bool:
    return issubclass(model, spyne.ComplexModelBase)


def fields_of(model: Model) -> Fields:
    return dict(model._type_info)


def repeats(model: Model) -> bool:
    return bool(model.Attributes.max_occurs > 1)


def is_list(model: Model) -> bool:
    return is_record(model) and len(model._type_info) == 1 and repeats(model._type_info[0])


class Service:
    def __init__(self, name: str) -> None:
        self.name = name
        self.operations: dict[str, Operation] = {}

    def operation(
        self, name: str, role: Role | tuple[Role, ...] | None, arguments: Fields, returns: Fields
    ) -> Callable[[Function], Function]:
        def register(run: Function) -> Function:
            self.operations[name] = Operation(
                name, (role,) if isinstance(role, Role) else role or (), arguments, returns, run
            )
            return run

        return register

    def spyne_service(self) -> type:
        methods = {
            operation.name: spyne.rpc(
                *operation.wire_arguments.values(),
                _internal_key_suffix=operation.name,  # one function may serve several operations
                _args=list(operation.wire_arguments),
                _returns=list(operation.returns.values()),
                _out_variable_names=list(operation.returns),
            )(operation.run)
            for operation in self.operations.values()
        }
        return type(spyne.Service)(self.name, (spyne.Service,), methods)  # type: ignore[no-any-return]
