"""Limits on a document's shape, checked before its signature is.

Canonicalising costs, for each element, the square of its attributes and of the namespaces around it, and may copy a
namespace into every element. Without these limits, a small document from anyone could take hours, or all the memory.
"""

import re
from functools import cache
from itertools import islice
from math import inf
from typing import NamedTuple

from lxml import etree

from domain.errors import TooLarge

MAX_NODES = 100_000
MAX_ATTRIBUTES = 32
MAX_NAMESPACES = 32
MAX_PREFIX_LENGTH = 32
MAX_NAMESPACE_LENGTH = 256

LIGHT_BYTES = 16_384
LIGHT_TAGS = 250
LIGHT_DECLARATIONS = 16

# In steps of some 5 ns.
LITTLE_WORK = 200_000
MOST_WORK, MORE_WORK_PER_BYTE = 1_000_000, 8
WORK_TO_PARSE_AN_ELEMENT = 100
WORK_FOR_ALL_READINGS = 20_000_000

START_OF_NODE = re.compile(r"""<(?!/)|=\s*["']""")
PERHAPS_LONG_DECLARATION = re.compile(
    rf"xmlns(?:[^=]{{{MAX_PREFIX_LENGTH + 2}}}|[^=]*+=\s*+"
    rf"""(?:"[^"]{{{MAX_NAMESPACE_LENGTH + 1}}}|'[^']{{{MAX_NAMESPACE_LENGTH + 1}}}))"""
)

_count_elements = etree.XPath("count(/descendant::*)")
_has_too_many_attributes = etree.XPath(f"boolean(/descendant::*/@*[{MAX_ATTRIBUTES + 1}])")


class Effort(NamedTuple):
    is_costly: bool = False
    most_readings: float = inf  # of the message's bytes, where they can be read in several ways


def is_light(content: bytes) -> bool:
    """Whether a document is sure to cost less to check on the event loop than to hand to a thread."""
    if len(content) > LIGHT_BYTES or b"\0" in content:  # UTF-16 would hide from the counts
        return False
    return content.count(b"<") <= LIGHT_TAGS and content.count(b"xmlns") <= LIGHT_DECLARATIONS


def check_node_count(text: str) -> None:
    """Before parsing, because a node takes fifty times more memory than its markup."""
    if len(text) > MAX_NODES and any(islice(START_OF_NODE.finditer(text), MAX_NODES, None)):
        raise TooLarge(f"The XML has more than {MAX_NODES:,} elements and attributes. Split it.")


def check_attributes_and_namespaces(root: etree._Element, text: str) -> None:
    """The text shows that most documents cannot break a limit, and more cheaply than the tree does."""
    if text.count("=") > MAX_ATTRIBUTES and _has_too_many_attributes(root):
        raise TooLarge(f"An element has more than {MAX_ATTRIBUTES} attributes.")
    if text.count("xmlns") > MAX_NAMESPACES or PERHAPS_LONG_DECLARATION.search(text):
        _most_namespaces(root)


def effort_to_verify(root: etree._Element, size: int) -> Effort:
    """Refuses a shape that no real message has: each limit by itself still allows seconds of work."""
    elements = int(_count_elements(root))
    work = elements * _work_per_element(root)
    if work > MOST_WORK + MORE_WORK_PER_BYTE * size:
        raise TooLarge("The XML has too many elements under so many xmlns declarations. Declare fewer, or split it.")
    return Effort(work > LITTLE_WORK, WORK_FOR_ALL_READINGS // (work + WORK_TO_PARSE_AN_ELEMENT * elements + 2 * size))


def _work_per_element(root: etree._Element) -> int:
    """To canonicalise one, every namespace is looked up in its ancestors and compared with the others."""
    namespaces, depth = _most_namespaces(root) + 1, 8
    while is_deeper_than(depth)(root):
        depth += 4
    return namespaces * (namespaces + depth)


@cache
def is_deeper_than(depth: int) -> etree.XPath:
    return etree.XPath(f"boolean({'/*' * (depth + 1)})")


def _most_namespaces(root: etree._Element) -> int:
    most = in_scope = 0
    for _, declared in etree.iterwalk(root, events=("start-ns", "end-ns")):
        if not isinstance(declared, tuple):
            in_scope -= 1
            continue
        in_scope += 1
        most = max(most, in_scope)
        if in_scope > MAX_NAMESPACES:
            raise TooLarge(f"An element and those around it have more than {MAX_NAMESPACES} xmlns declarations.")
        if len(declared[0]) > MAX_PREFIX_LENGTH or len(declared[1]) > MAX_NAMESPACE_LENGTH:
            raise TooLarge(
                f"A namespace has more than {MAX_NAMESPACE_LENGTH} characters, "
                f"or its prefix more than {MAX_PREFIX_LENGTH}."
            )
    return most
