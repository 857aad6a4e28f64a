"""The command tree, and the rule that an error is one sentence on stderr."""

import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from domain.errors import GatewayError
from gateway.cli import agencies, kit, running, territory, tokens, units
from gateway.cli.common import DEFAULT_SITE, group

app = group("Signed EDXL unit reports in, the fastest ambulances by road out.")
for commands in (running.app, units.top, kit.app):
    app.add_typer(commands)
app.add_typer(territory.maps, name="map")
app.add_typer(territory.regions, name="region")
app.add_typer(agencies.app, name="agency")
app.add_typer(tokens.app, name="token")
app.add_typer(units.app, name="unit")


@app.callback()
def choose_site(
    context: typer.Context,
    site: Annotated[
        Path | None, typer.Option(envvar="EDXL_GATEWAY_SITE", help=f"The site's folder. [default: ./{DEFAULT_SITE}]")
    ] = None,
) -> None:
    context.obj = site


def main() -> None:
    logging.getLogger("dispatch").addHandler(logging.NullHandler())  # its warnings are also in the answers
    try:
        app(_site_first(sys.argv[1:]), prog_name="edxl-gateway")
    except GatewayError as error:
        sys.exit(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")


def _site_first(arguments: list[str]) -> list[str]:
    """Let --site stand anywhere on the line."""
    for index, argument in enumerate(arguments):
        if argument == "--site" or argument.startswith("--site="):
            end = index + (2 if argument == "--site" else 1)
            return arguments[index:end] + arguments[:index] + arguments[end:] if end <= len(arguments) else arguments
    return arguments
