"""A request's body, credentials and address, straight from WSGI: the SOAP paths need nothing heavier."""

import base64
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address
from wsgiref.types import StartResponse, WSGIEnvironment

from domain.errors import GatewayError, MalformedXML, TooLarge
from domain.text import quote

CHARSET = re.compile(r"""charset\s*=\s*["']?([\w.:-]{1,40})""", re.IGNORECASE | re.ASCII)
HOST = re.compile(r"(?:[\w.-]{1,253}|\[[0-9a-fA-F:.]{2,45}\])(?::\d{1,5})?", re.ASCII)
CHUNK_BYTES = 65_536
# A client that is still sending cannot read our refusal, so this much of an oversized body is read and dropped.
DRAIN_BYTES = 64 * 1024 * 1024

STATUS_OF_FAULT = {
    "Unauthorized": 401,
    "Forbidden": 403,
    "UnknownSender": 403,
    "BadSignature": 403,
    "WeakAlgorithm": 403,
    "CertificateExpired": 403,
    "NotFound": 404,
    "Conflict": 409,
    "DuplicateID": 409,
    "TooLarge": 413,
    "RateLimited": 429,
    "Unavailable": 503,
}
HEADERS_OF_STATUS = {
    401: [("WWW-Authenticate", 'Basic realm="edxl-gateway"')],
    405: [("Allow", "GET, POST")],
    429: [("Retry-After", "1")],
    503: [("Retry-After", "1")],
}


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    content_type: str
    body: bytes

    def send(self, start_response: StartResponse) -> Iterable[bytes]:
        headers = [("Content-Type", self.content_type), ("Content-Length", str(len(self.body)))]
        start_response(
            f"{self.status} {HTTPStatus(self.status).phrase}", headers + HEADERS_OF_STATUS.get(self.status, [])
        )
        return [self.body]


def status_of(error: GatewayError) -> int:
    return STATUS_OF_FAULT.get(error.code, 400)


def read_body(environ: WSGIEnvironment, limit: int) -> bytes:
    """The body, inflated. The limit holds both before and after inflation."""
    stream, chunks, size = environ["wsgi.input"], [], 0
    declared = environ.get("CONTENT_LENGTH") or ""
    if declared.isdecimal() and int(declared) > max(limit, DRAIN_BYTES):
        raise _too_large(limit)
    while size <= max(limit, DRAIN_BYTES) and (chunk := stream.read(CHUNK_BYTES)):
        size += len(chunk)
        if size <= limit:
            chunks.append(chunk)
    if size > limit:
        raise _too_large(limit)
    return _inflated(b"".join(chunks), environ.get("HTTP_CONTENT_ENCODING", "").strip().lower(), limit)


def charset_of(environ: WSGIEnvironment) -> str | None:
    match = CHARSET.search(environ.get("CONTENT_TYPE", ""))
    return match[1].lower() if match else None


def address_of(environ: WSGIEnvironment) -> str:
    return str(environ.get("REMOTE_ADDR", ""))


def address_behind(proxies: Sequence[IPv4Network | IPv6Network], environ: WSGIEnvironment) -> str:
    """The nearest hop that is not one of our proxies. Anything further back is the client's own claim."""
    nearest = address_of(environ)
    for hop in (nearest, *reversed(environ.get("HTTP_X_FORWARDED_FOR", "").split(","))):
        try:
            address = plain_address(hop.strip())
        except ValueError:
            break
        nearest = str(address)
        if not any(address in network for network in proxies):
            break
    return nearest


def plain_address(text: str) -> IPv4Address | IPv6Address:
    """A socket that listens on both families shows IPv4 clients as ::ffff:a.b.c.d."""
    address = ip_address(text)
    return address.ipv4_mapped or address if isinstance(address, IPv6Address) else address


def secret_of(environ: WSGIEnvironment) -> str | None:
    """The token, from Bearer or from the password of Basic."""
    scheme, _, credentials = str(environ.get("HTTP_AUTHORIZATION", "")).strip().partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2].decode()
        except ValueError:
            return None
    return None


def base_url(environ: WSGIEnvironment, configured: str | None) -> str:
    """A server bound to every interface has no one address, so it answers with the name that it was called by."""
    if configured:
        return configured
    host = environ.get("HTTP_HOST", "")
    return f"{environ['wsgi.url_scheme']}://{host if HOST.fullmatch(host) else 'localhost:' + environ['SERVER_PORT']}"


def _inflated(body: bytes, encoding: str, limit: int) -> bytes:
    if encoding in ("", "identity"):
        return body
    if encoding not in ("gzip", "x-gzip", "deflate"):
        raise MalformedXML(f"Content-Encoding {quote(encoding)} is not supported. Use gzip, or none.")
    inflater = zlib.decompressobj(wbits=zlib.MAX_WBITS | 32)  # takes a gzip or a zlib header
    try:
        content = inflater.decompress(body, limit + 1)
    except zlib.error:
        raise MalformedXML(f"The body is not valid {encoding}, though Content-Encoding says that it is.") from None
    if len(content) > limit:
        raise _too_large(limit)
    if not inflater.eof or inflater.unused_data.strip(b"\0\r\n"):
        raise MalformedXML(f"The {encoding} body is cut short, or has data after its end.")
    return content


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The request is over {limit:,} bytes. Split it.")
