"""Agencies and their certificates."""

from collections import defaultdict
from dataclasses import asdict

from sqlalchemy import Connection, select

from domain.agencies import Agency, Certificate
from domain.units import UnitKind, UnitStatus
from storage.engine.database import upsert
from storage.tables.agencies import agencies, certificates


def load_all(connection: Connection) -> list[Agency]:
    by_agency: dict[str, list[Certificate]] = defaultdict(list)
    for row in connection.execute(select(certificates).order_by(certificates.c.not_after.desc())).mappings():
        fields = dict(row)
        by_agency[fields.pop("agency")].append(Certificate(**fields))
    found = []
    for row in connection.execute(select(agencies).order_by(agencies.c.code)).mappings():
        fields = dict(row)
        fields["statuses"] = {code: UnitStatus(status) for code, status in row["statuses"].items()}
        fields["default_kind"] = UnitKind(row["default_kind"])
        found.append(Agency(**fields, certificates=tuple(by_agency[row["code"]])))
    return found


def save(connection: Connection, agency: Agency) -> None:
    fields = asdict(agency)
    certificate_rows = [{"agency": agency.code, **certificate} for certificate in fields.pop("certificates")]
    upsert(connection, agencies, ["code"], [fields])
    upsert(connection, certificates, ["agency", "fingerprint"], certificate_rows)
