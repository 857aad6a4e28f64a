"""No Oracle server runs here. These hold the compiled statements to the rules in docs/operator/mirror.md."""

import re
import socket
from contextlib import closing
from datetime import UTC, datetime
from unittest.mock import Mock

import oracledb
import pytest
import sqlalchemy as sa
from oracledb.errors import _Error
from sqlalchemy.dialects import oracle

from domain.mirror import DEFAULT_COLUMNS, Feed, LoginRefused, MirrorFailed, RowRefused
from gateway.runtime.mirror.cad import layout_of
from gateway.site.folder import checked_settings
from storage.cad import statements
from storage.cad.columns import found_table, proposed_table, to_column_type
from storage.cad.database import CadDatabase, is_about_a_row
from storage.cad.table import definition

URL = "oracle://cad:s3cr3t%40Tiger@127.0.0.1:{}/?service_name=CAD"
DIALECT = sa.create_engine("oracle+oracledb://").dialect  # with the real driver's types, and never connected
SUMMER = datetime(2024, 7, 1, 22, 30, 15, 900_000, tzinfo=UTC)


def layout(feed, **settings):
    settings |= {"mirror_events_table": "cad_events"}
    return layout_of(checked_settings({"destination": "112", "timezone": "Europe/Madrid", **settings}), feed)


def sql(statement):
    return " ".join(str(statement.compile(dialect=DIALECT)).split())


def reflected(monkeypatch, layout, **kinds):
    """As SQLAlchemy reports a table whose columns have these names in Oracle's dictionary."""
    columns = [{"name": DIALECT.normalize_name(name), "type": kind} for name, kind in kinds.items()]
    monkeypatch.setattr(sa, "inspect", lambda _: Mock(get_columns=lambda *_, **__: columns))
    return found_table(None, layout)


def oracle_error(code, text):
    details = _Error(f"ORA-{code:05}: {text}", code=code)
    return sa.exc.DBAPIError.instance(None, None, details.exc_type(details), oracledb.Error)


def test_the_tables_are_defined_in_oracles_types_and_need_no_quotes():
    cad = CadDatabase(URL.format(1))
    units, messages, events = (" ".join(definition(cad, layout(feed)).split()) for feed in Feed)

    assert units == (
        "CREATE TABLE cad_units ( agency VARCHAR2(32 CHAR) NOT NULL, unit VARCHAR2(64 CHAR) NOT NULL, "
        "status VARCHAR2(32 CHAR), report_date DATE, report_time VARCHAR2(20 CHAR), incident NUMBER(19), "
        "longitude NUMERIC(9, 6), latitude NUMERIC(9, 6), PRIMARY KEY (agency, unit) );"
    )
    assert messages == (
        "CREATE TABLE cad_messages ( id VARCHAR2(100 CHAR) NOT NULL, origin VARCHAR2(200 CHAR), "
        "destination VARCHAR2(200 CHAR), message_type VARCHAR2(200 CHAR), message_date DATE, body CLOB, "
        "PRIMARY KEY (id) );"
    )
    assert events == (
        "CREATE TABLE cad_events ( id VARCHAR2(20 CHAR) NOT NULL, event_date DATE, event_time VARCHAR2(20 CHAR), "
        "incident VARCHAR2(200 CHAR), action VARCHAR2(200 CHAR), event_text VARCHAR2(1000 CHAR), PRIMARY KEY (id) );"
    )


def test_merge_keeps_to_oracles_grammar_names_and_comparisons(monkeypatch):
    columns = {"agency": "Org", "unit": "unit", "date": "date", "time": '"hora"', "longitude": "", "latitude": ""}
    table = reflected(
        monkeypatch,
        layout(Feed.UNITS, mirror_units_table="Cad.Unidades", mirror_units_columns=columns | {"incident": ""}),
        ORG=oracle.NUMBER(3, 0),
        UNIT=oracle.CHAR(8),
        STATUS=oracle.VARCHAR2(2),
        DATE=oracle.DATE(),
        hora=oracle.TIMESTAMP(timezone=True),
    )
    merge, zoned = statements.Merge(table), "from_tz(CAST(:new_time AS TIMESTAMP), '+00:00')"

    assert statements.can_merge(DIALECT)
    assert sql(merge) == (
        "MERGE INTO cad.unidades t USING (SELECT 1 AS one_row FROM DUAL) s "
        "ON (t.org = :new_agency AND t.unit = :new_unit) "
        f'WHEN MATCHED THEN UPDATE SET status = :new_status, "DATE" = :new_date, "hora" = {zoned} '
        'WHEN NOT MATCHED THEN INSERT (org, unit, status, "DATE", "hora") '
        f"VALUES (:new_agency, :new_unit, :new_status, :new_date, {zoned})"
    )
    bound_as = {bind.key: kind for bind, kind in merge.compile(dialect=DIALECT)._get_set_input_sizes_lookup().items()}
    assert bound_as["new_unit"] is oracledb.DB_TYPE_CHAR  # as a VARCHAR2 it would never equal a padded code


def test_a_clob_is_bound_last_as_a_string_and_passes_through_no_select(monkeypatch):
    texts = dict.fromkeys(("ID", "ORIGIN", "DESTINATION", "MESSAGE_TYPE"), oracle.VARCHAR2(100))
    table = reflected(monkeypatch, layout(Feed.MESSAGES), BODY=oracle.CLOB(), MESSAGE_DATE=oracle.DATE(), **texts)
    insert = statements.insert(table, DIALECT)

    assert sql(insert) == (
        "INSERT INTO cad_messages (id, origin, destination, message_type, message_date, body) "
        "VALUES (:new_id, :new_origin, :new_destination, :new_type, :new_date, :new_body)"
    )
    assert oracledb.DB_TYPE_CLOB not in insert.compile(dialect=DIALECT)._get_set_input_sizes_lookup().values()
    erasure = sql(statements.update(table, DIALECT, "body"))
    assert erasure == "UPDATE cad_messages SET body=:new_body WHERE cad_messages.id = :new_id"


@pytest.mark.parametrize("feed", Feed)
def test_no_name_of_ours_is_too_long_for_oracle_11_and_a_check_touches_no_row(feed):
    table = proposed_table(layout(feed))
    privilege_checks = [sql(statement) for statement in statements.privilege_checks(table)]

    assert all(statement.endswith("WHERE 1 = 0") for statement in privilege_checks)
    assert max(map(len, re.findall(r"\w+", sql(statements.insert(table, DIALECT))))) <= 30
    assert not {name.upper() for name in DEFAULT_COLUMNS[feed].values()} & oracle.base.RESERVED_WORDS


@pytest.mark.parametrize(
    ("field", "kind", "value", "bound"),
    [
        ("origin", oracle.VARCHAR2(10), "", None),
        ("origin", oracle.VARCHAR2(7), "Ambulància", "Ambulà"),
        ("origin", oracle.VARCHAR2(6), "Ambulància", "Ambul"),
        ("unit", oracle.VARCHAR2(3), "ECO-610", "ECO-610"),  # for Oracle to refuse
        ("date", oracle.DATE(), SUMMER, datetime(2024, 7, 2, 0, 30, 15)),  # noqa: DTZ001
        ("date", oracle.TIMESTAMP(local_timezone=True), SUMMER, SUMMER),
        ("date", oracle.VARCHAR2(10), SUMMER, "02/07/2024"),
        ("time", oracle.CHAR(8), SUMMER, "00:30:15"),
        ("latitude", oracle.VARCHAR2(12), 1e-05, "0.000010"),
        ("status", oracle.NUMBER(2, 0), "07", 7),
    ],
)
def test_no_value_is_left_for_the_session_to_convert(field, kind, value, bound):
    assert to_column_type(value, sa.Column(field, kind), layout(Feed.UNITS)) == bound


@pytest.mark.parametrize("code", ["07", "ECO-610", "1_0"])
def test_a_units_code_is_not_bent_into_a_number(code):
    with pytest.raises(RowRefused, match="not a plain number"):
        to_column_type(code, sa.Column("unit", oracle.NUMBER(5, 0)), layout(Feed.UNITS))


def test_oracles_errors_are_told_apart():
    of_a_row = {1: "unique", 1400: "NULL", 1438: "precision", 2291: "parent key", 12899: "too large", 20001: "trigger"}
    of_a_row |= {1407: "NULL in an update", 1841: "year", 14400: "no partition", 31011: "XML"}
    of_more = {942: "no table", 1031: "privileges", 1653: "tablespace full", 3113: "end-of-file"}

    assert {code for code, text in (of_a_row | of_more).items() if is_about_a_row(oracle_error(code, text))} == {
        *of_a_row
    }


def test_a_wrong_password_is_known_as_one_and_never_quoted(monkeypatch):
    monkeypatch.setattr(oracledb, "connect", Mock(side_effect=oracle_error(1017, "denied to cad/s3cr3t@Tiger").orig))

    with (
        pytest.raises(LoginRefused, match=r"ORA-01017: denied to cad/\*\*\*$"),
        CadDatabase(URL.format(1)).transaction(),
    ):
        pass


def test_the_real_driver_takes_our_options_and_reports_a_closed_port():
    with closing(socket.socket()) as closed:
        closed.bind(("127.0.0.1", 0))
        link = CadDatabase(URL.format(closed.getsockname()[1]))
        with pytest.raises(MirrorFailed, match=r"Cannot connect.*DPY-6005.*refused") as failure, link.transaction():
            pass

    assert "Tiger" not in str(failure.value)
