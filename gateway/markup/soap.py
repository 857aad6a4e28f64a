"""The SOAP 1.1 and 1.2 envelope: opening a request's, and wrapping a reply or a fault."""

from dataclasses import dataclass

from domain.errors import GatewayError, InvalidArgument, MalformedXML, Unavailable
from domain.text import quote
from gateway.markup import namespaces
from gateway.markup.decoding import decodings
from gateway.markup.escaping import XML_DECLARATION, escape
from gateway.markup.parsing import Element, children, parse, where

WRAPPING_LEVELS = 4  # Envelope, Body, operation, argument


@dataclass(frozen=True, slots=True)
class Version:
    namespace: str
    content_type: str

    def wrap(self, content: str) -> bytes:
        envelope = f'<soap:Envelope xmlns:soap="{self.namespace}"><soap:Body>{content}</soap:Body></soap:Envelope>'
        return (XML_DECLARATION + envelope).encode()

    def fault(self, error: GatewayError, request_id: str = "") -> bytes:
        is_ours, text = isinstance(error, Unavailable), escape(str(error))
        detail = f'<requestID xmlns="{namespaces.GATEWAY}">{escape(request_id)}</requestID>' if request_id else ""
        if self is SOAP_1_1:
            return self.wrap(
                f"<soap:Fault><faultcode>soap:{'Server' if is_ours else 'Client'}.{error.code}</faultcode>"
                f"<faultstring>{text}</faultstring><detail>{detail}</detail></soap:Fault>"
            )
        return self.wrap(
            f'<soap:Fault xmlns:gateway="{namespaces.GATEWAY}"><soap:Code>'
            f"<soap:Value>soap:{'Receiver' if is_ours else 'Sender'}</soap:Value>"
            f"<soap:Subcode><soap:Value>gateway:{error.code}</soap:Value></soap:Subcode></soap:Code>"
            f'<soap:Reason><soap:Text xml:lang="en">{text}</soap:Text></soap:Reason>'
            f"<soap:Detail>{detail}</soap:Detail></soap:Fault>"
        )


SOAP_1_1 = Version(namespaces.SOAP_1_1, "text/xml; charset=utf-8")
SOAP_1_2 = Version(namespaces.SOAP_1_2, "application/soap+xml; charset=utf-8")
BY_ENVELOPE_TAG = {f"{{{version.namespace}}}Envelope": version for version in (SOAP_1_1, SOAP_1_2)}


def open_envelope(text: str, max_depth: int, keep_comments: bool = False) -> tuple[Version, Element]:
    envelope = parse(text, max_depth, WRAPPING_LEVELS, keep_comments)
    version = BY_ENVELOPE_TAG.get(str(envelope.tag))
    if version is None:
        raise MalformedXML(
            f"The root element is {quote(str(envelope.tag))}, not a SOAP 1.1 or 1.2 Envelope. "
            "A bare EDXL file goes to /edxl."
        )
    return version, envelope


def open_request(content: bytes, charset: str | None, max_depth: int) -> tuple[Version, Element]:
    return open_envelope(next(decodings(content, charset)), max_depth)


def request_in(envelope: Element) -> Element:
    """The one element in the Body. Headers are not read: identity comes from the signature or the token."""
    bodies = list(envelope.iterchildren(str(envelope.tag).replace("}Envelope", "}Body")))
    if len(bodies) != 1:
        raise MalformedXML("The SOAP Envelope must hold exactly one Body.")
    requests = children(bodies[0])
    if not requests:
        raise MalformedXML("The SOAP Body is empty.")
    if len(requests) > 1:
        raise InvalidArgument(f"The SOAP Body must hold one element, but {where(requests[1])} is a second.")
    return requests[0]
