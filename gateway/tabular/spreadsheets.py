"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from domain.clock import iso

FORMULA_STARTS = ("=", "+", "-", "@", "\N{FULLWIDTH EQUALS SIGN}")


def csv_lines(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    yield _line(columns).encode("utf-8-sig")
    for row in rows:
        yield _line(row).encode()


def _line(cells: Sequence[object]) -> str:
    buffer = io.StringIO()
    # All text is quoted, or a spreadsheet that splits on semicolons could find a formula in mid-cell.
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_as_text, cells))
    return buffer.getvalue()


def _as_text(cell: object) -> object:
    if isinstance(cell, datetime):
        return iso(cell)
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS):
        return "'" + cell
    return cell
