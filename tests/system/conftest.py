import pytest

from tests.support.sites import shared_servers


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory, site_database):
    """Here it is the real `serve` command, with two workers."""
    with shared_servers(tmp_path_factory, site_database, lambda centre: centre.serve(workers=2)) as server_on:
        yield server_on
