"""A unit's position as GML in EDXL-RM."""

import pytest

from tests.integration.intake.reports import NEARBY, outcomes, seen, send_rm
from tests.support.messages import rm_resource


@pytest.mark.parametrize(
    "point",
    [
        "<gml:coordinates>39.57,2.66</gml:coordinates>",
        "<gml:coordinates> 39.57, 2.66, 12 </gml:coordinates>",
        '<gml:coordinates cs=";" decimal=",">39,57;2,66</gml:coordinates>',
        '<gml:coordinates cs=" " ts=";">39.57 2.66</gml:coordinates>',
    ],
)
def test_gml_coordinates_are_read(room, point):
    assert outcomes(send_rm(room, rm_resource("U1", location=f"<gml:Point>{point}</gml:Point>"))) == ["applied"]
    assert seen(room) == ("available", NEARBY)


@pytest.mark.parametrize(
    ("location", "reason"),
    [
        ("<gml:LineString><gml:coordinates>39.57,2.66 39.58,2.67</gml:coordinates></gml:LineString>", "not one"),
        ("<gml:Polygon><gml:posList>39.5 2.6 39.6 2.6 39.6 2.7</gml:posList></gml:Polygon>", "no gml:Point"),
        ("<gml:Point><gml:coord><gml:X>2.6</gml:X><gml:Y>39.5</gml:Y></gml:coord></gml:Point>", "no gml:Point"),
    ],
)
def test_a_location_that_is_not_read_is_named(room, location, reason):
    (result,) = send_rm(room, rm_resource("U1", location=location)).units

    assert (result.outcome, reason in result.reason) == ("partial", True)
