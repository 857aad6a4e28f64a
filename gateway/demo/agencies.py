"""Three agencies, each with its own key, status codes and dialect, reporting through real signed SOAP calls."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from certs.keys import Identity, new_identity
from domain import clock
from domain.agencies import Agency, Certificate, OrderFormat
from domain.assignments import OrderKind
from domain.units import Status
from gateway.demo.inbox import Inbox
from gateway.demo.vehicles import Vehicle
from gateway.edxl.envelope import DE_1_0, DE_1_01, DE_2_CS02, Dialect
from gateway.edxl.rm_write import write_commitment, write_deployment_status
from gateway.edxl.write import signed_bytes, write_envelope
from gateway.esap.write import Resource, write_update
from gateway.settings import Settings

REPORTED = (
    Status.AVAILABLE,
    Status.ASSIGNED,
    Status.EN_ROUTE,
    Status.ON_SCENE,
    Status.TRANSPORTING,
    Status.AT_HOSPITAL,
)


@dataclass(slots=True)
class DemoAgency:
    agency: Agency
    identity: Identity
    dialect: Dialect
    inbox: Inbox
    vehicles: list[Vehicle] = field(default_factory=list)

    def read_orders(self) -> Iterator[bytes]:
        """Pass each to its vehicle. Yields the answers of an agency that speaks EDXL-RM; ESAP answers by status."""
        while not self.inbox.instructions.empty():
            told = self.inbox.instructions.get()
            for vehicle in self.vehicles:
                if vehicle.code == told.code and told.kind in (OrderKind.ORDER, OrderKind.CANCEL):
                    vehicle.take_order(told.point)
            if told.kind is OrderKind.ORDER and self.agency.order_format == OrderFormat.RM:
                answer = write_commitment(self.agency.origin, now := clock.now(), told.id, told.code, accepts=True)
                envelope = write_envelope(answer, self.agency.sender_id, now, None, self.dialect, "Response")
                yield signed_bytes(envelope, self.identity)

    def report(self, settings: Settings) -> bytes:
        now, codes = clock.now(), {status: code for code, status in self.agency.statuses.items()}
        resources = [Resource(one.code, codes[one.status], one.point, f"Ambulance {one.code}") for one in self.vehicles]
        if self.dialect.is_version_1:
            local_time = now.astimezone(clock.checked_zone(settings.timezone))
            payload = write_update(self.agency.origin, settings.destination, local_time, resources)
        else:
            payload = write_deployment_status(self.agency.origin, now, resources)
        return signed_bytes(write_envelope(payload, self.agency.sender_id, now, dialect=self.dialect), self.identity)


def demo_agencies(gateway: Certificate) -> list[DemoAgency]:
    return [
        _agency("SAMU", "Public Ambulance Service", "B A C D E F", DE_1_01, gateway),
        _agency("COSTA", "Coast Ambulances", "1 2 3 4 5 6", DE_1_0, gateway),
        _agency("VOL", "Volunteer Corps", "Free Committed Responding Arrived Carrying Delivered", DE_2_CS02, gateway),
    ]


def _agency(code: str, origin: str, status_codes: str, dialect: Dialect, gateway: Certificate) -> DemoAgency:
    identity, inbox = new_identity(origin), Inbox(gateway)
    agency = Agency(
        code,
        f"ops@{code.lower()}.example",
        origin,
        dict(zip(status_codes.split(), REPORTED, strict=True)),
        (identity.certificate,),
        endpoint=inbox.url,
        order_format=OrderFormat.ESAP if dialect.is_version_1 else OrderFormat.RM,
    )
    return DemoAgency(agency, identity, dialect, inbox)
