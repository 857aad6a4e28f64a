"""The /audit paths: what is too large for a SOAP reply."""

import tempfile

from flask import Blueprint, Response, g, request, send_file

from dispatch.audit import query
from dispatch.tokens import authenticate
from domain.access import Role
from domain.errors import InvalidArgument
from domain.text import choose, quote
from gateway.audit.bundle import write_bundle
from gateway.audit.filters import audit_search, bundle_search
from gateway.audit.views import Format, exported
from gateway.web import http
from gateway.web.context import gateway, time_argument

FILTERS = ("agency", "direction", "distributionID", "unit", "incidentID", "outcome", "fault", "kind")
CONTENT_TYPES = {Format.CSV: "text/csv", Format.JSONL: "application/jsonl"}

downloads = Blueprint("downloads", __name__, url_prefix="/audit")


@downloads.before_request
def require_auditor() -> None:
    token = authenticate(gateway().database, http.secret_of(request.environ))
    token.require(Role.AUDITOR)
    g.actor = token.actor


@downloads.get("/export.<suffix>")
def export(suffix: str) -> Response:
    form = choose(Format, suffix, "The format")
    for name in request.args.keys() - {*FILTERS, "since", "until"}:
        raise InvalidArgument(f"{quote(name)} is not a filter. They are: since, until, {', '.join(FILTERS)}.")
    wanted = audit_search(time_argument("since"), time_argument("until"), *map(request.args.get, FILTERS))
    records, _ = query.export(gateway().log, wanted, form is Format.JSONL, g.actor)
    headers = {"Content-Disposition": f"attachment; filename=audit.{form}"}
    return Response(exported(records, form), mimetype=CONTENT_TYPES[form], headers=headers)


@downloads.get("/bundle.zip")
def bundle() -> Response:
    ranking, incident, entry = (
        request.args.get("rankingID"),
        request.args.get("incidentID"),
        request.args.get("entry", type=int),
    )
    wanted, what = bundle_search(ranking, incident, entry, time_argument("since"), time_argument("until"))
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    write_bundle(gateway(), wanted, what, file, g.actor)
    file.seek(0)
    return send_file(file, "application/zip", as_attachment=True, download_name="audit-bundle.zip")
