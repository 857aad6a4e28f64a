import pytest

from tests.support import needs
from tests.support.roads import MappedSite


@pytest.fixture
def mapped_site(new_centre):
    made = []

    def make(extract, engine="sqlite", **settings):
        made.append(MappedSite(new_centre(engine, **settings), extract))
        return made[-1]

    yield make
    for site in made:
        site.close()


@pytest.fixture
def town(mapped_site, islands_extract):
    return mapped_site(islands_extract)


@pytest.fixture
def andorra(mapped_site):
    return mapped_site(needs.reference("maps/andorra.osm.pbf"), stale_seconds=3600)
