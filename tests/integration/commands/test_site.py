"""Setting a site up as the README says, and what a mistake on the way gets."""

import os
import re
import stat

import pytest

from domain.errors import InvalidArgument
from gateway.site.folder import open_site
from gateway.site.settings import Settings
from tests.support import needs
from tests.support.sites import cli

INIT = ["init", "--destination", "112Balears", "--timezone", "Europe/Madrid"]
AGENCY = ["agency", "add", "AMB", "--sender-id", "ops@ambulances.example", "--origin", "061 PALMA", "--cert", "amb.crt"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("operator")
    for command in (INIT, ["keygen", "amb", "--days", "20"], [*AGENCY, "--status", "B=available"]):
        cli(*command, cwd=made)
    return made


def test_a_new_site_keeps_its_secrets_to_its_owner(folder):
    assert [
        stat.S_IMODE((folder / name).stat().st_mode)
        for name in ("site", "site/gateway.key", "site/gateway.toml", "amb.key")
    ] == [0o700, 0o600, 0o600, 0o600]


def test_the_list_warns_of_expiry_and_show_has_the_details(folder):
    assert "expires on" in cli("agency", "list", env=os.environ | {"EDXL_GATEWAY_SITE": str(folder / "site")}).stdout
    assert re.search(r"B=available.*[0-9a-f]{64} +CN=amb", cli("agency", "show", "amb", cwd=folder).stdout, re.DOTALL)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (INIT, "already a site"),
        (["--site", "other", *INIT[:-1], "Madrid"], "not a time zone"),
        ([*INIT, "--site", "other", "--database", "mysql://u:hunter2@127.0.0.1/x"], "postgresql://"),
        ([*INIT, "--site=other", "--database", "postgresql://u:hunter2@127.0.0.1:1/x"], "Connection refused"),
        (["token", "list", "--site", "nowhere"], "no site at nowhere"),
        ([*AGENCY, "--status", "B=available"], "exists"),
        ([*AGENCY[:2], "TWIN", *AGENCY[3:], "--status", "B=available"], "already has the sender ID"),
        ([*AGENCY, "--status", "B=free"], "available, assigned"),
        ([*AGENCY, "--status", "B"], "CODE=STATUS"),
        ([*AGENCY, "--status", "B=busy", "--crs", "UTM"], "EPSG:25831"),
        (["agency", "cert", "add", "AMB", "amb.key"], "private key"),
        (["agency", "cert", "add", "AMB", "gone.crt"], "No such file"),
        (["map", "build", "amb.crt"], "not an OpenStreetMap extract"),
        (["map", "build", "http://127.0.0.1:1/map.pbf"], "could not be downloaded"),
        (["region", "import", "amb.crt"], "not a GIS file"),
        (["closest", "-91", "-3"], "out of range"),
        (["closure", "add", "39.5", "--area", "LINESTRING(2 39, 2.1 39)", "--reason", "Flood"], "needs a longitude"),
        (["keygen", "amb"], "never overwritten"),
    ],
)
def test_a_mistake_gets_a_sentence(folder, command, cause):
    done = cli(*command, succeeds=False, cwd=folder)

    assert cause in done.stderr
    assert done.stdout == ""
    assert "hunter2" not in done.stderr
    assert not (folder / "other" / "gateway.toml").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_environment_overrides_the_file(tmp_path, monkeypatch, encoding):
    text = 'destination = "112 Àger"\r\nTimezone = "UTC"\r\nport = 1\r\nworkers = 3\r\n'
    (tmp_path / "gateway.toml").write_bytes(text.encode(encoding))
    monkeypatch.setenv("EDXL_GATEWAY_PORT", "2")
    settings = open_site(tmp_path).settings

    assert (settings.destination, settings.port, settings.workers) == ("112 Àger", 2, 3)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("stale_secs = 1", "unknown setting"),
        ("port = -1", "port"),
        ('osrm_url = "osrm:5000"', "http://"),
        ("port 1", "line 3"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, line, cause):
    (tmp_path / "gateway.toml").write_text(f'destination = "x"\ntimezone = "UTC"\n{line}\n')

    with pytest.raises(InvalidArgument, match=cause):
        open_site(tmp_path)


def test_the_manual_lists_exactly_the_settings():
    documented = re.findall(r"^\| `(\w+)`", (needs.ROOT / "docs" / "settings.md").read_text(), re.MULTILINE)

    assert sorted(documented) == sorted(Settings.model_fields)
