"""Between granian's RSGI and WSGI. Waiting for a client is done on the event loop, so it never holds a thread."""

import asyncio
import io
import sys
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any
from wsgiref.types import WSGIApplication, WSGIEnvironment

from granian.rsgi import HTTPProtocol, ProtocolClosed, ProtocolError, Scope  # type: ignore[attr-defined]

from domain.errors import GatewayError, MalformedXML, Unavailable
from gateway.http import wsgi
from gateway.http.wsgi import Reply, as_fault
from gateway.web.fair_queue import overloaded

Headers = list[tuple[str, str]]
InThread = Callable[[Callable[[], Any]], Awaitable[Any]]

# A body up to this size is always taken, so large ones that arrive slowly cannot crowd out the usual ones.
SMALL_BYTES = 16_384
BUFFER_BYTES = 48 * 1024 * 1024
# A client that is still sending cannot read our refusal, so this much of a refused body is read and dropped.
DRAIN_BYTES = 64 * 1024 * 1024
CHUNK_BYTES = 256 * 1024


def environ_of(scope: Scope) -> WSGIEnvironment:
    server, _, port = scope.server.rpartition(":")
    environ: WSGIEnvironment = {
        "REQUEST_METHOD": scope.method,
        "SCRIPT_NAME": "",
        "PATH_INFO": scope.path.encode().decode("latin-1"),
        "QUERY_STRING": scope.query_string,
        "SERVER_NAME": server,
        "SERVER_PORT": port,
        "SERVER_PROTOCOL": "HTTP/1.1",
        "REMOTE_ADDR": scope.client.rpartition(":")[0].strip("[]"),
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": scope.scheme,
        "wsgi.errors": sys.stderr,
        "wsgi.input_terminated": True,
        "wsgi.multithread": True,
        "wsgi.multiprocess": True,
        "wsgi.run_once": False,
    }
    for name, value in scope.headers.items():
        if "_" not in name:  # X_Forwarded_For would pass a proxy, and here read as X-Forwarded-For
            key = name.upper().replace("-", "_")
            key = key if key in ("CONTENT_TYPE", "CONTENT_LENGTH") else "HTTP_" + key
            environ[key] = f"{environ[key]},{value}" if key in environ else value
    return environ


class Bodies:
    """Reads requests' bodies, within a time for each and an amount of memory for all."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._held = 0

    async def read(self, protocol: HTTPProtocol, environ: WSGIEnvironment, limit: int) -> None:
        """Put the body, or why there is none, where `wsgi.read_body` looks. Follow with `release`."""
        chunks: list[bytes] = []
        try:
            if "CONTENT_LENGTH" in environ or "HTTP_TRANSFER_ENCODING" in environ:
                await self._read_into(chunks, protocol, environ, limit)
            environ[wsgi.BODY] = b"".join(chunks)
        except GatewayError as refusal:
            environ[wsgi.BODY] = refusal.with_traceback(None)

    def release(self, environ: WSGIEnvironment) -> None:
        self._held -= environ.pop("gateway.held", 0)

    async def _read_into(
        self, chunks: list[bytes], protocol: HTTPProtocol, environ: WSGIEnvironment, limit: int
    ) -> None:
        length = environ.get("CONTENT_LENGTH", "")
        declared = int(length) if length.isdecimal() and "HTTP_TRANSFER_ENCODING" not in environ else None
        if declared and declared > max(limit, DRAIN_BYTES):
            raise wsgi.too_large(limit)
        try:
            async with asyncio.timeout(self._seconds):
                if declared is not None and declared <= min(limit, SMALL_BYTES):
                    chunks.append(await protocol())
                else:
                    await self._read_large(chunks, protocol, environ, limit, declared or 0)
        except TimeoutError:
            raise Unavailable(
                f"The request took over {self._seconds:g} s to arrive. Nothing was stored; send it again."
            ) from None
        except (ProtocolError, ProtocolClosed):
            raise _cut_short() from None
        if sum(map(len, chunks)) < (declared or 0):
            raise _cut_short()

    async def _read_large(
        self, chunks: list[bytes], protocol: HTTPProtocol, environ: WSGIEnvironment, limit: int, declared: int
    ) -> None:
        size, has_room = 0, True
        async for chunk in protocol:
            size += len(chunk)
            has_room = has_room and (size <= SMALL_BYTES or self._held + len(chunk) <= max(limit, BUFFER_BYTES))
            if has_room and max(size, declared) <= limit:
                chunks.append(chunk)
                self._held += len(chunk)
                environ["gateway.held"] = size
            else:
                chunks.clear()
                self.release(environ)
                if size > max(limit, DRAIN_BYTES):
                    break
        if max(size, declared) > limit:
            raise wsgi.too_large(limit)
        if not has_room:
            raise overloaded()


def call(application: WSGIApplication, environ: WSGIEnvironment) -> Reply:
    """Run the application, and take the start of its body, which is usually all of it."""
    body = environ[wsgi.BODY]
    started: list[Any] = []
    environ["wsgi.input"] = io.BytesIO(body if isinstance(body, bytes) else b"")

    def start_response(status: str, headers: Headers, _error: object = None) -> Callable[[bytes], object]:
        started[:] = int(status[:3]), headers
        return len

    content = application(environ, start_response)
    rest, close = iter(content), getattr(content, "close", None)
    start = _next_chunk(rest)
    status, headers = started
    is_whole = len(start) < CHUNK_BYTES or ("Content-Length", str(len(start))) in headers
    if is_whole and close:
        close()
    return Reply(status, headers, start) if is_whole else Reply(status, headers, start, rest, close)


async def send(protocol: HTTPProtocol, reply: Reply, in_thread: InThread, stall_seconds: float) -> None:
    if reply.rest is None:
        protocol.response_bytes(reply.status, reply.headers, reply.body)
        return
    stream = protocol.response_stream(reply.status, reply.headers)
    chunk, rest = reply.body, _marking_failure(reply.rest)
    try:
        with suppress(ProtocolError, ProtocolClosed, TimeoutError):
            while chunk:
                async with asyncio.timeout(stall_seconds):
                    await stream.send_bytes(chunk)
                chunk = await in_thread(lambda: _next_chunk(rest))
    finally:
        if reply.close:
            await in_thread(reply.close)


def _marking_failure(content: Iterator[bytes]) -> Iterator[bytes]:
    """The status has gone already, so only the content can say that a download is not whole."""
    try:
        yield from content
    except Exception as error:
        yield b"\nINCOMPLETE. " + wsgi.plain_refusal(as_fault(error)).body


def _next_chunk(content: Iterable[bytes]) -> bytes:
    pieces, size = [], 0
    for piece in content:
        pieces.append(piece)
        size += len(piece)
        if size >= CHUNK_BYTES:
            break
    return b"".join(pieces)


def _cut_short() -> MalformedXML:
    return MalformedXML("The request's body is cut short.")
