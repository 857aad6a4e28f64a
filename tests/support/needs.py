"""What a test needs from the machine. Without it the test skips and says so; conftest fails a skip in CI."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

ROOT = Path(__file__).parents[2]
REFERENCE_DATA = Path(os.environ.get("REFERENCE_DATA", ROOT.parent / "shared" / "data"))


def program(name, package):
    return shutil.which(name) or pytest.skip(f"needs {name} (Debian package {package})")


def reference(relative):
    file = REFERENCE_DATA / relative
    if not file.exists():
        pytest.skip(f"needs the reference file {relative} under REFERENCE_DATA")
    return file


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, timeout=180, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class _Offline(etree.Resolver):
    """The official schemas import each other by URL, and in the wrong letter case."""

    def resolve(self, url, public_id, context):
        name = url.rpartition("/")[2].lower()
        folders = [Path(url).parent] if "://" not in url else [reference("schemas/kml-2.2"), reference("schemas/soap")]
        found = next((file for folder in folders for file in folder.iterdir() if file.name.lower() == name), None)
        return self.resolve_filename(str(found), context) if found else None


@cache
def official_schema(*files):
    parser = etree.XMLParser()
    parser.resolvers.add(_Offline())
    imports = "".join(
        f'<import namespace="{etree.parse(path).getroot().get("targetNamespace")}" schemaLocation="{path.resolve()}"/>'
        for path in (reference(f"schemas/{file}") for file in files)
    )
    return etree.XMLSchema(
        etree.fromstring(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>', parser)
    )
