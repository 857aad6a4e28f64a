"""user."""

import sys
from typing import Annotated

import typer

from dispatch.accounts import logins, users
from dispatch.accounts.scopes import Scope
from domain.access import Role
from gateway.cli.common import OfAgency, OfHospital, group
from gateway.cli.site import database_of, unit_of_work_of
from gateway.terminal.printing import print_table, say

app = group("People who sign in to the console, and crews' phones.")

AnyRole = Annotated[Role, typer.Option(case_sensitive=False)]
FromInput = Annotated[bool, typer.Option("--password-stdin", help="Read the password, instead of printing a new one.")]


@app.command()
def add(
    context: typer.Context,
    name: str,
    role: AnyRole,
    hospital: OfHospital = None,
    agency: OfAgency = None,
    password_stdin: FromInput = False,
) -> None:
    """Add a user, and print a new password. It cannot be shown again."""
    password = _password(password_stdin)
    password_hash = users.hashed(password)
    with unit_of_work_of(context) as uow:
        users.add_user(uow, name, role, Scope(None, hospital, agency), password_hash)
    say(f"Added {name}." if password_stdin else password)


@app.command("password")
def reset_password(context: typer.Context, name: str, password_stdin: FromInput = False) -> None:
    """Print a new password, and end the user's sessions."""
    password = _password(password_stdin)
    password_hash = users.hashed(password)
    with unit_of_work_of(context) as uow:
        users.set_password(uow, name, password_hash)
    say(f"Changed the password of {name}." if password_stdin else password)


@app.command()
def edit(
    context: typer.Context, name: str, role: AnyRole, hospital: OfHospital = None, agency: OfAgency = None
) -> None:
    """Change a user's role."""
    with unit_of_work_of(context) as uow:
        users.change_role(uow, name, role, Scope(None, hospital, agency))
    say(f"Changed {name}.")


@app.command()
def disable(context: typer.Context, name: str) -> None:
    """End the sessions of a user or a phone, and refuse new ones."""
    with unit_of_work_of(context) as uow:
        users.set_disabled(uow, name, True)
    say(f"Disabled {name}.")


@app.command()
def enable(context: typer.Context, name: str) -> None:
    """Let a disabled user sign in again."""
    with unit_of_work_of(context) as uow:
        users.set_disabled(uow, name, False)
    say(f"Enabled {name}.")


@app.command()
def pair(context: typer.Context, unit: Annotated[str, typer.Argument(metavar="AGENCY/CODE")]) -> None:
    """Print a code that pairs one phone with a unit, at /crew/pair, within 15 minutes."""
    with unit_of_work_of(context) as uow:
        code = logins.offer_pairing(uow, unit)
    say(code)


@app.command("list")
def list_users(context: typer.Context) -> None:
    """List the users and phones."""
    found = users.list_users(database_of(context))
    rows = ([user.name, user.role, user.scope, user.created_at, user.disabled_at] for user in found)
    print_table(["Name", "Role", "For", "Created", "Disabled"], rows)


def _password(from_input: bool) -> str:
    return sys.stdin.readline().rstrip("\r\n").removeprefix("\ufeff") if from_input else users.new_password()
