"""Verifying a stored message again, by the same code that took it in."""

from contextlib import suppress
from itertools import islice

from lxml import etree

from certs.verify import verify
from domain.agencies import Agency, Certificate
from domain.audit import Body, Entry
from domain.errors import BadSignature, MalformedXML, UnknownSender
from domain.messages import Form, Sender, Submission
from domain.text import fold, quote
from gateway.edxl.check import signed_document
from gateway.edxl.readings import readings
from gateway.markup.parsing import Element, parse

MAX_DEPTH = 200  # the most that a site can have allowed


def check_signature(entry: Entry, body: Body, agency: Agency) -> tuple[Certificate, str]:
    def only_this_agency(sender_id: str) -> Agency:
        if fold(sender_id) != fold(agency.sender_id):
            raise UnknownSender(f"Its senderID is {quote(sender_id)}.")
        return agency

    sender = Sender()
    _, _, proof = signed_document(_submission(entry, body), only_this_agency, sender, MAX_DEPTH, entry.time)
    return proof.certificate, sender.distribution_id or ""


def standalone(entry: Entry, body: Body, agency: Agency) -> bytes:
    """The reading that verified, as a UTF-8 file of its own, which any XML-DSig tool can check."""
    for document in readings(_submission(entry, body), MAX_DEPTH):
        content = etree.tostring(document.getroottree(), xml_declaration=True, encoding="UTF-8")
        try:
            verify(document, agency.certificates, entry.time)
        except BadSignature:
            continue
        return content
    raise BadSignature(f"Entry {entry.sequence} does not verify. Run audit verify.")


def signed_tree(entry: Entry, body: Body, agency: Agency) -> Element:
    """The document with its signature. Most can be read in only one way, and are not verified again."""
    with suppress(MalformedXML):
        first, *others = islice(readings(_submission(entry, body), MAX_DEPTH), 2)
        if not others:
            return first
    return parse(standalone(entry, body, agency).decode(), MAX_DEPTH)


def _submission(entry: Entry, body: Body) -> Submission:
    facts = entry.event.facts
    return Submission(body.content, Form(facts["form"]), facts.get("charset"))
