"""Requests that citizens made from their phones."""

from sqlalchemy import BigInteger, Column, Connection, Index, Integer, Table, select

from domain.incidents import OPEN_STATES, CitizenRequest
from storage.engine.records import Records
from storage.tables.core import metadata
from storage.tables.incidents import incidents
from storage.types import Blob, Moment

citizen_requests = Table(
    "citizen_requests",
    metadata,
    Column("hash", Blob, primary_key=True),
    Column("incident_id", BigInteger, nullable=False),
    Column("expires_at", Moment, nullable=False),
    Column("cancelled_at", Moment),
    Column("rating", Integer),
    Index("citizen_requests_by_incident", "incident_id"),
)

CITIZEN_REQUESTS = Records(citizen_requests, CitizenRequest)


def cancelled_but_open(connection: Connection) -> list[int]:
    request = citizen_requests.c
    query = select(incidents.c.id).join(citizen_requests, request.incident_id == incidents.c.id)
    return list(connection.scalars(query.where(incidents.c.state.in_(OPEN_STATES), request.cancelled_at.is_not(None))))
