"""The declared SOAP operations, an example of each argument, and calling them without a server."""

from datetime import UTC, datetime, timedelta
from itertools import count

import spyne
from lxml import etree

from gateway.http import wsgi
from gateway.web.front import SERVICES
from gateway.wiring import Gateway
from gateway.wsdl.declare import fields_of, is_list, is_record
from gateway.wsdl.endpoint import Endpoint
from tests.support.messages import envelope
from tests.support.sites import Answer

GATEWAY = "{urn:edxl-gateway:1}"
OPERATIONS = {name: operation for service in SERVICES.values() for name, operation in service.operations.items()}


def example_arguments(fields, numbers=None):
    """Every argument has a value, and a list has two items. Only flags repeat a value."""
    numbers = numbers or count(1)
    return {name: _example(model, numbers) for name, model in fields.items()}


def _example(model, numbers):
    if is_list(model):
        (item,) = fields_of(model).values()
        return [_example(item, numbers), _example(item, numbers)]
    if is_record(model):
        return example_arguments(fields_of(model), numbers)
    number = next(numbers)
    examples = {
        spyne.Unicode: f"text {number}",
        spyne.DateTime: datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=number),
        spyne.Boolean: False,
        spyne.Double: number + 0.5,
        spyne.Integer: number,
    }
    return next(value for kind, value in examples.items() if issubclass(model, kind))


def request_of(name, arguments):
    """The operation's element, as its WSDL describes it."""
    return _record(name, arguments, OPERATIONS[name].wire_arguments)


def _record(name, values, fields):
    element = etree.Element(GATEWAY + name)
    element.extend(_element(field, value, fields[field]) for field, value in values.items())
    return element


def _element(name, value, model):
    if isinstance(value, dict):
        return _record(name, value, fields_of(model))
    element = etree.Element(GATEWAY + name)
    if isinstance(value, list):
        ((item_name, item_model),) = fields_of(model).items()
        element.extend(_element(item_name, item, item_model) for item in value)
    else:
        element.text = value.isoformat() if isinstance(value, datetime) else str(value)
    return element


class Services:
    """A site's SOAP endpoints, called in process by an administrator."""

    def __init__(self, centre):
        self.centre, self.gateway, self._token = centre, Gateway(centre.site), centre.add_token("admin")
        endpoints = [(service, Endpoint(service, self.gateway, "http://localhost")) for service in SERVICES.values()]
        self._endpoints = {name: endpoint for service, endpoint in endpoints for name in service.operations}

    def call(self, operation, /, **arguments):
        return self.post(operation, etree.tostring(request_of(operation, arguments), encoding="unicode"))

    def post(self, operation, request):
        environ = {"REQUEST_METHOD": "POST", "HTTP_AUTHORIZATION": f"Bearer {self._token}", wsgi.ROUTE: "test"}
        reply = self._endpoints[operation](environ | {wsgi.BODY: envelope(request).encode()})
        return Answer(reply.status, etree.fromstring(reply.body))

    def close(self):
        self.gateway.close()
