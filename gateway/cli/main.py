"""The command tree, and the rule that an error is one sentence on stderr."""

import importlib
import io
import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from domain.errors import GatewayError
from gateway.cli.common import DEFAULT_SITE, group

# Each group of commands, and where it is. Only the one in use is imported, so that a short command starts quickly.
TOP_LEVEL = {
    ("init", "serve", "demo"): "running:app",
    ("doctor", "backup", "restore", "move-database"): "upkeep:app",
    ("closest",): "closest:top",
    ("simulate",): "planning:top",
    ("report",): "reports:top",
    ("address",): "dispatching:top",
    ("keygen", "sample", "sign", "send", "check"): "kit:app",
}
GROUPS = {
    "map": "territory:maps",
    "region": "territory:regions",
    "agency": "agencies:app",
    "token": "tokens:app",
    "user": "users:app",
    "unit": "fleet:app",
    "area": "dispatching:area",
    "reason": "dispatching:reason",
    "hospital": "hospitals:hospital",
    "base": "hospitals:base",
    "patient": "hospitals:patient",
    "zones": "planning:zones",
    "plan": "planning:plan",
    "audit": "audit:app",
    "mirror": "mirror:app",
}


def choose_site(
    context: typer.Context,
    site: Annotated[
        Path | None, typer.Option(envvar="EDXL_GATEWAY_SITE", help=f"The site's folder. [default: ./{DEFAULT_SITE}]")
    ] = None,
) -> None:
    context.obj = site


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a thread for each core, in each process
    logging.getLogger("dispatch").addHandler(logging.NullHandler())  # its warnings are also in the answers
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not crash a terminal that lacks its letters
    arguments = _site_first(sys.argv[1:])
    try:
        _commands(arguments)(arguments, prog_name="edxl-gateway")
    except GatewayError as error:
        sys.exit(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")


def _commands(arguments: list[str]) -> typer.Typer:
    words = [word for word in (arguments[2:] if arguments[:1] == ["--site"] else arguments) if word[:1] != "-"]
    top_level = [(names, place, None) for names, place in TOP_LEVEL.items()]
    named = [((name,), place, name) for name, place in GROUPS.items()]
    in_use = [command for command in (*top_level, *named) if words and words[0] in command[0]]
    app = group("Signed EDXL unit reports in, the fastest ambulances by road out.")
    app.callback()(choose_site)
    for _names, place, name in in_use or [*top_level, *named]:
        module, _, attribute = place.partition(":")
        app.add_typer(getattr(importlib.import_module(f"gateway.cli.{module}"), attribute), name=name)
    return app


def _site_first(arguments: list[str]) -> list[str]:
    """Let --site stand anywhere on the line."""
    for index, argument in enumerate(arguments):
        if argument == "--site" or argument.startswith("--site="):
            end = index + (2 if argument == "--site" else 1)
            return arguments[index:end] + arguments[:index] + arguments[end:] if end <= len(arguments) else arguments
    return arguments
