"""A message as partners really write it gives the same result as a clean one."""

from datetime import UTC, datetime
from xml.sax.saxutils import escape

import pytest
import shapely
from pyproj import Transformer

from domain.clock import in_utc
from gateway.markup.numbers import read_number
from gateway.markup.times import read_time
from tests.support.messages import MADRID, PALMA, envelope, operation, resource

NAME = "Ambulància 7 €"


def saved_as(message, codec, declared):
    declaration = f'<?xml version="1.0" encoding="{declared}"?>' if declared else ""
    return (declaration + message.decode().partition("?>")[2]).encode(codec, "xmlcharrefreplace")


@pytest.mark.parametrize(
    ("codec", "declared", "charset"),
    [
        ("utf-8", None, None),
        ("utf-8-sig", "UTF-8", None),
        ("utf-16", "UTF-16", None),
        ("utf-16-be", "UTF-16", None),
        ("utf-16-le", None, "utf-8"),
        ("latin-1", "ISO-8859-1", None),
        ("iso-8859-15", "ISO-8859-15", None),
        ("cp1252", "windows-1252", None),
        ("iso-8859-15", "ISO-8859-15", "utf-8"),
        ("iso-8859-15", "ISO-8859-15", "iso-8859-1"),
        ("iso-8859-15", "ISO-8859-1", "iso-8859-15"),
        ("cp1252", "UTF-8", "windows-1252"),
        ("cp1252", None, "windows-1252"),
        ("utf-8", "ISO-8859-15", None),
        ("utf-8", "utf-16", "utf-8"),
        ("utf-8", "UTF-8", "no-such-charset"),
    ],
)
def test_encodings(gateway, sender, codec, declared, charset):
    content_type = f"text/xml; charset={charset}" if charset else "text/xml"

    assert gateway.post("/edxl", saved_as(sender.signed(), codec, declared), content_type).outcome == "accepted"
    assert gateway.units_of(sender)["ECO-610"]["name"] == NAME


@pytest.mark.parametrize(
    ("codec", "declared", "charset"),
    [("utf-16", "UTF-16", "utf-8"), ("cp1252", None, "cp1252"), ("iso-8859-15", "ISO-8859-15", "utf-8")],
)
def test_the_soap_envelopes_own_encoding(gateway, sender, codec, declared, charset):
    request = envelope(operation("SubmitText", message=escape(sender.signed().decode())))
    content = saved_as(f"?>{request}".encode(), codec, declared)

    assert gateway.post("/soap/intake", content, f"text/xml; charset={charset}").outcome == "accepted"
    assert gateway.units_of(sender)["ECO-610"]["name"] == NAME


def test_padding_letter_case_and_prefixes(gateway, sender):
    gateway.submit(sender.signed(resource(status="X", at=(39.57, 2.66))))
    text = sender.update(resource(" eco-610\n", " b ", x=" 2,650286 ", y="\t39,564605"))
    for clean in ("Actual", "Report", "CLASSIFIED AND SENSITIVE", "061 PALMA", "112Balears", sender.sender_id):
        text = text.replace(f">{clean}<", f">\n  {clean.swapcase()} <")
    text = text.replace("<dateTimeSent>", "<dateTimeSent> ").replace("other", "ns2").replace("DE:1.01", "DE:1.0")
    answer = gateway.submit(sender.sign(text))

    assert (answer.units, answer.warnings) == (["applied"], "")
    assert {code: unit["status"] for code, unit in gateway.units_of(sender).items()} == {"ECO-610": "available"}
    assert gateway.position_of(sender) == PALMA


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("39,5646", 39.5646),
        ("39,565", 39.565),
        ("-0.5", -0.5),
        ("+2.", 2),
        ("4.3795E6", 4_379_500),
        ("4.379.512,5", 4_379_512.5),
        ("4,379,512.5", 4_379_512.5),
        ("469.958,25", 469_958.25),
        ("4 379 512", 4_379_512),
        *((text, None) for text in ("", "inf", "1e999", "1_0", "39.5N", "39.56.46", "39°", "1,234,5")),
    ],
)
def test_numbers(text, number):
    assert read_number(text) == number


@pytest.mark.parametrize(
    "text",
    [
        "01/02/2026 20:05:00",
        "1/2/2026 20:05",
        "01-02-2026 20:05:00",
        "01.02.2026 20.05.00",
        "01/02/26  20:05:00.000",
        "01/02/2026, 8:05:00 p. m.",
        "1/2/2026 08:05 PM",
        "2026-02-01 20:05:00",
        "2026-02-01T20:05:00",
        "2026/02/01 20:05:00",
        "20260201200500",
        "2026-02-01T19:05:00Z",
        "01/02/2026 21:05:00 +0200",
        "01/02/2026 19:05:00 UTC",
    ],
)
def test_header_dates(text):
    sent = datetime(2026, 2, 1, 19, 15, tzinfo=UTC)

    assert in_utc(read_time(text), MADRID, sent) == datetime(2026, 2, 1, 19, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["12/31/2026 10:00:00", "01/02/2026", "yesterday", "01/02/0001 00:00", "1/2/2026 25:00"]
)
def test_an_unreadable_header_date_is_named_and_not_guessed(gateway, sender, text):
    answer = gateway.submit(sender.signed(header_date=text))

    assert answer.units == ["applied"]
    assert f"header/date '{text}'" in answer.warnings


@pytest.mark.parametrize("hour", [0, 1])
def test_the_repeated_autumn_hour_takes_the_nearer_reading(hour):
    sent = datetime(2026, 10, 25, hour, 40, tzinfo=UTC)

    assert in_utc(read_time("25/10/2026 02:30:00"), MADRID, sent) == sent.replace(minute=30)


def projected(epsg, at=PALMA):
    x, y = Transformer.from_crs(4326, epsg, always_xy=True).transform(at[1], at[0])
    return {"x": f"{x:.2f}", "y": f"{y:.2f}"}


@pytest.mark.parametrize(
    ("epsg", "zone", "datum", "agency_crs"),
    [
        (25831, "31", "ETRS89", None),
        (25831, "31 n", "etrs-89", None),
        (25831, "31S", "ETRS 89", None),
        (32631, "31s", "WGS-84", None),
        (32631, "31T", "wgs84", None),
        (32631, "31", "WGS84", None),
        (23031, "31N", "ED50", None),
        (25830, "30", "ETRS89", None),
        (23030, "30S", "ed_50", None),
        (25831, " ", " ", "EPSG:25831"),
        (3857, "", "", "EPSG:3857"),
        (23031, "", "ED50", "EPSG:25831"),
        (23030, "30", "", "EPSG:23031"),
        (25831, "31", "ETRS89", "EPSG:23030"),
    ],
)
def test_utm_agrees_with_proj(gateway, epsg, zone, datum, agency_crs):
    partner = gateway.centre.add_partner(crs=agency_crs)
    answer = gateway.submit(partner.signed(resource(zone=zone, datum=datum, **projected(epsg))))

    assert (answer.units, answer.warnings) == (["applied"], "")
    assert gateway.position_of(partner) == pytest.approx(PALMA, abs=2e-6)


def test_ed50_is_about_200_metres_from_the_others(gateway, sender):
    gateway.submit(sender.signed(resource(zone="31", datum="ED50", **projected(25831))))

    assert 0.0008 < PALMA[0] - gateway.position_of(sender)[0] < 0.002


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"zone": "31"}, "need a UTM zone"),
        ({"zone": "CET", "datum": "ED50"}, "not a UTM zone"),
        ({"zone": "61", "datum": "WGS84"}, "not a UTM zone"),
        ({"zone": "31", "datum": "NAD27"}, "datum 'NAD27'"),
        ({"zone": "31", "datum": "ETRS89", "x": "4379512", "y": "469958"}, "look swapped"),
        ({"zone": "31", "datum": "ETRS89", "x": "469.958"}, "neither both degrees nor both metres"),
    ],
)
def test_unusable_metres(gateway, sender, fields, reason):
    answer = gateway.submit(sender.signed(resource(**projected(25831) | fields)))

    assert (answer.units, gateway.position_of(sender)) == (["partial"], None)
    assert reason in answer.reasons


def test_the_sites_regions_settle_what_s_means(new_centre):
    centre, santiago = new_centre(), (-33.45, -70.66)
    server, partner = centre.serve_in_process(), centre.add_partner()
    report = resource(zone="19S", datum="WGS84", **projected(32719, santiago))
    assert "southern hemisphere" in server.submit(partner.signed(report)).reasons

    centre.add_regions({"Santiago": shapely.box(-71, -34, -70, -33).wkb})
    server.submit(partner.signed(report))
    assert server.position_of(partner) == pytest.approx(santiago, abs=2e-6)
