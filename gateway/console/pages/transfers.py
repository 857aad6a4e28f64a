"""The transfers that a hospital is to receive. Once one starts, it is on the arrivals board instead."""

from flask import Blueprint, render_template

from dispatch.care.transfers import list_transfers
from domain.access import Role
from gateway.http.access import allow, caller
from gateway.http.context import gateway

routes = Blueprint("transfers", __name__, url_prefix="/hospital")


@routes.get("/transfers")
@allow(Role.ADMISSIONS, Role.DOCTOR)
def incoming() -> str:
    transfers = [
        transfer
        for transfer in list_transfers(gateway().database, caller())
        if caller().reaches_hospital(transfer.incident.details["destination"]) and not transfer.has_started
    ]
    return render_template("hospital/transfers.html", transfers=transfers)
