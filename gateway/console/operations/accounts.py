"""Users and phones. What answers with a secret takes no requestID, because that would store the answer."""

from dispatch.accounts import logins, users
from dispatch.accounts.scopes import Belonging
from dispatch.unit_of_work import Desk, decide
from domain.access import Caller, Role
from domain.text import choose
from gateway.console.operations.service import CONSOLE, change
from gateway.operations.views import View
from gateway.wsdl.declare import Call, Flag, Text, all_optional
from gateway.wsdl.dispatch.service import UNIT

MANAGERS = (Role.AGENCY_ADMIN, Role.HOSPITAL_ADMIN)
ACCOUNT = {"name": Text, "role": Text, **all_optional(hospital=Text, agency=Text)}


@CONSOLE.operation("AddUser", MANAGERS, ACCOUNT, {"secret": Text})
def add_user(call: Call, name: str, role: str, hospital: str | None, agency: str | None) -> View:
    password = users.new_password()
    password_hash = users.hashed(password)

    def add(desk: Desk) -> View:
        users.add_user(desk, name, *_role_and_place(role, hospital, agency), password_hash, call.caller)
        return {"secret": password}

    return decide(call.gateway.database, call.actor, add)


@change("ChangeRole", ACCOUNT, role=MANAGERS)
def change_role(desk: Desk, caller: Caller, name: str, role: str, hospital: str | None, agency: str | None) -> None:
    users.change_role(desk, name, *_role_and_place(role, hospital, agency), caller)


@change("SetUserDisabled", {"name": Text, "disabled": Flag}, role=MANAGERS)
def set_user_disabled(desk: Desk, caller: Caller, name: str, is_disabled: bool) -> None:
    users.set_disabled(desk, name, is_disabled, caller)


@CONSOLE.operation("ResetPassword", MANAGERS, {"name": Text}, {"secret": Text})
def reset_password(call: Call, name: str) -> View:
    password = users.new_password()
    password_hash = users.hashed(password)

    def reset(desk: Desk) -> View:
        users.set_password(desk, name, password_hash, call.caller)
        return {"secret": password}

    return decide(call.gateway.database, call.actor, reset)


@CONSOLE.operation("PairPhone", (Role.DISPATCHER, Role.AGENCY_ADMIN), UNIT, {"secret": Text})
def pair_phone(call: Call, agency: str, code: str) -> View:
    def offer(desk: Desk) -> View:
        return {"secret": logins.offer_pairing(desk, f"{agency}/{code}", call.caller)}

    return decide(call.gateway.database, call.actor, offer)


def _role_and_place(name: str, hospital: str | None, agency: str | None) -> tuple[Role, Belonging]:
    """The form always sends both lists, and the role says which one counts."""
    role = choose(Role, name, "role")
    return role, Belonging(
        hospital=hospital if role.belongs_to == "hospital" else None,
        agency=agency if role.belongs_to == "agency" else None,
    )
