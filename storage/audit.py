"""Reading the audit log. Entries are added by `storage.ledger`."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, exists, select, text

from domain.audit import Body, Entry, Event, Search
from storage.bodies import Codec
from storage.tables import USUAL_ENTRY, audit_entries, audit_subjects

entries = audit_entries.c
WITHOUT_BODY = [column for column in entries if column.name not in ("body", "salt")]
END_OF_LOG = 2**62


def search(connection: Connection, wanted: Search, after: int, limit: int, newest_first: bool = False) -> list[Entry]:
    """One page. `after` is the last sequence of the page before, or 0: new entries never shift a page."""
    first = _first_sequence_at(connection, wanted.since) if wanted.since else 1
    end = _first_sequence_at(connection, wanted.until) if wanted.until else END_OF_LOG
    if newest_first:
        end = min(end, after or END_OF_LOG)
    else:
        first = max(first, after + 1)
    query, sequence = _matching(wanted)
    query = query.where(sequence >= first, sequence < end).order_by(sequence.desc() if newest_first else sequence)
    return _entries(connection, connection.execute(query.limit(limit)).all())


def load(connection: Connection, sequences: Collection[int]) -> list[tuple[Entry, Body | None]]:
    query = select(audit_entries).where(entries.sequence.in_(sequences)).order_by(entries.sequence)
    rows, codec = connection.execute(query).all(), Codec(connection)
    bodies = [
        None if row.body is None else Body(codec.decompress(row.body, row.certificate), row.salt or b"") for row in rows
    ]
    return list(zip(_entries(connection, rows), bodies, strict=True))


def find(connection: Connection, sequence: int) -> Entry | None:
    rows = connection.execute(select(*WITHOUT_BODY).where(entries.sequence == sequence)).all()
    return next(iter(_entries(connection, rows)), None)


def _first_sequence_at(connection: Connection, time: datetime) -> int:
    """Time never runs backwards along the chain, so a period is a range of sequence numbers."""
    query = select(entries.sequence).where(entries.time >= time).order_by(entries.time, entries.sequence).limit(1)
    return connection.scalar(query) or END_OF_LOG


def _matching(wanted: Search) -> tuple[Select[Any], ColumnElement[int]]:
    query: Select[Any] = select(*WITHOUT_BODY)
    for name in ("agency", "distribution_id", *USUAL_ENTRY):
        if (value := getattr(wanted, name)) is not None:
            query = query.where(entries[name] == value)
            if (usual := USUAL_ENTRY.get(name)) and value != usual:
                query = query.where(text(f"{name} <> '{usual}'"))  # spelled out so that the partial index is used
    if not wanted.subjects:
        return query, entries.sequence
    leading, *further = wanted.subjects
    query = query.join(audit_subjects, audit_subjects.c.sequence == entries.sequence)
    for subject in further:
        also = audit_subjects.alias()
        query = query.where(exists().where(also.c.sequence == entries.sequence, also.c.subject == subject))
    return query.where(audit_subjects.c.subject == leading), audit_subjects.c.sequence


def _entries(connection: Connection, rows: Sequence[Row[Any]]) -> list[Entry]:
    subjects: dict[int, list[str]] = defaultdict(list)
    of_these = audit_subjects.c.sequence.in_([row.sequence for row in rows])
    for sequence, subject in connection.execute(select(audit_subjects).where(of_these)):
        subjects[sequence].append(subject)
    return [
        Entry(
            sequence=row.sequence,
            time=row.time,
            event=Event(
                kind=row.kind,
                actor=row.actor,
                outcome=row.outcome,
                direction=row.direction,
                agency=row.agency,
                distribution_id=row.distribution_id,
                fault=row.fault,
                certificate=row.certificate and row.certificate.hex(),
                subjects=tuple(sorted(subjects[row.sequence])),
                detail=row.detail,
            ),
            body_hash=row.body_hash,
            hash=row.hash,
        )
        for row in rows
    ]
