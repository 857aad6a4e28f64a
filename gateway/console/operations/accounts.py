"""Users and phones. What answers with a secret takes no requestID, because that would store the answer."""

from dispatch.accounts import logins, users
from dispatch.accounts.scopes import Scope
from dispatch.unit_of_work import UnitOfWork, run_in_transaction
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

    def add(uow: UnitOfWork) -> View:
        users.add_user(uow, name, *_role_and_place(role, hospital, agency), password_hash, call.caller)
        return {"secret": password}

    return run_in_transaction(call.gateway.database, call.actor, add)


@change("ChangeRole", ACCOUNT, role=MANAGERS)
def change_role(
    uow: UnitOfWork, caller: Caller, name: str, role: str, hospital: str | None, agency: str | None
) -> None:
    users.change_role(uow, name, *_role_and_place(role, hospital, agency), caller)


@change("SetUserDisabled", {"name": Text, "disabled": Flag}, role=MANAGERS)
def set_user_disabled(uow: UnitOfWork, caller: Caller, name: str, is_disabled: bool) -> None:
    users.set_disabled(uow, name, is_disabled, caller)


@CONSOLE.operation("ResetPassword", MANAGERS, {"name": Text}, {"secret": Text})
def reset_password(call: Call, name: str) -> View:
    password = users.new_password()
    password_hash = users.hashed(password)

    def reset(uow: UnitOfWork) -> View:
        users.set_password(uow, name, password_hash, call.caller)
        return {"secret": password}

    return run_in_transaction(call.gateway.database, call.actor, reset)


@CONSOLE.operation("PairPhone", (Role.DISPATCHER, Role.AGENCY_ADMIN), UNIT, {"secret": Text})
def pair_phone(call: Call, agency: str, code: str) -> View:
    def offer(uow: UnitOfWork) -> View:
        return {"secret": logins.offer_pairing(uow, f"{agency}/{code}", call.caller)}

    return run_in_transaction(call.gateway.database, call.actor, offer)


def _role_and_place(name: str, hospital: str | None, agency: str | None) -> tuple[Role, Scope]:
    """The form always sends both lists, and the role says which one counts."""
    role = choose(Role, name, "role")
    return role, Scope(
        hospital=hospital if role.belongs_to == "hospital" else None,
        agency=agency if role.belongs_to == "agency" else None,
    )
