"""The settings, the check of the CAD's tables, and the commands."""

import json
import sys

import pytest

from domain.errors import InvalidArgument
from domain.mirror import MirrorFailed
from gateway.runtime.mirror.cad import check_cad
from gateway.site.folder import checked_settings
from storage.cad.database import CadDatabase
from tests.support.messages import resource

BASE = {"destination": "112", "timezone": "UTC"}


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("mirror_units_table", "units; DROP TABLE units", "TABLE or SCHEMA.TABLE"),
        ("mirror_units_table", '"a"" b"', "TABLE or SCHEMA.TABLE"),
        ("mirror_messages_table", "log\n", "TABLE or SCHEMA.TABLE"),
        ("mirror_units_columns", {"status": "x = 1 --"}, "the column of status"),
        ("mirror_units_columns", {"status": '"%(x)s"'}, "the column of status"),
        ("mirror_units_columns", {"state": "x"}, "no field 'state'"),
        ("mirror_units_columns", {"unit": ""}, "must have a column"),
        ("mirror_messages_columns", {"origin": "BODY"}, "two fields have the column 'body'"),
        ("mirror_agencies", {"AMB": 1, "FIRE": "1"}, "two agencies have the code '1'"),
        ("mirror_statuses", {"available": "1"}, "no code for assigned, en_route"),
        ("mirror_statuses", {"free": "1"}, "should be 'available'"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(name, value, cause):
    with pytest.raises(InvalidArgument, match=f"The setting {name} is wrong: .*{cause}"):
        checked_settings(BASE | {name: value})


def test_a_table_in_the_environment_is_json(monkeypatch):
    monkeypatch.setenv("EDXL_GATEWAY_MIRROR_AGENCIES", '{"AMB": 5}')
    assert checked_settings(BASE).mirror_agencies == {"amb": "5"}
    monkeypatch.setenv("EDXL_GATEWAY_MIRROR_AGENCIES", "AMB=5")
    with pytest.raises(InvalidArgument, match=r"must be JSON.*mirror_agencies"):
        checked_settings(BASE)


@pytest.mark.parametrize("url", ["cad/Tiger@127.0.0.1", "oracle://cad:a@Tiger@127.0.0.1/x", "oracle://cad:Tiger"])
def test_a_wrong_url_is_refused_without_being_quoted(url):
    with pytest.raises(InvalidArgument, match="must be a URL like") as failure:
        CadDatabase(url)

    assert "Tiger" not in str(failure.value)


def test_a_missing_driver_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "oracledb", None)

    with (
        pytest.raises(MirrorFailed, match=r"Install edxl-gateway\[oracle\]"),
        CadDatabase("oracle://127.0.0.1").transaction(),
    ):
        pass


def test_the_check_says_what_to_mend(mirrored):
    site = mirrored()

    def problems(**settings):
        return " ".join(check_cad(site.settings_with(**settings), site.database))

    assert problems() == ""
    assert "no table nowhere" in problems(mirror_units_table="nowhere")
    assert "no column estado for the field status" in problems(mirror_units_columns={"status": "estado"})
    assert "Agency AMB has no code" in problems(mirror_agencies={"FIRE": "F"})
    assert "is only 100 long. Set mirror_id_bytes" in problems(mirror_id_bytes=101)
    assert "keeps 0 decimals" in problems(mirror_units_columns={"latitude": "incident", "incident": ""})
    reader = f"reader_{site.cad.url.database}"
    site.sql(f"CREATE ROLE {reader} LOGIN; GRANT SELECT, INSERT ON cad_units, cad_messages TO {reader}")
    as_reader = problems(mirror_url=site.url.replace("postgres@", f"{reader}@"))
    assert "Cannot write to cad_units: permission denied" in as_reader and "cad_messages" in as_reader
    site.sql("ALTER TABLE cad_units ALTER status TYPE char(13), ALTER agency TYPE int USING 0")
    site.sql("ALTER TABLE cad_messages ALTER id TYPE int USING 0")
    for expected in ("'AMB' is not a plain number", "'out_of_service' does not fit", "must hold text"):
        assert expected in problems()


def test_an_operator_makes_the_tables_checks_them_and_watches(mirrored):
    site = mirrored(tables="")
    cli = site.centre.cli
    assert "mirror tables --create" in cli("mirror", "check", succeeds=False).stderr
    site.sql(cli("mirror", "tables").stdout + "DROP TABLE cad_units; ALTER TABLE cad_messages ADD CHECK (false)")
    assert (
        cli("mirror", "tables", "--create").stdout == "Made cad_units.\ncad_messages exists, and was left as it is.\n"
    )

    site.report(resource("U1"))
    assert "from audit entry 4" in cli("mirror", "copy-from", "2999-01-01").stdout
    refused = site.report(resource("U2"))
    site.catch_up()
    assert len(site.statuses()) == 2 and site.refusals().keys() == {str(refused)}
    lines = [line.split() for line in cli("mirror", "status").stdout.splitlines()]
    assert lines[1:3] == [["units", "current", "0", "0"], ["messages", "current", "0", "1"]]
    assert lines[-1][:2] == ["messages", str(refused)]
    assert "dropped: 1" in cli("mirror", "drop-refused").stdout
    assert json.loads(cli("mirror", "status", "--json").stdout)["refusals"] == []
