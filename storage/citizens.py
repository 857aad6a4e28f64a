"""Requests that citizens made from their phones."""

from sqlalchemy import BigInteger, Column, Index, Integer, Table

from domain.incidents import CitizenRequest
from storage.records import Records
from storage.tables import metadata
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
