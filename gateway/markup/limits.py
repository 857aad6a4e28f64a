"""Limits on a document's shape, checked before its signature is.

Canonicalising costs, for each element, the square of its attributes and of the namespaces around it, and may copy a
namespace into every element. Without these limits, a small document from anyone could take hours, or all the memory.
"""

import re
from itertools import islice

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

START_OF_NODE = re.compile(r"""<(?!/)|=\s*["']""")

_has_too_many_attributes = etree.XPath(f"boolean(/descendant::*/@*[{MAX_ATTRIBUTES + 1}])")


def is_light(content: bytes) -> bool:
    """Whether a document is sure to cost less to check on the event loop than to hand to a thread."""
    if len(content) > LIGHT_BYTES or b"\0" in content:  # UTF-16 would hide from the counts
        return False
    return content.count(b"<") <= LIGHT_TAGS and content.count(b"xmlns") <= LIGHT_DECLARATIONS


def check_node_count(text: str) -> None:
    """Before parsing, because a node takes fifty times more memory than its markup."""
    if len(text) > MAX_NODES and any(islice(START_OF_NODE.finditer(text), MAX_NODES, None)):
        raise TooLarge(f"The XML has more than {MAX_NODES:,} elements and attributes. Split it.")


def check_attributes_and_namespaces(root: etree._Element) -> None:
    if _has_too_many_attributes(root):
        raise TooLarge(f"An element has more than {MAX_ATTRIBUTES} attributes.")
    in_scope = 0
    for _, declared in etree.iterwalk(root, events=("start-ns", "end-ns")):
        if not isinstance(declared, tuple):
            in_scope -= 1
            continue
        in_scope += 1
        if in_scope > MAX_NAMESPACES:
            raise TooLarge(f"An element and those around it have more than {MAX_NAMESPACES} xmlns declarations.")
        if len(declared[0]) > MAX_PREFIX_LENGTH or len(declared[1]) > MAX_NAMESPACE_LENGTH:
            raise TooLarge(
                f"A namespace has more than {MAX_NAMESPACE_LENGTH} characters, "
                f"or its prefix more than {MAX_PREFIX_LENGTH}."
            )
