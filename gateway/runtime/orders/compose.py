"""A message of the outbox, as signed EDXL in the agency's own dialect."""

from collections.abc import Sequence

from certs.keys import Identity
from domain import clock
from domain.agencies import Agency, OrderFormat
from domain.assignments import Order, OrderKind
from domain.geo import Point
from domain.incidents import Incident
from domain.moves import Move
from domain.text import tidy
from domain.units import UnitStatus
from gateway.edxl.envelope import DE_1_0, DE_1_01
from gateway.edxl.rm_write import COMMON, add_schedule, start_message
from gateway.edxl.write import add, signed_bytes, write_envelope
from gateway.esap.write import Resource, write_update
from gateway.markup.escaping import as_xml_text
from gateway.markup.parsing import Element
from gateway.site.settings import Settings

DISTRIBUTION_TYPES = {
    OrderKind.ORDER: "Dispatch",
    OrderKind.OFFER: "Request",
    OrderKind.CANCEL: "Cancel",
    OrderKind.POSITION: "Request",
    OrderKind.MOVE: "Dispatch",
}
RM_MESSAGES = {
    OrderKind.ORDER: "RequisitionResource",
    OrderKind.OFFER: "RequisitionResource",
    OrderKind.CANCEL: "ReleaseResource",
    OrderKind.POSITION: "RequestResourceDeploymentStatus",
    OrderKind.MOVE: "RequisitionResource",
}
ESAP_STATUSES = {
    OrderKind.ORDER: UnitStatus.ASSIGNED,
    OrderKind.CANCEL: UnitStatus.AVAILABLE,
    OrderKind.MOVE: UnitStatus.AVAILABLE,
}

About = Incident | Move | None


def compose(
    settings: Settings,
    identity: Identity,
    order: Order,
    agency: Agency,
    about: About,
    agency_incident: str,
    earlier: Sequence[Order] = (),
) -> bytes:
    if agency.order_format == OrderFormat.RM:
        payload, dialect = _rm(settings, order, about, earlier), DE_1_0
    else:
        payload, dialect = _esap(settings, order, agency, about, agency_incident), DE_1_01
    kind = DISTRIBUTION_TYPES[order.kind]
    sender = settings.destination if agency.plain_sender_id else settings.own_sender_id
    references = [(each.distribution_id, each.created_at) for each in earlier]
    envelope = write_envelope(
        payload, sender, order.created_at, order.distribution_id, dialect, kind, references=references
    )
    return signed_bytes(envelope, identity)


def _esap(settings: Settings, order: Order, agency: Agency, about: About, agency_incident: str) -> Element:
    status = next((code for code, meaning in agency.statuses.items() if meaning is ESAP_STATUSES.get(order.kind)), "")
    resource = Resource(order.code, status, _destination(order, about), annotation=_text(order, about))
    local_time = order.created_at.astimezone(clock.checked_zone(agency.timezone or settings.timezone))
    return write_update(settings.destination, agency.origin, local_time, [resource], _id_of(about), agency_incident)


def _rm(settings: Settings, order: Order, about: About, earlier: Sequence[Order]) -> Element:
    kind, text, destination = RM_MESSAGES[order.kind], _text(order, about), _destination(order, about)
    own_id, earlier_ids = order.distribution_id, [each.distribution_id for each in earlier]
    message = start_message(kind, settings.destination, order.created_at, own_id, text, _id_of(about), earlier_ids)
    information = add(message, "ResourceInformation")
    add(information, "ResourceInfoElementID", "1")
    add(add(information, "Resource"), "ResourceID", order.code)
    if destination:
        add(add(add(information, "AssignmentInformation"), "Quantity"), COMMON + "QuantityText", "1")
        add_schedule(information, "ReportTo", destination)
    return message


def _id_of(about: About) -> str:
    return about.number if isinstance(about, Incident) else ""


def _destination(order: Order, about: About) -> Point | None:
    return about.point if about and order.kind in (OrderKind.ORDER, OrderKind.OFFER, OrderKind.MOVE) else None


def _text(order: Order, about: About) -> str:
    """The first word says what the message is. Notes and callers stay at the centre."""
    parts = [order.kind.upper()]
    if isinstance(about, Move):
        parts.append(about.base)
    elif about and _destination(order, about):
        due = f"Due {clock.iso(about.due_at)}" if about.due_at > order.created_at else ""
        parts += [f"Priority {about.priority}", about.reason, *about.description.values(), due]
    return as_xml_text(tidy(" | ".join(filter(None, parts))))
