"""Text for XML that is written as strings, which large answers are for speed."""

import re

ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"}
NEEDS_CARE = re.compile(r'[&<>"\r\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]')

XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def escape(text: str) -> str:
    """Safe in XML or HTML, as content or in a double-quoted attribute. What XML cannot hold becomes U+FFFD."""
    return NEEDS_CARE.sub(_replacement, text)


def as_xml_text(text: str) -> str:
    """For lxml, which does its own escaping but refuses what XML cannot hold."""
    return NEEDS_CARE.sub(lambda match: match[0] if match[0] in ESCAPES else "\ufffd", text)


def _replacement(match: re.Match[str]) -> str:
    return ESCAPES.get(match[0], "\ufffd")
