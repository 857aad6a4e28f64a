"""Who may do what."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from domain.errors import Forbidden
from domain.text import fold


class Role(StrEnum):
    VIEWER = "viewer"
    DISPATCHER = "dispatcher"
    AUDITOR = "auditor"
    ADMIN = "admin"
    CREW = "crew"
    GATE = "gate"
    ADMISSIONS = "admissions"
    DOCTOR = "doctor"

    @property
    def is_hospital_staff(self) -> bool:
        return self in (Role.GATE, Role.ADMISSIONS, Role.DOCTOR)

    def includes(self, other: "Role") -> bool:
        return self in (other, Role.ADMIN) or (self, other) == (Role.DISPATCHER, Role.VIEWER)


@dataclass(frozen=True, slots=True)
class Token:
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None = None
    scope: str | None = None  # a crew's unit, or the key of the staff's hospital

    @property
    def actor(self) -> str:
        return f"token:{self.name}"

    def require(self, *roles: Role) -> None:
        if not any(map(self.role.includes, roles)):
            raise Forbidden(f"This needs a token with the role {' or '.join(roles)}; yours has {self.role}.")


def crew_scope(agency: str, code: str) -> str:
    return f"{agency}/{fold(code)}"
