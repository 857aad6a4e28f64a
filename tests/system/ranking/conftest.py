import random
from contextlib import closing
from types import SimpleNamespace

import pytest

from domain.messages import Submission
from gateway.wiring import Gateway
from routing.coverage.zones import current_zones
from routing.osrm.process import running_osrm
from routing.roads import road_points
from tests.support import needs
from tests.support.messages import resource
from tests.support.sites import Centre, take_in


@pytest.fixture(scope="session")
def andorra(tmp_path_factory):
    """Zones of 2 km, and 14 available units on the roads."""
    with closing(Centre(tmp_path_factory.mktemp("andorra"), stale_seconds=3600)) as centre:
        built = centre.build_map(needs.reference("maps/andorra.osm.pbf"))
        centre.cli("zones", "build", "--size", "2000")
        places = random.Random(6).sample(road_points(built.extract), 60)
        fleet = {f"U{number:02}": places.pop() for number in range(14)}
        message = centre.add_partner("AMB").signed(
            *(resource(code, at=(at.latitude, at.longitude)) for code, at in fleet.items())
        )
        with running_osrm(built) as osrm, closing(Gateway(centre.site, lambda: osrm)) as gateway:
            take_in(gateway, Submission(message))
            yield SimpleNamespace(
                centre=centre,
                gateway=gateway,
                osrm=osrm,
                fleet=fleet,
                places=places,
                zones=current_zones(centre.site.zones),
            )
