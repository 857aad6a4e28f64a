"""Agencies' status codes, as a table in the CAD's database has them: agency, code and meaning."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from decimal import Decimal
from functools import partial
from typing import TypeVar

from dispatch.mirror.writer import with_timeout
from domain.errors import InvalidArgument
from domain.text import checked_name, fold, quote, tidy, words
from domain.units import UnitStatus
from gateway.runtime.mirror.cad import cad_database_of
from gateway.runtime.mirror.units import agency_code
from gateway.site.settings import Settings
from storage.cad.reading import distinct_rows

Ours = TypeVar("Ours", bound=str)

MAX_ROWS = 10_000
PROBLEMS_SHOWN = 20


def read_status_codes(
    settings: Settings,
    table: str,
    columns: Sequence[str],
    agencies: Collection[str],
    meanings: Mapping[str, UnitStatus],
    ignore_other_agencies: bool,
) -> dict[str, dict[str, UnitStatus]]:
    """Each agency's codes, or an error that lists what could not be understood. `meanings` overrules the settings."""
    with closing(cad_database_of(settings)) as cad:
        rows = with_timeout(partial(distinct_rows, cad, table, columns, MAX_ROWS))
    in_cad = {agency: code for agency in agencies if (code := agency_code(settings, agency))}
    found: dict[str, dict[str, UnitStatus]] = {}
    problems = set()
    for cad_agency, cad_code, meaning in rows:
        matches = _matching(in_cad, cad_agency)
        if not matches and ignore_other_agencies:
            continue
        try:
            agency = _agency(matches, cad_agency)
            code = checked_name(_text(cad_code), f"A status code of {agency}")
            status = _status(meaning, meanings, settings)
            if found.setdefault(agency, {}).setdefault(code, status) is not status:
                raise InvalidArgument(f"The status code {quote(code)} of {agency} has two meanings.")
        except InvalidArgument as problem:
            problems.add(str(problem))
    if ignore_other_agencies and not problems:
        problems = {f"Table {quote(table)} has no row for {agency}." for agency in agencies if agency not in found}
    if problems or not found:
        listed = sorted(problems)[:PROBLEMS_SHOWN] or [f"Table {quote(table)} is empty."]
        more = [f"And {len(problems) - PROBLEMS_SHOWN} more."] if len(problems) > PROBLEMS_SHOWN else []
        raise InvalidArgument("\n".join(["Nothing was imported.", *listed, *more]))
    return found


def _agency(matches: list[str], value: object) -> str:
    if len(matches) > 1:
        raise InvalidArgument(f"The CAD's agency {quote(_text(value))} could be {' or '.join(matches)}.")
    if not matches:
        raise InvalidArgument(
            f"The CAD's agency {quote(_text(value))} is none of ours. Add it, give it that code in mirror_agencies, "
            "or choose the others with --agency."
        )
    return matches[0]


def _status(value: object, meanings: Mapping[str, UnitStatus], settings: Settings) -> UnitStatus:
    text = _text(value)
    matches = (
        [meanings[given] for given in _matching({given: given for given in meanings}, value)]
        or _matching(settings.mirror_statuses, value)
        or [status for status in UnitStatus if words(status) == words(text)]
    )
    if len(set(matches)) == 1:
        return matches[0]
    if not text:
        raise InvalidArgument("A row has no meaning for its status code.")
    doubt = f"could be {' or '.join(matches)}" if matches else "is neither in mirror_statuses nor one of our names"
    raise InvalidArgument(f"The meaning {quote(text)} {doubt}. Settle it with --meaning {quote(text + '=STATUS')}.")


def _matching(codes: Mapping[Ours, str], value: object) -> list[Ours]:
    """A column of numbers has lost the zero of a code such as 05. Case counts only where it tells two codes apart."""
    text = _text(value)
    if not isinstance(value, str) and text.isdecimal():
        return [ours for ours, code in codes.items() if code.isdecimal() and int(code) == int(text)]
    exact = [ours for ours, code in codes.items() if code == text]
    return exact or [ours for ours, code in codes.items() if fold(code) == fold(text)]


def _text(value: object) -> str:
    """Without the padding of a CHAR, or the decimals of a whole NUMBER."""
    if isinstance(value, float | Decimal) and float(value).is_integer():
        return str(int(value))
    return "" if value is None else tidy(str(value))
