"""The top of the command tree, which imports a command only when it is named."""

import importlib
import subprocess
import sys

import pytest
import typer

from gateway import __version__
from gateway.cli.main import COMMANDS, app
from tests.support.sites import cli

LIST_IMPORTS = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from gateway.cli.main import main
main()
"""


@pytest.mark.parametrize("arguments", ["--help", "--version", "serve --help"])
def test_help_imports_no_slow_library(arguments):
    done = subprocess.run([sys.executable, "-c", LIST_IMPORTS, *arguments.split()], capture_output=True, text=True)

    assert (done.returncode, "edxl-gateway" in done.stdout, "typer" in done.stderr.split()) == (0, True, True)
    assert not {"sqlalchemy", "pydantic_settings", "numpy", "lxml", "cryptography", "flask"} & set(done.stderr.split())


def test_the_version_needs_no_site(tmp_path):
    assert cli("--version", cwd=tmp_path).stdout == f"edxl-gateway {__version__}\n"


def test_every_listed_command_loads_and_none_is_left_out():
    root, declared = typer.main.get_command(app), set()
    for name, (place, _) in COMMANDS.items():
        assert root.get_command(None, name).name == name
        module, _, attribute = place.partition(":")
        commands = getattr(importlib.import_module(f"gateway.cli.{module}"), attribute)
        declared |= {name} if commands.info.help else set(typer.main.get_group(commands).commands)

    assert declared == set(COMMANDS)


def test_a_mistyped_command_gets_a_suggestion():
    assert "Did you mean 'agency'?" in cli("agenyc", "list", succeeds=False).stderr
