"""Reading a million rows as the driver's own tuples, with times as whole microseconds."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Connection, cast, func, type_coerce

PAGE = 2000


def microseconds(connection: Connection, time: ColumnElement[Any]) -> ColumnElement[int]:
    """Since 1970. PostgreSQL's seconds are a double, which holds each microsecond until the year 2106."""
    if connection.dialect.name == "sqlite":
        return type_coerce(time, BigInteger)
    return cast(func.date_part("epoch", time) * 1e6, BigInteger)


def driver_rows(connection: Connection, query: Any) -> Iterator[tuple[Any, ...]]:
    with connection.execute(query) as result:
        while page := result.cursor.fetchmany(PAGE):
            yield from page
