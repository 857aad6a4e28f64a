from contextlib import ExitStack, closing

import pytest

from tests.conftest import MALLORCA
from tests.support.console import SETTINGS, Console
from tests.support.sites import Centre


@pytest.fixture(scope="session")
def console_on(request, tmp_path_factory):
    """One running gateway an engine, with no map."""
    consoles = {}

    def on(engine):
        if engine not in consoles:
            url = request.getfixturevalue("cluster").new_database() if engine == "postgis" else None
            centre = stack.enter_context(closing(Centre(tmp_path_factory.mktemp("console"), url, **SETTINGS)))
            centre.add_regions(MALLORCA)
            consoles[engine] = stack.enter_context(closing(Console(centre.serve())))
        return consoles[engine]

    with ExitStack() as stack:
        yield on
    assert not [console.server.log for console in consoles.values() if "Traceback" in console.server.log]


@pytest.fixture
def console(console_on):
    return console_on("sqlite")


@pytest.fixture
def each_console(console_on, engine):
    """For what depends on the database."""
    return console_on(engine)
