"""Running an operation that only reads from a posted form, for a search whose text must stay out of addresses."""

from typing import Any

from flask import request

from gateway.console import forms
from gateway.http.access import caller
from gateway.http.context import base_url, gateway
from gateway.operations.core.declare import Call
from gateway.operations.core.perform import perform
from gateway.operations.registry import OPERATIONS


def read_posted(name: str, **fixed: Any) -> dict[str, Any]:
    operation = OPERATIONS[name]
    caller().require(*operation.roles)
    arguments = forms.decode(request.form, operation, gateway().zone) | fixed
    return perform(operation, Call(gateway(), caller(), base_url()), arguments)
