"""What fuzzing the readers found, and that the fuzzer's targets still reach them."""

import encodings
import json
import re
import struct
import unicodedata
import zipfile
from random import Random

import pytest
import zstandard

from certs.certificates import read_certificate
from domain.errors import Conflict, InvalidArgument, MalformedXML, TooLarge
from domain.text import fold, words
from fuzz.centre import IDENTITY
from fuzz.files import evidence, shapefile_parts, zipped
from fuzz.target import as_file
from fuzz.targets import TARGETS
from gateway.audit.bundle import verify_bundle
from gateway.markup.decoding import decodings
from gateway.markup.parsing import parse, text_of
from gateway.markup.times import read_time
from storage.backup.archives import Archive
from tests.support.files import read_regions
from tests.support.messages import envelope, operation


@pytest.mark.filterwarnings("ignore:invalid value")  # from shapely, about a NaN that is then refused
@pytest.mark.parametrize("name", TARGETS)
def test_a_target_accepts_its_seeds_and_survives_their_mutations(name):
    target, random = TARGETS[name], Random(0)
    seeds = target.seeds()
    assert seeds
    for seed in seeds:
        target.read(seed)
    for seed in (b"", seeds[0][: len(seeds[0]) // 2]):
        target.run(seed)
    for _ in range(30 if target.mutate else 0):
        target.run(target.mutate(seeds[0], random, lambda text: text[::-1]))


@pytest.mark.parametrize("start", ["\ufeff\ufeff", '<?xml version="1.0"?>\ufeff'])
def test_a_doctype_cannot_hide_behind_a_byte_order_mark(start):
    with pytest.raises(MalformedXML, match="DOCTYPE"):
        parse(start + '<!DOCTYPE a [<!ENTITY b "c">]><a d="&b;"/>', 64)


def test_a_bad_byte_after_a_byte_order_mark_is_the_one_named():
    with pytest.raises(MalformedXML, match="0xE0 on line 2"):
        next(decodings(b"\xef\xbb\xbf<a>\n\xe0</a>"))


def test_a_senders_charset_is_never_looked_for_or_remembered(monkeypatch):
    monkeypatch.setattr(encodings, "_cache", remembered := {})

    assert list(decodings(b"<a/>", "no-such-charset")) == ["<a/>"]
    assert remembered == {}


@pytest.mark.parametrize(
    "name", ["ISO-8859-1", "latin1", "ISO8859_1", "iso-8859-15", "Latin9", "Windows-1252", "CP1252"]
)
def test_the_usual_names_of_an_encoding_are_known(name):
    assert list(decodings(b"<a>\xe0</a>", name)) == ["<a>à</a>"]


def test_text_is_read_around_instructions():
    assert text_of(parse("<r><a> E<?p q?>C<b>O</b>-1 </a>tail</r>", 64)[0]) == "ECO-1"


def test_a_long_run_of_accents_is_never_sorted(monkeypatch):
    normalize, lengths = unicodedata.normalize, []
    monkeypatch.setattr(unicodedata, "normalize", lambda form, text: lengths.append(len(text)) or normalize(form, text))
    accents = "A" + "\u0301" * 2000 + "\u0316" * 2000

    assert (fold(accents), words(accents), fold("A\u0301")) == (accents.lower(), ["a"], "á")
    assert max(lengths) == 2


@pytest.mark.parametrize(
    ("hour", "expected"),
    [
        ("15:00 AM", None),
        ("37:00 PM", None),
        ("24:30", None),
        ("24:00", "02 00:00"),
        ("12:30 AM", "01 00:30"),
        ("15:00 PM", "01 15:00"),
    ],
)
def test_an_hour_that_could_mean_two_moments_is_not_guessed(hour, expected):
    time = read_time(f"01/02/2026 {hour}")

    assert (time and f"{time:%d %H:%M}") == expected


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"\xa0\x03\x02\x01\x02", b"\xa0\x03\x02\x01\x07"),
        (b"\x02\x82\x01\x01\x00", b"\x04\x82\x01\x01\x00"),
        (b"\x0c\x04fuzz", b"\x0c\x04\xffuzz"),
        (b"\x0c\x04fuzz", b"\x03\x04\x00uzz"),
    ],
    ids=["version", "key", "name's text", "name's type"],
)
def test_a_damaged_certificate(old, new):
    with pytest.raises(InvalidArgument, match="certificate"):
        read_certificate(IDENTITY.certificate.der.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        '{"type": "Feature", "properties": 1, "geometry": {"type": "Point", "coordinates": [1, 2]}}',
        '{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 1' + "0" * 400 + "]}}",
        "[" * 100_000,
    ],
    ids=["properties", "huge number", "deep"],
)
def test_odd_geojson(text):
    with pytest.raises(InvalidArgument, match=r"odd\.json"):
        read_regions(as_file("odd.json", text.encode()), "name")


def patched(content, marker, offset, layout, value):
    changed, start = bytearray(content), 0
    while (start := content.find(marker, start) + 1) > 0:
        struct.pack_into(layout, changed, start - 1 + offset, value)
    return bytes(changed)


MEMBER, END = b"PK\1\2", b"PK\5\6"
ZIP_DAMAGE = {
    "a password": (lambda files: patched(zipped(files), MEMBER, 8, "<H", 1), InvalidArgument),
    "a later version": (lambda files: patched(zipped(files), MEMBER, 6, "<H", 99), InvalidArgument),
    "an offset before the start": (lambda files: patched(zipped(files), END, 16, "<I", 2**30), InvalidArgument),
    "bzip2, which inflates all at once": (lambda files: zipped(files, zipfile.ZIP_BZIP2), InvalidArgument),
    "a bomb": (lambda files: patched(zipped(files), MEMBER, 24, "<I", 2**31), TooLarge),
}


@pytest.mark.parametrize("case", ZIP_DAMAGE)
def test_a_damaged_zip(case):
    damaged, fault = ZIP_DAMAGE[case]
    with zipfile.ZipFile(as_file("whole.zip", evidence().bundle)) as whole:
        bundle = {name: whole.read(name) for name in whole.namelist()}

    with pytest.raises(fault):
        read_regions(as_file("damaged.zip", damaged(shapefile_parts())), "name")
    with pytest.raises(fault):
        verify_bundle(as_file("damaged.zip", damaged(bundle)), evidence().certificate)


@pytest.mark.parametrize(
    "change",
    [
        {"actor": "\ud800"},
        {"sequence": "1"},
        {"subjects": [[]]},
        {"time": "2026-01-01"},
        {"time": "0001-01-01T00:00+14:00"},
    ],
    ids=ascii,
)
def test_an_archived_entry_of_the_wrong_form(change):
    line = json.dumps(json.loads(evidence().archive.splitlines()[0]) | change)

    with pytest.raises(Conflict, match="damaged"):
        list(Archive(as_file("odd.zst", zstandard.compress(line.encode())), 1, 1).read())


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig"])
def test_a_projection_with_an_accent_in_its_name(encoding):
    parts = shapefile_parts()
    parts["a.prj"] = parts["a.prj"].decode().replace("GCS_WGS_1984", "Bogotá").encode(encoding)

    assert list(read_regions(as_file("accent.zip", zipped(parts)), "name")) == ["Mallorca"]


@pytest.mark.parametrize("name", ["latitude", "count"])
@pytest.mark.parametrize("text", ["95%", "%s", "%(a)s", "%2000000000s", "%99999999999999999999s"])
def test_a_percent_sign_in_a_number_is_only_text(name, text):
    request = envelope(operation("FindClosestUnits", **{"latitude": 39.5, "longitude": 2.6, name: text}))

    with pytest.raises(InvalidArgument, match=f"{name} on line 1 is .{re.escape(text)}., which is not a valid"):
        TARGETS["arguments"].read(request.encode())
