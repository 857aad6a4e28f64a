"""Oversized, over-compressed and costly requests, against a worker whose memory is capped. `fuzz.costly` times them."""

import gzip
import re
import socket
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPResponse
from pathlib import Path

import psutil
import pytest

from domain.errors import TooLarge
from domain.messages import Submission, SubmissionFormat
from fuzz import centre as fuzzed
from fuzz.costly import COSTLY, DOUBTFUL, SIZES
from gateway.edxl.candidates import candidate_documents
from gateway.markup.limits import is_light
from gateway.markup.parsing import parse
from tests.support.messages import Partner, envelope, operation, resource
from tests.support.sites import Centre

MB = 1024 * 1024
SMALL, LARGE = SIZES
PATHS = ("/edxl", "/soap/intake")
ALLOWED_GROWTH = 200 * MB
# These are canonicalised in full, which at 2 MiB on a busy machine could outlast the time allowed for an answer.
WITHIN_LIMITS = [name for name, costly in COSTLY.items() if "changed" in costly.cause]


def peak_memory(process):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024


@pytest.fixture(scope="module")
def capped_server(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("needs Linux, to cap another process's memory")
    with closing(Centre(tmp_path_factory.mktemp("limits"))) as centre:
        partner = centre.add_partner(fuzzed.AGENCY.code, fuzzed.IDENTITY)
        server = centre.serve()
        assert server.submit(partner.signed()).outcome == "accepted"
        (worker,) = server.children("spawn_main")
        cap = worker.memory_info().data + 1024 * MB  # counts threads' stacks too, so it is only the backstop
        worker.rlimit(psutil.RLIMIT_DATA, (cap, cap))
        yield server, partner, worker, peak_memory(worker)


@pytest.fixture
def capped(capped_server):
    """After each test the same worker still takes a message, and has never grown much."""
    server, partner, worker, at_first = capped_server
    yield server
    assert server.submit(partner.signed()).outcome == "accepted"
    assert server.children("spawn_main") == [worker]
    assert peak_memory(worker) - at_first < ALLOWED_GROWTH
    assert "Traceback" not in server.log


@pytest.mark.parametrize("path", PATHS)
def test_a_huge_declared_length_is_refused_before_any_body(capped, path):
    with socket.create_connection(("127.0.0.1", capped.port), 60) as connection:
        connection.sendall(f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {10**12}\r\n\r\n".encode())
        with closing(HTTPResponse(connection)) as response:
            response.begin()
            assert b"TooLarge" in response.read()


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("headers", [{"Content_Length": str(60 * MB)}, {}], ids=["declared", "chunked"])
def test_oversized_bodies_are_not_kept(capped, path, headers):
    def send(_):
        return capped.post(path, (b" " * MB for _ in range(60)), **headers).fault

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(send, range(4))) == {"TooLarge"}


@pytest.fixture(scope="module")
def bomb():
    """1.5 GiB of spaces in under 2 MiB. After a full flush, a block can simply be repeated."""
    packer = zlib.compressobj(9, wbits=31)
    first, block = (packer.compress(b" " * MB) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    return first + block * 1535


@pytest.mark.parametrize("path", PATHS)
def test_a_bomb_is_not_inflated(capped, path, bomb):
    assert len(bomb) < LARGE
    assert capped.post(path, bomb, Content_Encoding="gzip").fault == "TooLarge"


@pytest.mark.parametrize(
    ("piece", "count", "cause"),
    [
        ("<a>", 90_000, "64 levels"),
        ("<a>", 2_000_000, "100,000 elements"),
        ("<a/>b", 1_200_000, "100,000 elements"),
        ("<a" + "".join(f" {name}= ''" for name in "bcdefghijklmnopqrstuvwxyz") + "/>", 39_000, "100,000 elements"),
    ],
    ids=["deep", "deeper", "elements", "attributes"],
)
def test_a_small_gzip_of_a_huge_tree_is_not_built(capped, piece, count, cause):
    request = gzip.compress(envelope(operation("SubmitXml", message=piece * count)).encode(), 1)
    answer = capped.post("/soap/intake", request, Content_Encoding="gzip")

    assert answer.fault == "TooLarge"
    assert cause in answer.text


@pytest.mark.parametrize("name", COSTLY)
def test_costly_input_from_a_sender_without_a_key(capped, name):
    costly = COSTLY[name]
    request = costly.request(SMALL if name in WITHIN_LIMITS else LARGE)
    answer = capped.post("/soap/intake" if costly.is_inline else "/edxl", request)

    assert answer.fault == costly.fault
    assert costly.cause in answer.text


def test_the_largest_honest_message_is_within_the_limits():
    partner = Partner(fuzzed.AGENCY.code, fuzzed.IDENTITY)
    message = partner.signed(*(resource(f"U{number}") for number in range(2000)))

    assert len(fuzzed.check_request(fuzzed.inline(message, DOUBTFUL)).reports) == 2000


def declaring(count):
    return "".join(f' xmlns:n{number}="u:u"' for number in range(count))


@pytest.mark.parametrize(
    ("document", "limit"),
    [
        (lambda count: "<a>" + "<b></b>" * (count - 1) + "</a>", 100_000),
        (lambda count: "<a><b" + "".join(f' c{number}=""' for number in range(count)) + "/></a>", 32),
        (lambda count: f"<a{declaring(16)}>" + f"<b{declaring(count - 16)}/>" * 50 + "</a>", 32),
        (lambda count: f'<a xmlns="{"u:":u<{count}}"/>', 256),
        (lambda count: f"<a xmlns:n{' ' * 20}={' ' * 300}'{'u:':u<{count}}'/>", 256),
        (lambda count: f"<a xmlns{' ' * 50}='{'u:':u<{count}}'/>", 256),
        (lambda count: f'<a xmlns:{"p" * count}="u:u"/>', 32),
        (lambda count: "<a>" * (count - 1) + "<a/>" + "</a>" * (count - 1), 64),
    ],
    ids=["elements", "attributes", "declarations", "namespace", "spaced", "default, spaced", "prefix", "depth"],
)
def test_each_limit_is_where_the_manual_says(document, limit):
    assert parse(document(limit), 64) is not None
    with pytest.raises(TooLarge, match=f"{limit:,}"):
        parse(document(limit + 1), 64)


@pytest.mark.parametrize(
    ("piece", "count", "expected"), [("<a/>", 0, 16), ("<a/>", 4000, 4), (f"<a/>{'':20}", 60_000, 3)]
)
def test_a_dense_or_huge_document_gets_fewer_readings(piece, count, expected):
    message = fuzzed.signed_update().replace(b"</xmlContent>", piece.encode() * count + b"</xmlContent>")

    assert (
        sum(1 for _ in candidate_documents(Submission(fuzzed.inline(message, DOUBTFUL), SubmissionFormat.SOAP), 64))
        == expected
    )


def test_only_a_plain_message_is_checked_on_the_event_loop():
    assert is_light(fuzzed.signed_update())
    assert not [name for name in WITHIN_LIMITS if is_light(COSTLY[name].request(SMALL))]
    assert not is_light(f"<a{declaring(30)}/>".encode())
    assert not is_light(f"<a{declaring(30)}/>".encode("utf-16"))
