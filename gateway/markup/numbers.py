"""Numbers as any locale writes them."""

import math
import re

PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
GROUPED = re.compile(
    r"(?P<whole>[+-]?\d{1,3}(?P<mark>[., '])\d{3}(?:(?P=mark)\d{3})*)(?:(?!(?P=mark))[.,](?P<part>\d+))?"
)


def read_number(text: str) -> float | None:
    """A lone point or comma is the decimal mark, so `39,565` is never thirty-nine thousand."""
    text = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    if len(text) > 64:
        return None
    if PLAIN.fullmatch(text):
        number = float(text.replace(",", "."))
        return number if math.isfinite(number) else None
    if match := GROUPED.fullmatch(text):
        return float(f"{match['whole'].replace(match['mark'], '')}.{match['part'] or 0}")
    return None
