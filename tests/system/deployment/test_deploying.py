"""The files that install a gateway, as far as they can be checked without systemd or a container engine running."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import needs

PROJECT = tomllib.loads((needs.ROOT / "pyproject.toml").read_text())


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_the_lock_fits_every_dependency(python):
    def that_apply(lines):
        environment = {"python_version": python, "python_full_version": f"{python}.0"}
        return [
            requirement
            for requirement in map(Requirement, lines)
            if not requirement.marker or requirement.marker.evaluate(environment)
        ]

    pins = that_apply(line for line in (needs.ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#")
    locked = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    groups = [PROJECT["project"]["dependencies"], *PROJECT["project"]["optional-dependencies"].values()]

    for wanted in that_apply(line for group in groups for line in group):
        version = locked.get(canonicalize_name(wanted.name))
        assert version and version in wanted.specifier, f"{wanted} is not locked. Run make lock."


def test_systemd_has_nothing_to_say_about_the_unit(tmp_path):
    unit = tmp_path / "edxl-gateway.service"
    text = (needs.ROOT / "deploy" / unit.name).read_text()
    unit.write_text(text.replace("/opt/edxl-gateway/bin/edxl-gateway", sys.executable))  # it must exist
    command = [needs.program("systemd-analyze", "systemd"), "verify", unit]

    done = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0
    assert unit.name not in done.stdout + done.stderr  # a misspelt line is only a warning


def test_the_container_copies_every_package():
    copied = (needs.ROOT / "deploy" / "Containerfile").read_text().splitlines()

    for package in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        assert f"COPY {package} {package}" in copied
