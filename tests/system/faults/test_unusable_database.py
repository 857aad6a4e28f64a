"""A database that cannot be used gets a sentence that says what to do."""

import psycopg
import pytest

from domain.errors import Conflict
from gateway.site.folder import create_site


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"not SQLite" * 500,
        lambda content: content[:9000],
        lambda content: content[:4096].ljust(len(content), b"x"),
    ],
    ids=["another file", "cut short", "overwritten"],
)
def test_a_damaged_file_is_named_by_every_command(new_centre, tmp_path, damage):
    centre = new_centre()
    centre.database.close()
    file = centre.site.folder / "gateway.db"
    file.write_bytes(damage(file.read_bytes()))

    for command in (["serve"], ["backup", tmp_path / "out.zip"], ["unit", "list"], ["audit", "verify"], ["doctor"]):
        done = centre.cli(*command, succeeds=False)
        assert "restore the last backup" in " ".join((done.stdout + done.stderr).split()), command


def test_init_says_which_right_is_missing(own_cluster, tmp_path):
    own_cluster.sql("CREATE ROLE plain LOGIN")
    url = own_cluster.new_database()
    values = {"destination": "112", "timezone": "UTC", "database": url.replace("postgres@", "plain@")}
    with pytest.raises(Conflict, match="run CREATE EXTENSION postgis"):
        create_site(tmp_path, values)
    with psycopg.connect(url) as administrator:
        administrator.execute("CREATE EXTENSION postgis")
    with pytest.raises(Conflict, match="may not create tables"):
        create_site(tmp_path, values)
    own_cluster.sql(f"ALTER DATABASE {url.rpartition('/')[2]} OWNER TO plain")
    assert create_site(tmp_path, values).key_file.exists()
