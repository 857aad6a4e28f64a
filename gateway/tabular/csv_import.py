"""Reading a table as spreadsheets really save it: any separator, a title above the header, blank rows, any case."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from domain.errors import GatewayError, InvalidArgument
from domain.lists import is_placeholder, split_list
from domain.text import quote, words

SEPARATORS = ",;\t|"
HEADER_WITHIN = 20
MAX_BYTES = 10_000_000


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    cells: dict[str, str]  # by column; blank for a column that the file lacks

    @contextmanager
    def naming_its_line(self) -> Iterator[dict[str, str]]:
        """Put the row's file and line in front of any error."""
        try:
            yield self.cells
        except GatewayError as error:
            raise InvalidArgument(f"{self.place}: {error} Nothing was imported.") from None


def read_table(
    file: Path,
    required: Sequence[str],
    optional: Sequence[str],
    encoding: str | None,
    warn: Callable[[str], None],
    max_bytes: int = MAX_BYTES,
) -> list[Row]:
    return [*table_rows(file, required, optional, encoding, warn, max_bytes)]


def table_rows(
    file: Path,
    required: Sequence[str],
    optional: Sequence[str],
    encoding: str | None,
    warn: Callable[[str], None],
    max_bytes: int,
) -> Iterator[Row]:
    text, known = _decoded(file, encoding, max_bytes), {_key(name): name for name in (*required, *optional)}
    for separator in SEPARATORS:
        reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            header = _header(reader, known, required)
        except csv.Error:
            continue
        if header is None:
            continue
        for title in header:
            if title.strip() and _key(title) not in known:
                warn(f"The column {quote(title)} is not one of {', '.join(known.values())}, and was left out.")
        row = None
        try:
            for cells in reader:
                if any(map(str.strip, cells)) and cells != header:
                    yield (row := _row(f"{file.name}, line {reader.line_num}", cells, header, known))
        except csv.Error as error:
            place = f"{file.name}, line {reader.line_num}"
            raise InvalidArgument(f"{place}: its quotes are not balanced ({error}).") from None
        if row is None:
            raise InvalidArgument(f"{file.name} has a header but no rows.")
        return
    raise InvalidArgument(f"{file.name} has no header row with the columns {', '.join(required)}.")


def listed(text: str, where: str, warn: Callable[[str], None]) -> tuple[str, ...]:
    """The names in a cell or a flag. A comma may separate two names or belong to one, so it gets a warning."""
    parts = split_list(text)
    names = tuple(name for name in parts if not is_placeholder(name))
    for part in filter(is_placeholder, parts):
        warn(f"{where}: {quote(part)} is not a name, and was left out.")
    if names and "," in text:
        reading = " and ".join(map(quote, names))
        warn(f"{where}: read as {reading}. If that is wrong, end each name with |, and use no other separator.")
    return names


def _lines(text: str) -> Iterator[str]:
    """One at a time, because a StringIO would take four bytes for each character."""
    return (line[1] + "\n" for line in re.finditer(r"(?!\Z)([^\r\n]*)(?:\r\n?|\n|\Z)", text))


@lru_cache(maxsize=256)  # asked again for each row
def _key(title: str) -> str:
    return "".join(words(title))


def _header(reader: Iterator[list[str]], known: Mapping[str, str], required: Sequence[str]) -> list[str] | None:
    for _, cells in zip(range(HEADER_WITHIN), reader, strict=False):
        names = [known[key] for key in map(_key, cells) if key in known]
        if set(required) <= set(names):
            if len(set(names)) < len(names):
                raise InvalidArgument(f"The header has a column twice: {', '.join(names)}.")
            return cells
    return None


def _row(place: str, cells: list[str], header: list[str], known: Mapping[str, str]) -> Row:
    if any(map(str.strip, cells[len(header) :])):
        raise InvalidArgument(
            f"{place} has more cells than the header. Put quotes around a cell that holds the separator."
        )
    by_key = dict(zip(map(_key, header), cells, strict=False))
    return Row(place, {column: by_key.get(key, "").strip() for key, column in known.items()})


def _decoded(file: Path, encoding: str | None, max_bytes: int) -> str:
    if file.stat().st_size > max_bytes:
        raise InvalidArgument(f"{file.name} is over {max_bytes:,} bytes. Split it.")
    content = file.read_bytes()
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InvalidArgument(f"{file.name} is a workbook. Save its sheet as CSV.")
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode(encoding or ("utf-16" if is_utf16 else "utf-8-sig")).removesuffix("\x1a")
    except LookupError:
        raise InvalidArgument(f"{quote(encoding or '')} is not an encoding.") from None
    except UnicodeDecodeError as error:
        with suppress(UnicodeDecodeError):
            if not encoding and _is_western(text := content.decode("cp1252")):
                return text
        line = content.count(b"\n", 0, error.start) + 1
        raise InvalidArgument(
            f"{file.name}, line {line}, is not in {encoding or 'UTF-8'}. Name its encoding, as in --encoding cp1250."
        ) from None


def _is_western(text: str) -> bool:
    """Excel's plain CSV in western Europe. In any other code page the odd letters come in runs, or are not letters."""
    return not re.search(
        r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÏÑ-ÖÙ-Üß-ïñ-öù-ü€ºª·¿¡\N{RIGHT SINGLE QUOTATION MARK}\xa0]|Ã[^A-Z]", text
    )
