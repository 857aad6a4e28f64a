"""Reading some columns of one of the CAD's own tables."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import NoSuchTableError

from domain.errors import InvalidArgument
from domain.text import printable, quote
from storage.cad.columns import column_named, schema_and_name
from storage.cad.database import CadDatabase


def distinct_rows(cad: CadDatabase, table: str, columns: Sequence[str], limit: int) -> list[tuple[Any, ...]]:
    """Only names that the database's own dictionary has reach the statement."""
    schema, name = schema_and_name(table)
    with cad.transaction() as connection:
        try:
            found = sa.inspect(connection).get_columns(name, schema, oracle_resolve_synonyms=True)
        except NoSuchTableError:
            raise InvalidArgument(f"The CAD's database has no table {quote(table)} that this user can see.") from None
        wanted: list[sa.ColumnClause[Any]] = []
        for spelled in columns:
            column = column_named(spelled, found)
            if column is None:
                known = printable(", ".join(column["name"] for column in found))
                raise InvalidArgument(f"Table {quote(table)} has no column {quote(spelled)}, only {known}.")
            wanted.append(sa.column(column["name"]))
        query = sa.select(*wanted).select_from(sa.table(name, schema=schema)).distinct().limit(limit + 1)
        rows = [tuple(row) for row in connection.execute(query)]
    if len(rows) > limit:
        raise InvalidArgument(f"Table {quote(table)} has over {limit:,} different rows. Is it the right table?")
    return rows
