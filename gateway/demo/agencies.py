"""Three agencies, each with its own key, status codes and dialect, reporting through real signed SOAP calls."""

from dataclasses import dataclass, field

from certs.keys import Identity, new_identity
from domain import clock
from domain.agencies import Agency
from domain.units import Status
from gateway.demo.vehicles import Vehicle
from gateway.edxl.envelope import DE_1_0, DE_1_01, DE_2_CS02, Dialect
from gateway.edxl.rm_write import write_deployment_status
from gateway.edxl.write import signed_bytes, write_envelope
from gateway.esap.write import Resource, write_update
from gateway.settings import Settings

REPORTED = (Status.AVAILABLE, Status.EN_ROUTE, Status.ON_SCENE, Status.TRANSPORTING, Status.AT_HOSPITAL)


@dataclass(slots=True)
class DemoAgency:
    agency: Agency
    identity: Identity
    dialect: Dialect
    vehicles: list[Vehicle] = field(default_factory=list)

    def report(self, settings: Settings) -> bytes:
        now, codes = clock.now(), {status: code for code, status in self.agency.statuses.items()}
        resources = [Resource(one.code, codes[one.status], one.point, f"Ambulance {one.code}") for one in self.vehicles]
        if self.dialect.is_version_1:
            local_time = now.astimezone(clock.checked_zone(settings.timezone))
            payload = write_update(self.agency.origin, settings.destination, local_time, resources)
        else:
            payload = write_deployment_status(self.agency.origin, now, resources)
        return signed_bytes(write_envelope(payload, self.agency.sender_id, now, dialect=self.dialect), self.identity)


def demo_agencies() -> list[DemoAgency]:
    return [
        _agency("SAMU", "Public Ambulance Service", "B C D E F", DE_1_01),
        _agency("COSTA", "Coast Ambulances", "1 2 3 4 5", DE_1_0),
        _agency("VOL", "Volunteer Corps", "Free Responding Arrived Carrying Delivered", DE_2_CS02),
    ]


def _agency(code: str, origin: str, status_codes: str, dialect: Dialect) -> DemoAgency:
    identity = new_identity(origin)
    statuses = dict(zip(status_codes.split(), REPORTED, strict=True))
    return DemoAgency(
        Agency(code, f"ops@{code.lower()}.example", origin, statuses, (identity.certificate,)), identity, dialect
    )
