"""Who may do what."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from domain.errors import Forbidden


class Role(StrEnum):
    VIEWER = "viewer"
    DISPATCHER = "dispatcher"
    AUDITOR = "auditor"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        return self in (other, Role.ADMIN) or (self, other) == (Role.DISPATCHER, Role.VIEWER)


@dataclass(frozen=True, slots=True)
class Token:
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None = None

    @property
    def actor(self) -> str:
        return f"token:{self.name}"

    def require(self, role: Role) -> None:
        if not self.role.includes(role):
            raise Forbidden(f"This needs a token with the role {role}; yours has {self.role}.")
