"""An incident's two numbers: ours, and the one from the centre's own CAD. No text may ever name two incidents."""

from domain.errors import Conflict
from domain.text import checked_name, fold, quote
from storage.engine.database import Connection
from storage.queries.incidents import INCIDENTS, with_number

MAX_LENGTH = 64
# Our numbers move this far on when they reach the CAD's, so that we do not take the ones that it will give next.
SKIP = 1_000_000


def checked_external_id(connection: Connection, text: str) -> str:
    text = checked_name(text, "externalID", MAX_LENGTH)
    if known := with_number(connection, text):
        if fold(known.number) == fold(text) and known.external_id:
            raise Conflict(
                "Incident {incident} already has the number {number}.", incident=known.id, number=quote(text)
            )
        raise Conflict(
            "{number} is the gateway's own number for another incident. Give it a prefix, as in CAD-{incident}.",
            number=quote(text),
            incident=known.id,
        )
    return text


def next_number(connection: Connection, external_id: str | None) -> int:
    number = INCIDENTS.next_id(connection)
    while str(number) == external_id or INCIDENTS.first(connection, external_key=str(number)):
        number += SKIP
    return number
