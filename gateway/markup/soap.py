"""The SOAP 1.1 and 1.2 envelope: opening a request's, and wrapping a reply or a fault."""

import uuid
from dataclasses import dataclass, replace

from domain.errors import GatewayError, InvalidArgument, MalformedXML, MustUnderstand, Unavailable, VersionMismatch
from domain.text import quote, shorten
from gateway.markup import namespaces
from gateway.markup.decoding import decodings
from gateway.markup.escaping import XML_DECLARATION, escape
from gateway.markup.parsing import Element, children, local_name, parse, text_of, where

WRAPPING_LEVELS = 4  # Envelope, Body, operation, argument
ADDRESSING, OLD_ADDRESSING = "http://www.w3.org/2005/08/addressing", "http://schemas.xmlsoap.org/ws/2004/08/addressing"
OUR_ROLES = (
    *("", "http://schemas.xmlsoap.org/soap/actor/next"),
    *(f"{namespaces.SOAP_1_2}/role/{role}" for role in ("next", "ultimateReceiver")),
)
WS_SECURITY = (
    "WS-Security is not read, because it is lost when a message is stored or passed on. Turn it off. "
    "Put an enveloped XML signature inside an EDXL message, and send a token for the other services in the HTTP header."
)
UPGRADE = f'<u:Upgrade xmlns:u="{namespaces.SOAP_1_2}">%s</u:Upgrade>' % "".join(
    f'<u:SupportedEnvelope xmlns:s="{uri}" qname="s:Envelope"/>' for uri in (namespaces.SOAP_1_2, namespaces.SOAP_1_1)
)


@dataclass(frozen=True, slots=True)
class Version:
    """How a request is to be answered."""

    namespace: str
    content_type: str
    addressing: str = ""  # the namespace of its WS-Addressing headers, if it has any
    message_id: str = ""

    @property
    def is_1_2(self) -> bool:
        return self.namespace == namespaces.SOAP_1_2

    def wrap(self, content: str, action: str = "", headers: str = "") -> bytes:
        headers += self._addressing_headers(action) if self.addressing else ""
        parts = f"{headers and f'<soap:Header>{headers}</soap:Header>'}<soap:Body>{content}</soap:Body>"
        return f'{XML_DECLARATION}<soap:Envelope xmlns:soap="{self.namespace}">{parts}</soap:Envelope>'.encode()

    def fault(self, error: GatewayError, request_id: str = "") -> bytes:
        is_ours, text = isinstance(error, Unavailable), escape(str(error))
        is_soaps_own = isinstance(error, MustUnderstand | VersionMismatch)
        detail = f'<requestID xmlns="{namespaces.GATEWAY}">{escape(request_id)}</requestID>' if request_id else ""
        if self.is_1_2:
            subcode = f"<soap:Subcode><soap:Value>gateway:{error.code}</soap:Value></soap:Subcode>"
            code = error.code if is_soaps_own else "Receiver" if is_ours else "Sender"
            content = (
                f'<soap:Fault xmlns:gateway="{namespaces.GATEWAY}"><soap:Code><soap:Value>soap:{code}</soap:Value>'
                f'{"" if is_soaps_own else subcode}</soap:Code><soap:Reason><soap:Text xml:lang="en">{text}</soap:Text>'
                f"</soap:Reason><soap:Detail>{detail}</soap:Detail></soap:Fault>"
            )
        else:  # where a detail says that the fault is in the Body
            code = error.code if is_soaps_own else f"{'Server' if is_ours else 'Client'}.{error.code}"
            content = (
                f"<soap:Fault><faultcode>soap:{code}</faultcode><faultstring>{text}</faultstring>"
                f"{'' if is_soaps_own else f'<detail>{detail}</detail>'}</soap:Fault>"
            )
        action = f"{self.addressing}{'/soap' if self.addressing == ADDRESSING else ''}/fault"
        return self.wrap(content, action, self._fault_headers(error))

    def _fault_headers(self, error: GatewayError) -> str:
        if isinstance(error, MustUnderstand) and self.is_1_2:
            names = (tag[1:].partition("}") for tag in error.tags if tag.startswith("{"))
            return "".join(f'<soap:NotUnderstood xmlns:h="{escape(uri)}" qname="h:{name}"/>' for uri, _, name in names)
        return UPGRADE if isinstance(error, VersionMismatch) else ""

    def _addressing_headers(self, action: str) -> str:
        anonymous = f"{self.addressing}{'' if self.addressing == ADDRESSING else '/role'}/anonymous"
        values = {"To": anonymous, "Action": action, "MessageID": uuid.uuid4().urn, "RelatesTo": self.message_id}
        return "".join(
            f'<{name} xmlns="{self.addressing}">{escape(value)}</{name}>' for name, value in values.items() if value
        )


SOAP_1_1 = Version(namespaces.SOAP_1_1, "text/xml; charset=utf-8")
SOAP_1_2 = Version(namespaces.SOAP_1_2, "application/soap+xml; charset=utf-8")
BY_ENVELOPE_TAG = {f"{{{version.namespace}}}Envelope": version for version in (SOAP_1_1, SOAP_1_2)}


def open_envelope(text: str, max_depth: int, keep_comments: bool = False) -> tuple[Version, Element]:
    envelope = parse(text, max_depth, WRAPPING_LEVELS, keep_comments)
    version = BY_ENVELOPE_TAG.get(str(envelope.tag))
    if version is None and local_name(envelope) == "Envelope":
        raise VersionMismatch(
            f"The Envelope is {quote(str(envelope.tag))}. Its namespace must be {namespaces.SOAP_1_1} or "
            f"{namespaces.SOAP_1_2}."
        )
    if version is None:
        raise MalformedXML(
            f"The root element is {quote(str(envelope.tag))}, not a SOAP 1.1 or 1.2 Envelope. "
            "A bare EDXL file goes to /edxl."
        )
    addressed = [block for block in _headers(envelope) if _namespace(block) in (ADDRESSING, OLD_ADDRESSING)]
    if addressed:
        message_id = next((text_of(block) for block in addressed if local_name(block) == "MessageID"), "")
        version = replace(version, addressing=_namespace(addressed[0]), message_id=shorten(message_id, 1000))
    return version, envelope


def open_request(content: bytes, charset: str | None, max_depth: int) -> tuple[Version, Element]:
    return open_envelope(next(decodings(content, charset)), max_depth)


def request_in(envelope: Element) -> Element:
    """The one element in the Body. Identity comes from the signature or the token, and never from a header."""
    bodies = list(envelope.iterchildren(str(envelope.tag).replace("}Envelope", "}Body")))
    if len(bodies) != 1:
        raise MalformedXML("The SOAP Envelope must hold exactly one Body.")
    requests = children(bodies[0])
    if not requests:
        raise MalformedXML("The SOAP Body is empty.")
    if len(requests) > 1:
        raise InvalidArgument(f"The SOAP Body must hold one element, but {where(requests[1])} is a second.")
    return requests[0]


def require_understood(envelope: Element) -> None:
    """Of the headers that are for us, only WS-Addressing's are."""
    own = f"{{{_namespace(envelope)}}}"
    refused = [
        block
        for block in _headers(envelope)
        if block.get(own + "mustUnderstand", "").strip() in ("1", "true")
        and (block.get(own + "actor") or block.get(own + "role") or "").strip() in OUR_ROLES
        and _namespace(block) not in (ADDRESSING, OLD_ADDRESSING)
    ]
    if refused:
        advice = WS_SECURITY if local_name(refused[0]) == "Security" else "Leave it out, or do not mark it so."
        error = MustUnderstand(f"The header {where(refused[0])} is marked mustUnderstand, and is not known. {advice}")
        error.tags = tuple(str(block.tag) for block in refused[:10])
        raise error


def has_ws_security(request: Element) -> bool:
    envelope = request.getroottree().getroot()
    return any(local_name(block) == "Security" for block in _headers(envelope))


def _headers(envelope: Element) -> list[Element]:
    if len(envelope) < 2:
        return []
    return [
        block for header in envelope.iterchildren(f"{{{_namespace(envelope)}}}Header") for block in children(header)
    ]


def _namespace(element: Element) -> str:
    return str(element.tag).rpartition("}")[0][1:]
