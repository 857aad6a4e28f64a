"""/soap/intake and /edxl: every way that a partner's message can arrive."""

import time
from wsgiref.types import WSGIEnvironment

import spyne

from dispatch.deadline import ANSWER_SECONDS
from domain.errors import GatewayError, InvalidArgument
from domain.messages import Form, Sender, Submission
from gateway.edxl.envelope import DIALECTS
from gateway.edxl.readings import submission_in
from gateway.markup import namespaces, soap
from gateway.markup.escaping import XML_DECLARATION
from gateway.markup.parsing import Element
from gateway.views import View, receipt_view
from gateway.web import http
from gateway.wiring import Gateway
from gateway.wsdl.declare import Bytes, Call, Long, Operation, Service, Text, Warnings, list_of, optional, record
from gateway.wsdl.endpoint import Endpoint, Received, as_fault
from gateway.wsdl.replies import reply_writer

INTAKE = Service("Intake")

RECEIPT = {
    "distributionID": Text,
    "outcome": Text,
    "auditSequence": Long,
    "auditHash": Text,
    "units": list_of("UnitResults", "unit", record("UnitResult", code=Text, outcome=Text, reason=optional(Text))),
    "warnings": Warnings,
}
AnyElement = spyne.AnyXml(
    schema_tag=f"{{{namespaces.XSD}}}any", namespace="##other", process_contents="skip", min_occurs=1, nillable=False
)
# Escaping or base64 makes a request larger than the message in it.
WRAPPING_FACTOR = 3

write_receipt = reply_writer("receipt", RECEIPT)


@INTAKE.operation("SubmitText", None, {"message": Text}, RECEIPT)
@INTAKE.operation("SubmitBase64", None, {"message": Bytes}, RECEIPT)
@INTAKE.operation("SubmitXml", None, {"message": record("Document", document=AnyElement)}, RECEIPT)
def submit(call: Call, message: Submission) -> View:
    """Submit one signed EDXL message. A receipt means that it is on disk; a resend is harmless."""
    return receipt_view(call.gateway.intake.take_in(message))


class IntakeEndpoint(Endpoint):
    def __init__(self, gateway: Gateway, public_url: str | None) -> None:
        super().__init__(INTAKE, gateway, public_url)
        self.max_request_bytes = WRAPPING_FACTOR * gateway.settings.max_message_bytes

    def identify(self, environ: WSGIEnvironment) -> None:
        return None

    def operation_for(self, request: Element) -> Operation:
        return INTAKE.operations["SubmitXml"] if request.tag in DIALECTS else super().operation_for(request)

    def run(self, operation: Operation, call: Call, received: Received) -> View:
        try:
            submission = submission_in(received.request, _whole_request(received.environ, received.body))
        except GatewayError as fault:
            self.refused_before_call(received.environ, received.body, fault)
            raise
        return operation.run(call, submission)

    def refused_before_call(self, environ: WSGIEnvironment, body: bytes, fault: GatewayError) -> None:
        self._gateway.intake.log_refusal(
            _whole_request(environ, body), Sender(), fault, time.monotonic() + ANSWER_SECONDS
        )

    def plain_post(self, environ: WSGIEnvironment) -> http.Reply:
        content_type, body = soap.SOAP_1_1.content_type, None
        if environ["REQUEST_METHOD"] not in ("POST", "PUT"):
            return http.Reply(405, content_type, soap.SOAP_1_1.fault(InvalidArgument("POST a signed EDXL file here.")))
        try:
            body = http.read_body(environ, self._gateway.settings.max_message_bytes)
            submission = Submission(body, Form.FILE, http.charset_of(environ), http.address_of(environ))
            receipt = write_receipt(receipt_view(self._gateway.intake.take_in(submission)))
            return http.Reply(200, content_type, (XML_DECLARATION + receipt).encode())
        except Exception as error:
            fault = as_fault(error)
            if body is None:
                self.refused_before_call(environ, b"", fault)
            return http.Reply(http.status_of(fault), content_type, soap.SOAP_1_1.fault(fault))


def _whole_request(environ: WSGIEnvironment, body: bytes) -> Submission:
    return Submission(body, Form.SOAP, http.charset_of(environ), http.address_of(environ))
