"""The types of the mirror's settings. A name that passes here can only ever be an identifier."""

import re
from collections import Counter
from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from domain.mirror import DEFAULT_COLUMNS, REQUIRED_FIELDS, Feed
from domain.text import fold, quote
from domain.units import UnitStatus

NAME = r'(?:[A-Za-z][A-Za-z0-9_$]{0,127}|"[\w$# -]{1,128}")'
NAME_RULE = "A name is ASCII letters, digits, _ and $, or in double quotes also other letters, spaces, # and -"


def _table(name: str) -> str:
    if not re.fullmatch(rf"(?:{NAME}\.)?{NAME}", name):
        raise ValueError(f"it must be TABLE or SCHEMA.TABLE. {NAME_RULE}")
    return name


def _columns(feed: Feed, given: dict[str, str]) -> dict[str, str]:
    for field, name in given.items():
        if field not in DEFAULT_COLUMNS[feed]:
            raise ValueError(f"there is no field {quote(field)}, only {', '.join(DEFAULT_COLUMNS[feed])}")
        if not name and field in REQUIRED_FIELDS:
            raise ValueError(f"the field {field} must have a column")
        if name and not re.fullmatch(NAME, name):
            raise ValueError(f"the column of {field} is {quote(name)}. {NAME_RULE}")
    _refuse_repeats([name.strip('"').lower() for name in (DEFAULT_COLUMNS[feed] | given).values()], "fields", "column")
    return given


def _agencies(codes: dict[str, str]) -> dict[str, str]:
    _refuse_repeats(list(codes.values()), "agencies", "code")  # their units could overwrite each other
    return {fold(agency): code for agency, code in codes.items()}


def _statuses(codes: dict[UnitStatus, str]) -> dict[UnitStatus, str]:
    """A unit whose new status could not be written would stay in the CAD as it was: available, perhaps."""
    if codes and (missing := [status for status in UnitStatus if not codes.get(status)]):
        raise ValueError(f"it has no code for {', '.join(missing)}. Several statuses may share one")
    return codes


def _refuse_repeats(values: list[str], whose: str, what: str) -> None:
    for value, count in Counter(filter(None, values)).items():
        if count > 1:
            raise ValueError(f"two {whose} have the {what} {quote(value)}")


Code = Annotated[str, Field(coerce_numbers_to_str=True)]
TableName = Annotated[str, AfterValidator(_table)]
UnitColumns = Annotated[dict[str, str], AfterValidator(partial(_columns, Feed.UNITS))]
MessageColumns = Annotated[dict[str, str], AfterValidator(partial(_columns, Feed.MESSAGES))]
EventColumns = Annotated[dict[str, str], AfterValidator(partial(_columns, Feed.EVENTS))]
AgencyCodes = Annotated[dict[str, Code], AfterValidator(_agencies)]
StatusCodes = Annotated[dict[UnitStatus, Code], AfterValidator(_statuses)]
