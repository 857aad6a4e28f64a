"""A login for each role, with a password that is new at every start."""

from dataclasses import dataclass

from dispatch.accounts.scopes import Belonging
from dispatch.accounts.users import add_user, hashed, new_password
from dispatch.unit_of_work import Desk
from domain.access import Role
from storage.engine.database import Database
from storage.ledger import write

ROLES = (
    Role.CALL_TAKER,
    Role.DISPATCHER,
    Role.SUPERVISOR,
    Role.AUDITOR,
    Role.ADMIN,
    Role.AGENCY_ADMIN,
    Role.HOSPITAL_ADMIN,
    Role.GATE,
    Role.ADMISSIONS,
    Role.DOCTOR,
)


@dataclass(frozen=True, slots=True)
class Login:
    name: str
    password: str
    workplace: str


def add_logins(database: Database, agency: str, hospital: str, actor: str) -> list[Login]:
    belongings = {"agency": Belonging(agency=agency), "hospital": Belonging(hospital=hospital)}
    logins = []
    for role in ROLES:
        belonging = belongings.get(role.belongs_to or "", Belonging())
        login = Login(role.replace("_", "-"), new_password(), belonging.agency or belonging.hospital or "The centre")
        password_hash = hashed(login.password)
        with write(database) as ledger:
            add_user(Desk(ledger, actor), login.name, role, belonging, password_hash)
        logins.append(login)
    return logins
