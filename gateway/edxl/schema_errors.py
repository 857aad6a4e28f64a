"""Every schema error in a message, for `check`. Intake uses lxml, which is far quicker but stops early in each part."""

import re

from lxml import etree
from xmlschema import XMLSchema, XMLSchemaChildrenValidationError, XMLSchemaException, XMLSchemaValidationError

from domain.errors import SchemaViolation
from domain.text import quote, shorten, tidy
from gateway.edxl.envelope import contents_of, dialect_of, normalise_values
from gateway.edxl.read import PAYLOAD_TYPES
from gateway.markup.parsing import Element, local_name
from gateway.markup.schema import Schema

PYTHON_CLASS = re.compile(r" for <class '[^']*'>")


def schema_errors(document: Element) -> list[SchemaViolation]:
    """In the envelope and in each payload of a known type. The document must be without its signature."""
    dialect = dialect_of(document)
    normalise_values(document, dialect)
    etree.strip_tags(document, etree.ProcessingInstruction)
    errors = _errors_in(document, dialect.schema)
    for payload in contents_of(document, dialect)[0]:
        if payload_type := PAYLOAD_TYPES.get(str(payload.tag)):
            errors += _errors_in(payload, payload_type.schema)
    return errors


def _errors_in(part: Element, schema: Schema) -> list[SchemaViolation]:
    """Whether a part is valid is for intake's validator to say, so that `check` and intake always agree."""
    try:
        schema.validate(part)
    except SchemaViolation as violation:
        validator = XMLSchema(schema.source(), base_url=str(schema.file.parent), allow="local")
        try:
            found = sorted({_describe(error) for error in validator.iter_errors(part)})  # type: ignore[arg-type]
        except XMLSchemaException:  # as for an unknown xsi:type
            found = []
        listed = [SchemaViolation(f"The {schema.title} breaks its schema. Line {line}: {text}") for line, text in found]
        return listed or [violation]
    return []


def _describe(error: XMLSchemaValidationError) -> tuple[int, str]:
    element = error.elem
    if isinstance(error, XMLSchemaChildrenValidationError) and error.invalid_child is not None:
        element = error.invalid_child
    assert isinstance(element, Element)
    own_namespace = f"{{{etree.QName(error.elem).namespace}}}"
    reason = PYTHON_CLASS.sub("", tidy(error.reason or error.message).replace(own_namespace, ""))
    value = f" is {quote(error.obj)}" if isinstance(error.obj, str) else ""
    return element.sourceline or 0, f"Element {local_name(element)!r}{value}: {shorten(reason, 400)}"
