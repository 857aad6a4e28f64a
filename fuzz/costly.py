"""The costliest requests that we know how to write without a key: `python -m fuzz.costly` times their check.

Each starts from a signature that was overheard, and fills the size that it is given.
"""

import re
import time
from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.hashes import SHA256
from lxml import etree

from certs.xmldsig import EXCLUSIVE, MAX_PREFIXES, read_signature
from domain.errors import GatewayError
from fuzz.centre import IDENTITY, SETTINGS, check_file, check_request, inline, signed_update
from gateway.markup.limits import MAX_NAMESPACE_LENGTH, MAX_NAMESPACES, MAX_NODES, MAX_PREFIX_LENGTH

SIZES = (16 * 1024, SETTINGS.max_message_bytes)
OVERHEARD = signed_update().decode()
TRANSFORM = f'<ds:Transform Algorithm="{EXCLUSIVE}"/>'
DOUBTFUL = "".join(f' xmlns:d{number}="urn:d"' for number in range(4))


def _with_its_signed_info_signed(message: str) -> str:
    signed_info = read_signature(etree.fromstring(message.encode())).signed_info
    value = IDENTITY.key.sign(etree.tostring(signed_info, method="c14n", exclusive=True), PKCS1v15(), SHA256())
    return re.sub("(?<=<ds:SignatureValue>)[^<]*", b64encode(value).decode(), message)


INCLUSIVE = _with_its_signed_info_signed(OVERHEARD.replace(TRANSFORM, ""))


@dataclass(frozen=True, slots=True)
class Costly:
    fault: str
    cause: str
    write: Callable[[int], str]  # given the bytes that it may add
    is_inline: bool = False

    def request(self, size: int) -> bytes:
        content = self.write(size - len(OVERHEARD) - 600).encode()
        return inline(content, DOUBTFUL) if self.is_inline else content


def _holding(content: str, message: str = INCLUSIVE) -> str:
    return message.replace("</xmlContent>", content + "</xmlContent>")


def _filling(room: int, piece: str) -> str:
    """As many as there is room for, but too few to be refused for their number alone."""
    nodes = len(re.findall("<(?!/)|=", piece))
    return piece * min(room // len(piece), (MAX_NODES - 1000) // nodes)


def _numbered(room: int, pattern: str) -> str:
    count = min(room // len(pattern.format(99_999)), MAX_NODES // 2)
    return "".join(map(pattern.format, range(count)))


def _listing(prefixes: str) -> str:
    listed = f'><InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="{prefixes}"/></ds:Transform>'
    return OVERHEARD.replace(TRANSFORM, TRANSFORM.replace("/>", listed))


def _repeating(room: int, pattern: str) -> str:
    return re.sub(pattern, lambda found: _filling(room, found[0]), OVERHEARD, count=1)


def _at_every_limit(room: int) -> str:
    """Prefixes that differ only at their end, looked up from as deep as is allowed."""
    declared = "".join(f' xmlns:{number:p>{MAX_PREFIX_LENGTH}}="u:u"' for number in range(MAX_NAMESPACES - 7))
    above, below = f"<a{declared}>é" + "<a>" * 59, "</a>" * 60
    return _holding(above + _filling(room - len(above + below), "<a/>") + below)


def _within_the_work_limit(room: int, namespaces: int = 2, padding: int = 17) -> str:
    """Text is cheap, and earns more of the work that is allowed for each byte."""
    declared = "".join(f' xmlns:{number:p>{MAX_PREFIX_LENGTH}}="u:u"' for number in range(namespaces))
    return _holding(f"<a{declared}>{_filling(room - len(declared), '<a/>' + 'x' * padding)}</a>")


def _copied_namespace(room: int, length: int, padding: int = 0) -> str:
    elements = _filling(room - length, "<n:a/>" + "x" * padding)
    return _holding(f'<a xmlns:n="{"u:":u<{length}}">{elements}</a>', OVERHEARD)


def _many_namespaces(room: int) -> str:
    declared = _numbered(room * 2 // 3, ' xmlns:n{}="u:u"')
    return _holding(f"<a{declared}>{_filling(min(room // 3, 100_000), '<a/>')}</a>")


TOO_MUCH_WORK = ("TooLarge", "Declare fewer")
CHANGED = ("BadSignature", "changed after it was signed")
COSTLY = {
    "attributes": Costly("TooLarge", "32 attributes", lambda room: _holding("<a" + _numbered(room, ' a{}=""') + "/>")),
    "namespaces": Costly("TooLarge", "32 xmlns", _many_namespaces),
    "a long namespace": Costly("TooLarge", "256 characters", lambda room: _copied_namespace(room, room // 2)),
    "elements": Costly("TooLarge", "100,000 elements", lambda room: _holding("<a/>b" * (room // 5))),
    "listed prefixes": Costly(
        "BadSignature",
        "32 prefixes",
        lambda room: _holding(_filling(room // 2, "<a/>"), _listing("ds " * (room // 6))),
    ),
    "key information": Costly(
        "BadSignature",
        "100 elements",
        lambda room: OVERHEARD.replace("<ds:KeyInfo>", "<ds:KeyInfo>" + _filling(room, '<a xmlns="u:u"/>')),
    ),
    "references": Costly(
        "BadSignature", "100 elements", lambda room: _repeating(room, "<ds:Reference .*</ds:Reference>")
    ),
    "transforms": Costly("BadSignature", "100 elements", lambda room: _repeating(room, "<ds:Transform .*?/>")),
    "signatures": Costly(
        "BadSignature", "second", lambda room: _repeating(room, "(?s)<ds:Signature .*</ds:Signature>")
    ),
    "accents in the sender": Costly(
        "UnknownSender",
        "senderID",
        lambda room: OVERHEARD.replace("ops@", "a" + "\u0301" * (room // 4) + "\u0316" * (room // 4)),
    ),
    "instructions in the sender": Costly(
        "UnknownSender", "senderID", lambda room: OVERHEARD.replace("ops@", _filling(room, "<?a?>"))
    ),
    "the longest namespace allowed": Costly(*CHANGED, lambda room: _copied_namespace(room, MAX_NAMESPACE_LENGTH, 14)),
    "the longest namespace, inline": Costly(
        *CHANGED, lambda room: _copied_namespace(room, MAX_NAMESPACE_LENGTH, 14), is_inline=True
    ),
    "the same, with fewer elements": Costly(
        *CHANGED, lambda room: _copied_namespace(room, MAX_NAMESPACE_LENGTH, 70), is_inline=True
    ),
    "the most prefixes allowed": Costly(
        *TOO_MUCH_WORK, lambda room: _holding(_filling(room, "<a/>"), _listing("ds " * MAX_PREFIXES))
    ),
    "just within the limit on work": Costly(*CHANGED, _within_the_work_limit),
    "the same, with a forged signature": Costly(
        "BadSignature",
        "large message",
        lambda room: re.sub("(?<=<ds:SignatureValue>)....", "AAAA", _within_the_work_limit(room)),
    ),
    "few elements under many namespaces": Costly(*CHANGED, lambda room: _within_the_work_limit(room, 22, 105)),
    "at every limit": Costly(*TOO_MUCH_WORK, _at_every_limit),
    "at every limit, in two encodings": Costly(
        *TOO_MUCH_WORK, lambda room: _at_every_limit(room).replace("'UTF-8'", "'latin1'")
    ),
    "at every limit, with many candidates": Costly(*TOO_MUCH_WORK, _at_every_limit, is_inline=True),
}


def _timed(costly: Costly, size: int) -> str:
    request, outcome = costly.request(size), "accepted"
    start = time.process_time()
    try:
        (check_request if costly.is_inline else check_file)(request, "cp1250")
    except GatewayError as error:
        outcome = error.code
    return f"{(time.process_time() - start) * 1000:9,.1f} ms {outcome:14}"


if __name__ == "__main__":
    check_file(OVERHEARD.encode())  # compiles the schemas
    print(f"{'CPU time':38}", *(f"{size:12,} {'bytes':14}" for size in SIZES))
    for name, costly in COSTLY.items():
        print(f"{name:38}", *(_timed(costly, size) for size in SIZES))
