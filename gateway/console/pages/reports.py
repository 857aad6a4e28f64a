"""Reports, as a page and as CSV."""

from dataclasses import replace
from datetime import timedelta

from flask import Blueprint, Response, render_template, request

from dispatch.care.hospitals import find_hospital
from dispatch.reporting import REPORTS, Question, Report, Table
from domain.access import Role
from domain.errors import Forbidden, InvalidArgument, NotFound
from gateway.console.charts import bars_of
from gateway.http.access import allow, caller
from gateway.http.context import gateway
from gateway.operations.reports import question, table_csv
from storage.queries import agencies
from storage.queries.care import HOSPITALS

routes = Blueprint("reports", __name__, url_prefix="/reports")

READERS = (Role.DISPATCHER, Role.AUDITOR, Role.AGENCY_ADMIN, Role.HOSPITAL_ADMIN)
ROWS_SHOWN = 200


@routes.get("")
@allow(*READERS)
def page() -> str:
    offered = _offered()
    report = _chosen(request.args.get("report") or next(iter(offered)))
    asked, tables, problem = question(gateway().settings, None, None, report.period), [], None
    try:
        asked = _question(report)
        tables = _tables(report, asked)
    except (InvalidArgument, NotFound) as error:
        problem = str(error)
    with gateway().database.read() as connection:
        return render_template(
            "reports.html",
            reports=offered.values(),
            report=report,
            tables=tables,
            problem=problem,
            since=asked.since.astimezone(asked.zone),
            until=(asked.until - timedelta(microseconds=1)).astimezone(asked.zone),
            agencies=[agency.code for agency in agencies.load_all(connection) if caller().reaches_agency(agency.code)],
            hospitals=[
                hospital.name for hospital in HOSPITALS.all(connection) if caller().reaches_hospital(hospital.name)
            ],
            rows_shown=ROWS_SHOWN,
            bars_of=bars_of,
        )


@routes.get("/table.csv")
@allow(*READERS)
def as_csv() -> Response:
    report, index = (
        _chosen(request.args.get("report") or next(iter(_offered()))),
        request.args.get("table", 0, type=int),
    )
    tables = _tables(report, _question(report))
    if not 0 <= index < len(tables):
        raise NotFound("There is no such page.")
    headers = {"Content-Disposition": f"attachment; filename={report.name}.csv"}
    return Response(table_csv(tables[index]), mimetype="text/csv", headers=headers)


def _confinement() -> dict[str, str]:
    """The option that is fixed for this reader. A dispatcher sees only their own shift."""
    if caller().role is Role.DISPATCHER:
        return {"operator": caller().actor}
    if caller().role is Role.HOSPITAL_ADMIN:
        with gateway().database.read() as connection:
            return {"hospital": find_hospital(connection, caller().scope or "").name}
    return {"agency": caller().scope or ""} if caller().role is Role.AGENCY_ADMIN else {}


def _offered() -> dict[str, Report]:
    fixed = _confinement().keys()
    return {
        name: replace(item, options=tuple(option for option in item.options if option not in fixed))
        for name, item in REPORTS.items()
        if fixed <= set(item.options)
    }


def _chosen(name: str) -> Report:
    if report := _offered().get(name):
        return report
    raise Forbidden("That report is not open to you.") if name in REPORTS else NotFound("There is no such page.")


def _question(report: Report) -> Question:
    options = {name: request.args.get(name) for name in report.options} | _confinement()
    return question(gateway().settings, request.args.get("since"), request.args.get("until"), report.period, **options)


def _tables(report: Report, asked: Question) -> list[Table]:
    with gateway().database.read(slow=True) as connection:
        return report.build(connection, asked)
