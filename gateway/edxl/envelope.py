"""Reading an EDXL Distribution Element, in any of its four spellings, into one shape."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from domain.errors import SchemaViolation
from domain.text import fold, quote, shorten
from gateway.markup import namespaces
from gateway.markup.parsing import Element, children, text_of, where
from gateway.markup.schema import Schema
from gateway.markup.times import read_time

SCHEMAS = Path(__file__).parent / "schemas"
MAX_ID_LENGTH = 255
STATUSES = ("Actual", "Exercise", "System", "Test")
TYPES = ("Report", "Update", "Cancel", "Request", "Response", "Dispatch", "Ack", "Error")
PROPER_SPELLING = {fold(value): value for value in STATUSES + TYPES}


@dataclass(frozen=True)
class Dialect:
    name: str
    namespace: str
    root: str
    schema: Schema

    @property
    def is_version_1(self) -> bool:
        return self.namespace != namespaces.DE_2_0

    @property
    def is_capitalised(self) -> bool:
        return self.name == "2.0-cs01"

    @property
    def type_name(self) -> str:
        return "distributionType" if self.is_version_1 else "distributionKind"

    @cached_property
    def strict_tags(self) -> list[str]:
        return [self.tag(name) for name in ("dateTimeSent", "dateTimeExpires", "distributionStatus", self.type_name)]

    def tag(self, name: str) -> str:
        return f"{{{self.namespace}}}{name[0].upper() + name[1:] if self.is_capitalised else name}"

    def child(self, parent: Element, name: str) -> Element | None:
        return next(parent.iterchildren(self.tag(name)), None)


def _dialect(name: str, namespace: str, root: str, schema: str, renamed: tuple[str, str] | None = None) -> Dialect:
    return Dialect(name, namespace, f"{{{namespace}}}{root}", Schema("EDXL envelope", SCHEMAS / schema, renamed))


DE_1_0 = _dialect("1.0", namespaces.DE_1_0, "EDXLDistribution", "de-1.0.xsd")
DE_1_01 = _dialect(
    "1.01", namespaces.DE_1_01, "EDXLDistribution", "de-1.0.xsd", (namespaces.DE_1_0, namespaces.DE_1_01)
)
DE_2_CS01 = _dialect("2.0-cs01", namespaces.DE_2_0, "EDXLDistribution", "de-2.0-cs01.xsd")
DE_2_CS02 = _dialect("2.0", namespaces.DE_2_0, "edxlDistribution", "de-2.0-cs02.xsd")
DIALECTS = {dialect.root: dialect for dialect in (DE_1_0, DE_1_01, DE_2_CS01, DE_2_CS02)}


@dataclass(frozen=True, slots=True)
class Value:
    text: str
    element: Element


@dataclass(frozen=True, slots=True)
class Envelope:
    distribution_id: str
    sent: datetime  # without a zone if the sender wrote none
    status: Value
    type: Value
    confidentiality: Value | None
    payloads: list[Element]
    attachments: list[str]  # content that is not XML, described
    expires: str  # as written; only DE 2.0 has it


def dialect_of(root: Element) -> Dialect:
    if dialect := DIALECTS.get(str(root.tag)):
        return dialect
    raise SchemaViolation(
        f"The root element on line {root.sourceline} is {quote(str(root.tag))}. It must be EDXLDistribution in "
        f"{namespaces.DE_1_0} (or 1.01), or an EDXL-DE 2.0 envelope."
    )


def claimed_ids(root: Element) -> tuple[str, str]:
    """The senderID and distributionID. They are needed before the signature is checked, so prove nothing yet."""
    dialect = dialect_of(root)
    sender_id = dialect.child(root, "senderID")
    if sender_id is None:
        raise SchemaViolation(f"{where(root)} has no senderID.")
    return text_of(sender_id), text_of(dialect.child(root, "distributionID"))


def read_envelope(root: Element) -> Envelope:
    dialect = dialect_of(root)
    normalise_values(root, dialect)
    dialect.schema.validate(root)
    fields = {child.tag: child for child in root}

    def value(name: str) -> Value:
        element = fields[dialect.tag(name)]
        listed = element.find(f".//{{{namespaces.COMMON_TYPES}}}Value") if len(element) else None
        return Value(text_of(element if listed is None else listed), element)

    distribution_id, sent = value("distributionID"), value("dateTimeSent")
    if not 0 < len(distribution_id.text) <= MAX_ID_LENGTH:
        raise SchemaViolation(f"{where(distribution_id.element)} must have 1 to {MAX_ID_LENGTH} characters.")
    sent_time = read_time(sent.text)
    if sent_time is None:
        raise SchemaViolation(f"{where(sent.element)} is {quote(sent.text)}, which is not a usable time.")
    payloads, attachments = contents_of(root, dialect)
    confidentiality = value("combinedConfidentiality") if dialect.is_version_1 else None
    return Envelope(
        distribution_id.text,
        sent_time,
        value("distributionStatus"),
        value(dialect.type_name),
        confidentiality,
        payloads,
        attachments,
        text_of(fields.get(dialect.tag("dateTimeExpires"))),
    )


def normalise_values(root: Element, dialect: Dialect) -> None:
    """Forgive padding and letter case in the values that the schema is strict about."""
    for element in root.iterchildren(*dialect.strict_tags):
        if (text := element.text) and not len(element):
            proper = PROPER_SPELLING.get(text.strip().casefold(), text.strip())
            if proper != text:
                element.text = proper


def contents_of(root: Element, dialect: Dialect) -> tuple[list[Element], list[str]]:
    """The XML payloads, and a description of each attachment."""
    xml, other = ("xmlContent", "nonXMLContent") if dialect.is_version_1 else ("contentXML", "otherContent")
    holder = root if dialect.is_version_1 else dialect.child(root, "content")
    payloads, attachments = [], []
    for content in () if holder is None else holder.iterchildren(dialect.tag("contentObject")):
        for wrapper in content.iterchildren(dialect.tag(xml)):
            for embedded in wrapper.iterchildren(dialect.tag("embeddedXMLContent")):
                payloads += children(embedded)
        for attachment in content.iterchildren(dialect.tag(other)):
            mime_type = shorten(text_of(dialect.child(attachment, "mimeType")), 60)
            attachments.append(f"{where(attachment)} ({mime_type})")
    return payloads, attachments
