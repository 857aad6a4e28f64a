import pytest


@pytest.fixture
def file(tmp_path):
    return tmp_path / "backup.zip"


@pytest.fixture
def database_on(request):
    return lambda engine: request.getfixturevalue("cluster").new_database() if engine == "postgis" else "sqlite"
