"""The distributionIDs that each agency has used up."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, insert, select

from storage.tables import message_ids

MessageKey = tuple[str, str]  # agency and distributionID

BY_KEYS = select(message_ids).where(
    message_ids.c.agency.in_(bindparam("agencies", expanding=True)),
    message_ids.c.distribution_id.in_(bindparam("ids", expanding=True)),
)
ADD = insert(message_ids)


@dataclass(frozen=True, slots=True)
class FirstUse:
    content_digest: bytes
    sequence: int
    hash: bytes


def load(connection: Connection, keys: Collection[MessageKey]) -> dict[MessageKey, FirstUse]:
    if not keys:
        return {}
    agencies, ids = zip(*keys, strict=True)
    rows = connection.execute(BY_KEYS, {"agencies": list(set(agencies)), "ids": ids})
    return {(agency, distribution_id): FirstUse(*use) for agency, distribution_id, *use in rows}


def add(connection: Connection, uses: dict[MessageKey, FirstUse]) -> None:
    rows = [
        {
            "agency": agency,
            "distribution_id": distribution_id,
            "content_digest": use.content_digest,
            "sequence": use.sequence,
            "hash": use.hash,
        }
        for (agency, distribution_id), use in uses.items()
    ]
    if rows:
        connection.execute(ADD, rows)
