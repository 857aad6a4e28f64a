"""Validating against an XSD, with errors that a partner can act on."""

import re
import threading
from pathlib import Path

from lxml import etree

from domain.errors import SchemaViolation
from domain.text import shorten, tidy
from gateway.markup.parsing import Element

MAX_ERRORS_SHOWN = 5
NAMESPACE_IN_BRACES = re.compile(r"\{(?:urn|http):[^{}\s]*\}")

# libxml2 sets up its built-in types on first use, and crashes if two threads do that at once.
_compiling = threading.Lock()


class Schema(threading.local):
    """Compiled once for each thread, because lxml keeps one error log for all users of a schema."""

    def __init__(self, title: str, file: Path, renamed_namespace: tuple[str, str] | None = None) -> None:
        self.title = title
        self.file = file
        self._renamed_namespace = renamed_namespace
        self._compiled: etree.XMLSchema | None = None

    def validate(self, element: Element) -> None:
        schema = self._compiled = self._compiled or self._compile()
        if not schema.validate(element):
            errors = [f"Line {error.line}: {_plain(error.message)}" for error in schema.error_log]
            more = f" And {len(errors) - MAX_ERRORS_SHOWN} more." if len(errors) > MAX_ERRORS_SHOWN else ""
            raise SchemaViolation(f"The {self.title} breaks its schema. {' '.join(errors[:MAX_ERRORS_SHOWN])}{more}")

    def source(self) -> str:
        text = self.file.read_text(encoding="utf-8")
        return text.replace(*self._renamed_namespace) if self._renamed_namespace else text

    def _compile(self) -> etree.XMLSchema:
        with _compiling:
            return etree.XMLSchema(etree.fromstring(self.source().encode(), base_url=str(self.file)))


def _plain(message: str) -> str:
    """Drop the namespaces, unless they are the very thing that differs."""
    namespaces = set(NAMESPACE_IN_BRACES.findall(message))
    is_about_namespaces = len(namespaces) > 1 or not message.startswith("Element '{")
    return shorten(tidy(message if is_about_namespaces else NAMESPACE_IN_BRACES.sub("", message)), 400)
