"""One SOAP path: the WSDL on GET, and on POST a guarded call that always ends in a reply or a named fault."""

import logging
from dataclasses import dataclass
from wsgiref.types import WSGIEnvironment

from dispatch.tokens import authenticate
from domain.access import Token
from domain.errors import Forbidden, GatewayError, InvalidArgument, Unauthorized, Unavailable
from domain.text import quote
from gateway.markup import soap
from gateway.markup.namespaces import GATEWAY
from gateway.markup.parsing import Element
from gateway.views import View
from gateway.web import http
from gateway.wiring import Gateway
from gateway.wsdl.arguments import decode
from gateway.wsdl.declare import Call, Operation, Service
from gateway.wsdl.description import wsdl
from gateway.wsdl.replies import reply_writer

log = logging.getLogger(__name__)

MAX_REQUEST_BYTES = 256 * 1024


@dataclass(frozen=True, slots=True)
class Received:
    environ: WSGIEnvironment
    body: bytes
    request: Element


class Endpoint:
    """For services that are called with a token."""

    max_request_bytes = MAX_REQUEST_BYTES

    def __init__(self, service: Service, gateway: Gateway, public_url: str | None) -> None:
        self._service = service
        self._gateway = gateway
        self._public_url = public_url
        self._by_tag = {f"{{{GATEWAY}}}{name}": operation for name, operation in service.operations.items()}
        self._writers = {name: reply_writer(f"{name}Response", one.returns) for name, one in service.operations.items()}
        wsdl(service, "")  # Spyne builds it on shared classes, so do that before there are threads

    def __call__(self, environ: WSGIEnvironment) -> http.Reply:
        base_url = http.base_url(environ, self._public_url)
        if environ["REQUEST_METHOD"] in ("GET", "HEAD"):
            return http.Reply(200, soap.SOAP_1_1.content_type, wsdl(self._service, base_url + environ["PATH_INFO"]))
        version = soap.SOAP_1_2 if "soap+xml" in environ.get("CONTENT_TYPE", "") else soap.SOAP_1_1
        body, call = b"", None
        try:
            body = http.read_body(environ, self.max_request_bytes)
            token = self.identify(environ)
            version, envelope = soap.open_request(body, http.charset_of(environ), self._gateway.settings.max_depth)
            request = soap.request_in(envelope)
            operation = self.operation_for(request)
            call = Call(self._gateway, base_url, operation.name, token)
            reply = self._writers[operation.name](self.run(operation, call, Received(environ, body, request)))
            return http.Reply(200, version.content_type, version.wrap(reply))
        except Exception as error:
            fault = as_fault(error)
            if call is None:
                self.refused_before_call(environ, body, fault)
            return http.Reply(_status(fault, version), version.content_type, version.fault(fault))

    def identify(self, environ: WSGIEnvironment) -> Token | None:
        return authenticate(self._gateway.database, http.secret_of(environ))

    def operation_for(self, request: Element) -> Operation:
        if operation := self._by_tag.get(str(request.tag)):
            return operation
        raise InvalidArgument(
            f"{quote(str(request.tag))} is not an operation of this service. "
            f"It has {', '.join(self._service.operations)}, in the namespace {GATEWAY}."
        )

    def run(self, operation: Operation, call: Call, received: Received) -> View:
        call.caller.require(*operation.roles)
        return operation.run(call, *decode(received.request, operation.arguments, call.gateway.zone).values())

    def refused_before_call(self, environ: WSGIEnvironment, body: bytes, fault: GatewayError) -> None:
        log.debug("Refused a request from %s: %s", http.address_of(environ), fault.code)


def as_fault(error: Exception) -> GatewayError:
    if isinstance(error, GatewayError):
        return error
    log.error("A request failed", exc_info=error)
    return Unavailable("The gateway failed to handle this request, and has logged why. Try again.")


def _status(fault: GatewayError, version: soap.Version) -> int:
    """SOAP stacks look for a fault only under the status that their version of SOAP names."""
    if isinstance(fault, Unauthorized | Forbidden):
        return http.status_of(fault)
    return 400 if version is soap.SOAP_1_2 and not isinstance(fault, Unavailable) else 500
