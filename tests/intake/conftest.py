import pytest


@pytest.fixture
def gateway(shared_server):
    """For what happens before the database is reached, where one engine is enough."""
    return shared_server("sqlite")


@pytest.fixture
def sender(gateway):
    return gateway.centre.add_partner(allow_sha1=True)
