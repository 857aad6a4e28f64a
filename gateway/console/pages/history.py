"""A person's earlier records, shown inside the present one."""

from hashlib import sha256

from flask import Blueprint, Response, render_template, request

from dispatch.care import history
from dispatch.unit_of_work import unit_of_work
from gateway.http.access import allow, caller
from gateway.http.context import gateway
from gateway.operations.care.history import history_view
from gateway.operations.care.transports import CLINICAL

routes = Blueprint("history", __name__, url_prefix="/patients")


@routes.get("/<int(max=999999999999):patient_id>/history")
@allow(*CLINICAL)
def earlier_records(patient_id: int) -> Response:
    """A screen that already shows them gets a 304, so the log holds one look for each thing that was shown."""
    current = history_view(history.unlogged_history(gateway().database, caller(), patient_id))
    tag = sha256(repr(current).encode()).hexdigest()
    if request.if_none_match.contains(tag):
        return Response(status=304)
    with unit_of_work(gateway().database, caller().actor) as uow:
        shown = history_view(history.read_history(uow, caller(), patient_id))
    response = Response(render_template("patients/history.html", history=shown, patient_id=patient_id))
    response.set_etag(tag)
    return response
