"""Reports in the console: who gets which, and how they are drawn. tests/reports checks their figures."""

import csv
from datetime import date, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest
from lxml import html

from dispatch.reporting import REPORTS, Table
from gateway.console.charts import bars_of
from gateway.operations.reports import question
from storage.tables.incidents import timeline
from tests.support.console import HERE
from tests.support.messages import ago

EVERY_REPORT = {"response-times", "calls", "workload", "hospital", "activity", "shift", "fairness"}
OFFERED = {
    "dispatcher": {"shift"},
    "agency_admin": {"response-times", "calls", "workload", "activity"},
    "hospital_admin": {"hospital"},
    "supervisor": EVERY_REPORT,
    "auditor": EVERY_REPORT,
}


def rows(visitor, **query):
    return list(csv.DictReader(visitor.page("/reports/table.csv", **query).content.decode("utf-8-sig").splitlines()))


@pytest.mark.parametrize("role", OFFERED)
def test_each_role_gets_its_reports_even_with_nothing_in_them(each_console, role):
    wanted_scope = {
        "agency_admin": {"agency": each_console.agency().code},
        "hospital_admin": {"hospital": each_console.hospital()},
    }
    reader = each_console.user(role, **wanted_scope.get(role, {}))
    tabs = html.fromstring(reader.page("/reports").text).xpath("//a[starts-with(@href, '/reports?')]/@href")
    assert {parse_qs(urlsplit(tab).query)["report"][0] for tab in tabs} == OFFERED[role]

    for name in EVERY_REPORT - OFFERED[role]:
        assert {reader.get(path, report=name).status_code for path in ("/reports", "/reports/table.csv")} == {403}
    for name in OFFERED[role]:
        for period in ({}, {"since": "2020-01-01", "until": "2020-01-31", "per": "month"}):
            page = html.fromstring(reader.page("/reports", report=name, **period).text)
            files = page.xpath("//a[contains(@href, 'table.csv')]/@href")
            assert not page.xpath("//main//*[@role='alert']")
            assert reader.page(files[-1]).headers["Content-Type"].startswith("text/csv")


def test_an_address_cannot_widen_what_a_reader_is_confined_to(console):
    own, other, hospital, elsewhere = (
        console.agency().code,
        console.agency().code,
        console.hospital(),
        console.hospital(),
    )
    dispatcher, _ = console.user("dispatcher"), [console.job(agency) for agency in (own, other)]
    taken = dispatcher.does("CreateIncident", **HERE, priority=3, reason="Fall")["incidentID"]

    units = rows(console.user("agency_admin", agency=own), report="activity", agency=other)
    assert [row["Unit"] for row in units] == [f"{own}/U1"]
    hospitals = rows(console.user("hospital_admin", hospital=hospital), report="hospital", hospital=elsewhere)
    assert [row["Hospital"] for row in hospitals] == [hospital]
    assert [row["Incident"] for row in rows(dispatcher, report="shift", table=2, operator=console.admin.name)] == [
        taken
    ]


def test_a_shift_is_the_last_twelve_hours_unless_a_period_is_given(console):
    dispatcher = console.user("dispatcher")
    earlier, recent = (
        dispatcher.does("CreateIncident", **HERE, priority=3, reason="Fall")["incidentID"] for _ in range(2)
    )
    with console.centre.database.transaction() as connection:
        for incident, hours in ((earlier, 13), (recent, 11)):
            connection.execute(timeline.update().filter_by(incident_id=int(incident)).values(time=ago(hours * 3600)))

    def incidents(**period):
        return {row["Incident"] for row in rows(dispatcher, report="shift", table=2, **period)}

    assert (incidents(), incidents(since=ago(14 * 3600).isoformat())) == ({recent}, {earlier, recent})


@pytest.mark.parametrize("per", ["day", "month"])
def test_activity_is_drawn_as_columns_over_time(console, per):
    agency = console.agency().code
    console.job(agency)
    page = html.fromstring(console.admin.page("/reports", report="activity", agency=agency, per=per).text)

    assert page.xpath("//svg[@class='columns-chart']/rect/@height") == ["100.0%"]


def test_twelve_hours_are_twelve_when_the_clocks_change(console):
    asked = question(console.centre.site.settings, None, "2026-10-25T08:00", REPORTS["shift"].period)

    assert asked.until - asked.since == timedelta(hours=12)


def test_a_wrong_period_is_explained_on_the_page(console):
    assert "since must be before until" in console.admin.reads("/reports", since="2026-02-02", until="2026-01-01")


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("Month", [f"{year}-{month:02}" for year in (2024, 2025, 2026) for month in range(1, 13)]),
        ("Day", [date(2026, 1, 1) + timedelta(days=number) for number in range(36)]),
    ],
)
def test_a_chart_over_time_runs_up_to_the_latest_period(column, labels):
    chart = bars_of(Table("Calls", (column, "Calls"), list(zip(labels, range(1, 37), strict=True)), ("Calls",)))

    assert (chart.is_over_time, chart.highest, chart.groups[-1]) == (True, 36, (labels[-1], [(36, 100)]))
    assert chart.groups[8] == (labels[8], [(9, 25)])


def test_a_chart_of_nothing():
    table = Table("Units", ("Unit", "Jobs"), [("2026-01", None), ("U2", 0)], ("Jobs",))

    assert (bars_of(table).is_over_time, bars_of(table).groups) == (False, [("2026-01", [(None, 0)]), ("U2", [(0, 0)])])
    assert bars_of(Table("Units", table.columns, [], table.chart)) is None
