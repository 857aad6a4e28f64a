"""token."""

from typing import Annotated

import typer

from dispatch.accounts import tokens
from domain.access import Role
from gateway.cli.common import OfAgency, OfHospital, group
from gateway.cli.site import database_of, operator
from gateway.terminal.printing import print_table, say

app = group("Access tokens for SOAP clients and GIS viewers.")


@app.command()
def add(
    context: typer.Context,
    name: str,
    role: Annotated[Role, typer.Option(case_sensitive=False)],
    unit: Annotated[str | None, typer.Option(metavar="AGENCY/CODE", help="For a crew.")] = None,
    hospital: OfHospital = None,
    agency: OfAgency = None,
) -> None:
    """Print a new token. Only its hash is kept, so it cannot be shown again."""
    say(tokens.add_token(database_of(context), name, role, operator(), unit, hospital, agency))


@app.command("list")
def list_tokens(context: typer.Context) -> None:
    """List the tokens, without their secrets."""
    rows = (
        [token.name, token.role, token.scope, token.created_at, token.revoked_at]
        for token in tokens.list_tokens(database_of(context))
    )
    print_table(["Name", "Role", "For", "Created", "Revoked"], rows)


@app.command()
def revoke(context: typer.Context, name: str) -> None:
    """Revoke a token, from its next request on."""
    tokens.revoke_token(database_of(context), name, operator())
    say(f"Revoked {name}.")
