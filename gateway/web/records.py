"""/care/records: a patient's record as a file, for the hospital's own systems."""

import json

from flask import Blueprint, Response

from dispatch.care.patients import read_record
from dispatch.unit_of_work import unit_of_work
from domain.clock import iso
from gateway.http.access import Proof, allow, caller
from gateway.http.context import gateway
from gateway.operations.patients import record_view
from gateway.operations.transports import CLINICAL

records = Blueprint("records", __name__, url_prefix="/care/records")


@records.get("/<int(max=999999999999):patient_id>.json")
@allow(*CLINICAL, by=Proof.TOKEN | Proof.LOGIN)
def download(patient_id: int) -> Response:
    with unit_of_work(gateway().database, caller().actor) as uow:
        record = record_view(read_record(uow, caller(), patient_id))
    headers = {"Content-Disposition": f"attachment; filename=patient-{patient_id}.json", "Cache-Control": "no-store"}
    return Response(json.dumps(record, default=iso, indent=2), mimetype="application/json", headers=headers)
