"""The commands for the catalogues of diagnoses and procedures."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dispatch.care import icd_codes
from domain.errors import NotFound
from domain.icd import CodeKind
from domain.text import quote
from gateway.cli import current
from gateway.cli.common import Encoding, group
from gateway.tabular.icd_list import read_codes
from gateway.terminal.printing import print_table, say, warn

app = group("The catalogues of diagnoses and procedures.")

Kind = Annotated[CodeKind, Argument(case_sensitive=False)]


@app.command("import")
def import_codes(
    kind: Kind,
    file: Annotated[Path, Argument(help="CSV: code, description.")],
    encoding: Encoding = None,
    replace: Annotated[bool, Option("--replace", help="Remove the codes that the file does not have.")] = False,
) -> None:
    """Add or change codes, once the whole file has been checked. Patients' records stay as they are."""
    entries = read_codes(file, encoding, warn)
    done = icd_codes.import_codes(current.database(), current.actor(), kind, entries, replace)
    say(f"Imported {len(entries):,} codes: {done.added:,} new, {done.changed:,} changed, {done.removed:,} removed.")


@app.command()
def search(kind: Kind, text: str, limit: int = 20) -> None:
    """Find codes by the start of the code, or of words in the description."""
    found = icd_codes.search_codes(current.database(), kind, text, limit)
    if not found:
        raise NotFound(f"The {kind} catalogue has nothing like {quote(text)}.")
    print_table(["Code", "Description"], ([entry.code, entry.description] for entry in found))
