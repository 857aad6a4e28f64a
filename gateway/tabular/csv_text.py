"""The text of a CSV file, in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from domain.errors import InvalidArgument
from domain.text import quote
from gateway.tabular.source import Source


def lines_of(text: str) -> Iterator[str]:
    """One at a time, because a StringIO would take four bytes for each character."""
    return (line[1] + "\n" for line in re.finditer(r"(?!\Z)([^\r\n]*)(?:\r\n?|\n|\Z)", text))


def decoded(source: Source) -> str:
    content, encoding = source.file.read_bytes(), source.encoding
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
            f"{source.name}, line {line}, is not in {encoding or 'UTF-8'}. Name its encoding, as in --encoding cp1250."
        ) from None


def _is_western(text: str) -> bool:
    """Excel's plain CSV in western Europe. In any other code page the odd letters come in runs, or are not letters."""
    return not re.search(
        r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÏÑ-ÖÙ-Üß-ïñ-öù-ü€ºª·¿¡\N{RIGHT SINGLE QUOTATION MARK}\xa0]|Ã[^A-Z]", text
    )
