"""The one XML parser for other people's documents: no DOCTYPE, no entities, no network, a limited shape."""

import re
import threading

from lxml import etree

from domain.errors import MalformedXML, TooLarge
from domain.text import shorten, tidy
from gateway.markup.limits import check_attributes_and_namespaces, check_node_count, is_deeper_than

Element = etree._Element

DEFAULT_MAX_DEPTH = 64
DECLARATION = re.compile(r"\ufeff?\s*(?:<\?xml\s[^>]*\?>)?")
DOCTYPE_IN_PROLOG = re.compile(r"(?>[\s\ufeff]+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL)


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.parsers = {
            keep_comments: etree.XMLParser(
                encoding="utf-8",
                resolve_entities=False,
                no_network=True,
                remove_comments=not keep_comments,
                collect_ids=False,
            )
            for keep_comments in (False, True)
        }


_thread = _PerThread()


def parse(text: str, max_depth: int, wrapping: int = 0, keep_comments: bool = False) -> Element:
    """`wrapping` is the number of outer levels that do not count towards the depth.

    Comments are dropped because a signature does not cover them: `EC<!---->O` must read as what was signed.
    """
    text = without_declaration(text)
    if not text or text.isspace():
        raise MalformedXML("The message is empty.")
    if DOCTYPE_IN_PROLOG.match(text):
        raise MalformedXML("A DOCTYPE is not allowed. Remove it.")
    check_node_count(text)
    try:
        root = etree.fromstring(text.encode(), _thread.parsers[keep_comments])
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            raise _too_deep(max_depth) from None
        raise MalformedXML(f"The XML is not well-formed: {shorten(tidy(error.msg), 300)}.") from None
    if text.count("</") >= max_depth + wrapping and is_deeper_than(max_depth + wrapping)(root):
        raise _too_deep(max_depth)
    check_attributes_and_namespaces(root, text)
    return root


def without_declaration(text: str) -> str:
    """The text is already decoded, so the declaration no longer applies. Line numbers stay as they were."""
    match = DECLARATION.match(text)
    return "\n" * match[0].count("\n") + text[match.end() :] if match else text


def text_of(element: Element | None) -> str:
    """Trimmed text; empty for a missing element."""
    if element is None:
        return ""
    if len(element):  # not itertext, which takes quadratic time over processing instructions
        return etree.tostring(element, method="text", encoding="unicode", with_tail=False).strip()
    return (element.text or "").strip()


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def children(element: Element) -> list[Element]:
    return list(element.iterchildren(etree.Element))  # not processing instructions


def children_by_name(element: Element | None) -> dict[str, Element]:
    """For elements whose schema has already settled the namespaces."""
    return {} if element is None else {local_name(child): child for child in children(element)}


def where(element: Element) -> str:
    return f"{shorten(local_name(element), 60)} on line {element.sourceline}"


def _too_deep(max_depth: int) -> TooLarge:
    return TooLarge(f"The XML is nested more than {max_depth} levels deep.")
