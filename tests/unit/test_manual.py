"""The parts of the manual that are written by hand, held to the code."""

import ast
import re

from domain import errors
from gateway.site.settings import Settings
from tests.support.needs import ROOT

SOURCE_FOLDERS = ("certs", "deploy", "dispatch", "domain", "examples", "gateway", "routing", "storage", "tests")


def rows_of(page):
    """The first two cells of each table row that starts with a name."""
    return re.findall(r"^\| `(\w+)` \| (.*?) \|", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.MULTILINE)


def as_shown(setting):
    if setting.is_required():
        return "Set by `init`"
    if isinstance(setting.default, bool):
        return f"`{str(setting.default).lower()}`"
    if isinstance(setting.default, int | float):
        return f"{setting.default:,.10g}"
    return f"`{setting.default}`" if setting.default else "None"


def test_the_settings_page_has_each_setting_once_with_its_default():
    in_code = {name: as_shown(setting) for name, setting in Settings.model_fields.items()}
    in_code["port"] = in_code["port"].replace(",", "")
    assert sorted(rows_of("settings.md")) == sorted(in_code.items())


def test_the_faults_page_has_each_fault():
    in_code = {fault.__name__ for fault in errors.GatewayError.__subclasses__() if fault.__module__ == errors.__name__}
    assert {name for name, _ in rows_of("reference/faults.md")} == in_code


def test_each_page_that_the_code_points_to_exists():
    files = [
        file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*") if file.suffix in (".py", ".service")
    ]
    pages = {page for file in files for page in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text(encoding="utf-8"))}
    assert "docs/settings.md" in pages
    assert [page for page in pages if not (ROOT / page).exists()] == []


def test_sphinx_loads_each_of_our_extensions():
    """Without `reference_pages`, the build passes while the generated pages go out of date."""
    own = {file.stem for file in (ROOT / "docs" / "extensions").glob("*.py") if "def setup(" in file.read_text()}
    conf = ast.parse((ROOT / "docs" / "conf.py").read_text())
    (loaded,) = (line.value for line in conf.body if ast.unparse(line).startswith("extensions ="))
    assert "reference_pages" in own
    assert own <= set(ast.literal_eval(loaded))
