"""Positions as people read them out and paste them."""

import pytest
from openlocationcode.openlocationcode import encode
from pyproj import Transformer

from domain.errors import InvalidArgument
from domain.geo import Bounds, Point
from routing.geocoding.coordinates import read_position

PORTO, TOWER = Bounds(-8.8, 41, -8.4, 41.4), Point(41.1457, -8.6146)
EAST, NORTH = map(round, Transformer.from_crs(4326, 25829).transform(41.1457, -8.6146))
CODE = encode(41.1457, -8.6146, 11)


def read(text, bounds=PORTO):
    return read_position(text, bounds, lambda _: None)


@pytest.mark.parametrize(
    "text",
    [
        *("41.1457, -8.6146", "41.1457 -8.6146", "41,1457 -8,6146", "41,1457; -8,6146", "41,1457,-8,6146"),
        *("(41.1457,\N{MINUS SIGN}8.6146)", "lat: 41.1457 lon: -8.6146", "41.1457N 8.6146W", "8.6146° O, 41.1457° N"),
        *(
            "41°08'44.5\"N 8°36'52.6\"W",
            "N 41° 08.742 W 008° 36.876",
            "41º 8,742' N 8º 36,876' O",
            "41 8 44.5 -8 36 52.6",
        ),
        *(f"29T {EAST} {NORTH}", f"UTM 29 N {EAST}mE {NORTH}mN", f"X={EAST} Y={NORTH}", f"{EAST}, {NORTH}"),
        "https://www.google.com/maps/place/Torre/@41.2,-8.5,17z/data=!3m1!4b1!8m2!3d41.1457!4d-8.6146",
        "I am here https://maps.google.com/?q=41.1457%2C-8.6146",
        "https://www.google.com/maps/search/41.1457,+-8.6146?entry=tts",
        "https://www.openstreetmap.org/?mlat=41.1457&mlon=-8.6146#map=12/41.2/-8.5",
        "https://maps.apple.com/?ll=41.1457,-8.6146&q=Dropped%20Pin",
        "https://www.waze.com/live-map/directions?to=ll.41.1457%2C-8.6146",
        *("geo:41.1457,-8.6146?z=17", "geo:0,0?q=41.1457,-8.6146(Home)"),
        *(CODE, f"{CODE[4:].lower()} Porto", f"https://plus.codes/{CODE}"),
    ],
)
def test_each_form_gives_the_same_place(text):
    (found,) = read(text)

    assert (found.is_exact, found.point.meters_to(TOWER) < 5) == (True, True), found


@pytest.mark.parametrize("text", ["41.1457, 8.6146", "-8.6146, 41.1457"])
def test_a_slip_is_offered_for_the_call_taker_to_confirm(text):
    meant, typed = read(text)

    assert (meant.point, meant.is_exact, typed.is_exact) == (TOWER, False, False)


@pytest.mark.parametrize("text", ["41.1 -8.6", "https://www.google.com/maps/@41.1457,-8.6146,12z", "48.8584 2.2945"])
def test_a_rough_or_distant_position_is_not_exact(text):
    assert [place.is_exact for place in read(text)] == [False]


@pytest.mark.parametrize("text", ["Faro 7", "12 14", "N 14 km 3,5", "A-7, 12", "112", "4050-123 Porto", "N 13 E 1 5"])
def test_an_address_is_not_taken_for_a_position(text):
    assert read(text) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("https://maps.app.goo.gl/abcdef", "holds no position"),
        ("41°78'N 8°36'W", "out of range"),
        ("141.1457, -208.6146", "out of range"),
        (f"{EAST} {NORTH}", "need their zone"),
        (CODE[4:], "not complete"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InvalidArgument, match=cause):
        read(text, None)
