"""Reports, as a page and as CSV."""

from dataclasses import replace
from datetime import timedelta

from flask import Blueprint, Response, render_template, request

from dispatch.care.hospitals import get_hospital, list_hospitals
from dispatch.fleet.agencies import list_agencies
from dispatch.reporting import REPORTS, Question, Report
from domain.access import Role
from domain.errors import Forbidden, InvalidArgument, NotFound
from gateway.console.charts import bars_of
from gateway.http.access import allow, caller
from gateway.http.context import gateway
from gateway.operations.reports import question
from gateway.tabular.spreadsheets import csv_lines

routes = Blueprint("reports", __name__, url_prefix="/reports")

READERS = (Role.DISPATCHER, Role.AUDITOR, Role.AGENCY_ADMIN, Role.HOSPITAL_ADMIN)
ROWS_SHOWN = 200


@routes.get("")
@allow(*READERS)
def page() -> str:
    report = _chosen()
    asked, tables, problem = question(gateway().settings, None, None, report.period), [], None
    try:
        asked = _question(report)
        tables = report.run(gateway().database, asked)
    except (InvalidArgument, NotFound) as error:
        problem = str(error)
    return render_template(
        "reports.html",
        reports=_offered().values(),
        report=report,
        tables=tables,
        problem=problem,
        since=asked.since.astimezone(asked.zone),
        until=(asked.until - timedelta(microseconds=1)).astimezone(asked.zone),
        agencies=[agency.code for agency in list_agencies(gateway().database, caller())],
        hospitals=[hospital.name for hospital in list_hospitals(gateway().database, caller())],
        rows_shown=ROWS_SHOWN,
        bars_of=bars_of,
    )


@routes.get("/table.csv")
@allow(*READERS)
def as_csv() -> Response:
    report, index = _chosen(), request.args.get("table", 0, type=int)
    tables = report.run(gateway().database, _question(report))
    if not 0 <= index < len(tables):
        raise NotFound("There is no such page.")
    headers = {"Content-Disposition": f"attachment; filename={report.name}.csv"}
    return Response(csv_lines(tables[index].columns, tables[index].rows), mimetype="text/csv", headers=headers)


def _fixed_options() -> dict[str, str]:
    """The option that is fixed for this reader. A dispatcher sees only their own shift."""
    if caller().role is Role.DISPATCHER:
        return {"operator": caller().actor}
    if caller().role is Role.HOSPITAL_ADMIN:
        return {"hospital": get_hospital(gateway().database, caller().scope or "").name}
    return {"agency": caller().scope or ""} if caller().role is Role.AGENCY_ADMIN else {}


def _offered() -> dict[str, Report]:
    fixed = _fixed_options().keys()
    return {
        name: replace(item, options=tuple(option for option in item.options if option not in fixed))
        for name, item in REPORTS.items()
        if fixed <= set(item.options)
    }


def _chosen() -> Report:
    offered = _offered()
    name = request.args.get("report") or next(iter(offered))
    if report := offered.get(name):
        return report
    raise Forbidden("That report is not open to you.") if name in REPORTS else NotFound("There is no such page.")


def _question(report: Report) -> Question:
    options = {name: request.args.get(name) for name in report.options} | _fixed_options()
    return question(gateway().settings, request.args.get("since"), request.args.get("until"), report.period, **options)
