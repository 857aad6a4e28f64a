"""Dates and times as people and programs write them. Day first, unless the year leads."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from domain import clock
from domain.errors import InvalidArgument
from domain.text import quote, tidy
from domain.wording import Label

TIME = r"(?:[ T,-]+(?P<hour>\d{1,2})[:.h](?P<minute>\d{1,2})(?:[:.](?P<second>\d{1,2})(?P<fraction>[.,]\d+)?)?)"
ENDING = r" ?(?:(?P<half>[AP])\.? ?M\.?)? ?(?:UTC|GMT)??(?P<offset>Z|UTC|GMT|[+-]\d{2}(?::?\d{2})?)?"
SPELLINGS = [
    re.compile(pattern + ENDING, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<day>\d{1,2})[/.-](?P<month>\d{1,2})[/.-](?P<year>\d{4}|\d{2})" + TIME,
        r"(?P<year>\d{4})[/.-](?P<month>\d{1,2})[/.-](?P<day>\d{1,2})" + TIME,
        r"(?P<year>20\d\d)(?P<month>[01]\d)(?P<day>\d\d)[ T]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)",
    )
]
AS_XML_SCHEMA_WRITES = re.compile(r"2\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)", re.ASCII)
LONGEST = 200
YEARS = range(1970, 9999)  # leaves room for zone arithmetic


def read_time(text: str) -> datetime | None:
    """None if the text is not a date with a time. The result has a zone only if the text has one."""
    if AS_XML_SCHEMA_WRITES.fullmatch(text):  # the usual case, and much the quickest
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return _read_other_spelling(text) if len(text := tidy(text)) <= LONGEST else None


@lru_cache(maxsize=1024)  # a whole fleet reports with the same few times
def _read_other_spelling(text: str) -> datetime | None:
    match = next(filter(None, (spelling.fullmatch(text) for spelling in SPELLINGS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    year, hour = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0), int(parts["hour"])
    if parts["half"]:
        if hour > (23 if parts["half"].upper() == "P" else 12):
            return None
        hour = hour % 12 + (12 if parts["half"].upper() == "P" else 0)
    offset = parts["offset"] or ""
    try:
        day = datetime.fromisoformat(
            f"{year:04}-{parts['month']:0>2}-{parts['day']:0>2}T{hour % 24:02}:{parts['minute']:0>2}:"
            f"{parts['second'] or 0:0>2}{parts.get('fraction') or ''}{'Z' if offset.isalpha() else offset}"
        )
    except ValueError:
        return None
    # Some clocks write 24:30 for the start of the same day, and others for the next.
    if year not in YEARS or hour > 24 or (hour == 24 and day.time() != time.min):
        return None
    return day + timedelta(days=1) if hour == 24 else day  # XML Schema allows 24:00:00


def checked_time(text: str, what: str, zone: ZoneInfo) -> datetime:
    """For a period that someone typed. A date alone is its midnight, and a time with no offset is in `zone`."""
    moment = read_time(text) or read_time(f"{text} 00:00")
    if moment is None:
        raise InvalidArgument(
            "{field} is {text}. Write it like 2026-12-11 or 2026-12-11T08:00:00Z.", field=Label(what), text=quote(text)
        )
    return clock.in_utc(moment, zone, near=clock.now())
