from contextlib import closing

import pytest

from tests.support.operations import Services
from tests.support.sites import MALLORCA, Centre


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with closing(Centre(tmp_path_factory.mktemp("soap"))) as centre:
        centre.add_regions(MALLORCA)
        with closing(Services(centre)) as services:
            yield services
