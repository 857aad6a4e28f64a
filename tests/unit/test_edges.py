"""import-linter keeps storage out of the edges. It cannot see an edge that opens the database it was handed."""

import re
from pathlib import Path

import gateway

MAY_USE_STORAGE = {"site", "wiring.py", "runtime", "maintenance", "demo"}
OPENS_STORAGE = re.compile(r"database\w*(\(\w*\))?\.(read|transaction|engine)\b|uow\.ledger\b")


def test_no_edge_opens_a_connection_or_writes_to_the_ledger():
    root = Path(gateway.__file__).parent
    found = {file.relative_to(root) for file in root.rglob("*.py") if OPENS_STORAGE.search(file.read_text("utf-8"))}

    assert found, "the pattern no longer matches even where it should"
    assert [file for file in found if file.parts[0] not in MAY_USE_STORAGE] == []
