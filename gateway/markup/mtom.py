"""MTOM: a SOAP envelope whose binary values travel beside it, as the parts of a MIME message."""

import base64
import quopri
from collections.abc import Callable
from email.message import Message
from email.parser import BytesHeaderParser
from urllib.parse import unquote

from lxml import etree

from domain.errors import MalformedXML, TooLarge
from domain.text import quote
from gateway.markup.decoding import decodings
from gateway.markup.parsing import parse
from gateway.markup.soap import WRAPPING_LEVELS

INCLUDE = "{http://www.w3.org/2004/08/xop/include}Include"
MOST_PARTS = 50
LONGEST_HEADERS = 4000
DECODERS: dict[str, Callable[[bytes], bytes]] = {"base64": base64.b64decode, "quoted-printable": quopri.decodestring}


def is_multipart(content_type: str) -> bool:
    return content_type.lstrip()[:10].lower() == "multipart/"


def unpacked(body: bytes, content_type: str, max_depth: int) -> tuple[bytes, str | None]:
    """The envelope as it would have been sent without MTOM, and its charset."""
    outer = Message()
    outer["Content-Type"] = content_type
    parts = _parts(body, outer.get_boundary() or "")
    start = str(outer.get_param("start") or "").strip("<>")
    if not parts or (start and start not in parts):
        raise MalformedXML("The MTOM message lacks the part with its envelope. Check its boundary and its start.")
    envelope, charset = parts.pop(start or next(iter(parts)))
    if not parts and b"xop/include" not in envelope:
        return envelope, charset  # untouched, for it may hold a signed document
    root = parse(next(decodings(envelope, charset)), max_depth, WRAPPING_LEVELS + 1, keep_comments=True)
    for include in [*root.iter(INCLUDE)]:
        name, parent = unquote(include.get("href", "")).removeprefix("cid:"), include.getparent()
        if name not in parts or parent is None:  # each is used once, so a small request cannot grow large
            raise MalformedXML(
                f"The MTOM message has no part {quote(name)} for the Include on line {include.sourceline}."
            )
        parent.text = base64.b64encode(parts.pop(name)[0])
        parent.remove(include)
    return etree.tostring(root, encoding="utf-8"), "utf-8"


def _parts(body: bytes, boundary: str) -> dict[str, tuple[bytes, str | None]]:
    """By Content-ID. Split here, because the email parser would follow nested parts without limit."""
    newline = b"\r\n" if f"--{boundary}\r\n".encode(errors="replace") in body else b"\n"
    pieces = (newline + body).split(newline + b"--" + boundary.encode(errors="replace"), MOST_PARTS + 2)[1:]
    if len(pieces) > MOST_PARTS + 1:
        raise TooLarge(f"The MTOM message has more than {MOST_PARTS} parts.")
    if not (boundary and pieces and pieces[-1].startswith(b"--")):
        raise MalformedXML("The MTOM message is cut short, or its Content-Type names another boundary.")
    parts = {}
    for number, piece in enumerate(pieces[:-1]):
        head, _, content = piece.partition(2 * newline)
        headers = BytesHeaderParser().parsebytes(head[:LONGEST_HEADERS].lstrip())
        encoding = str(headers.get("Content-Transfer-Encoding", "")).strip().lower()
        try:
            content = DECODERS.get(encoding, bytes)(content)
        except ValueError:
            raise MalformedXML(f"Part {number + 1} of the MTOM message is not {encoding}.") from None
        parts[str(headers.get("Content-ID", number)).strip().strip("<>")] = content, headers.get_content_charset()
    return parts
