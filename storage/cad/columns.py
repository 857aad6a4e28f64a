"""The CAD's tables: as we would make them, as they really are, and each value in the type that its column has."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine.interfaces import ReflectedColumn
from sqlalchemy.exc import NoSuchTableError
from sqlalchemy.types import TypeEngine

from domain.mirror import KEY_FIELDS, Feed, Layout, MirrorFailed, RowRefused, cut
from domain.text import quote

# These may be cut to fit. A code that is cut would be another code.
DESCRIPTIONS = ("origin", "destination", "type", "region", "action", "text")
COORDINATES = ("longitude", "latitude")
MIN_DECIMALS = 4  # about 10 m


def proposed_table(layout: Layout) -> sa.Table:
    kinds: dict[str, TypeEngine[Any]] = {
        "agency": sa.String(32),
        "unit": sa.String(64),
        "status": sa.String(32),
        "date": sa.Date() if layout.feed is Feed.UNITS or "time" in layout.columns else sa.DateTime(),
        "time": sa.String(20),
        "incident": sa.BigInteger() if layout.feed is Feed.UNITS else sa.String(200),
        "id": sa.String(layout.id_bytes),
        "body": sa.Text(),
        **dict.fromkeys(COORDINATES, sa.Numeric(9, 6)),
        **dict.fromkeys(DESCRIPTIONS, sa.String(200)),
        "text": sa.String(1000),
    }
    return _table(layout, {field: (_identifier(name), kinds[field]) for field, name in layout.columns.items()})


def found_table(connection: sa.Connection, layout: Layout) -> sa.Table:
    """Its columns go by our fields' names, as in `table.c.status`."""
    schema, name = schema_and_name(layout.table)
    try:
        found = sa.inspect(connection).get_columns(name, schema, oracle_resolve_synonyms=True)
    except NoSuchTableError:
        raise MirrorFailed(
            f"The mirror's database has no table {layout.table} that this user can see. Name it in "
            f"mirror_{layout.feed}_table, or make it with mirror tables --create."
        ) from None
    columns = {}
    for field, spelled in layout.columns.items():
        column = column_named(spelled, found)
        if column is None:
            raise MirrorFailed(
                f"Table {layout.table} has no column {spelled} for the field {field}. Name one of "
                f"{', '.join(column['name'] for column in found)} in mirror_{layout.feed}_columns."
            )
        if problem := _problem_with(field, column["type"], layout):
            raise MirrorFailed(f"Column {spelled} of {layout.table} {problem}.")
        columns[field] = column["name"], column["type"]
    return _table(layout, columns)


def column_named(spelled: str, found: Sequence[ReflectedColumn]) -> ReflectedColumn | None:
    by_name = {column["name"].lower(): column for column in found} | {column["name"]: column for column in found}
    return by_name.get(_identifier(spelled)) or by_name.get(_identifier(spelled).lower())


def to_column_type(value: Any, column: sa.Column[Any], layout: Layout) -> Any:
    """The value is converted here, because the database would do it by the session's language and time zone."""
    kind = column.type
    if value is None or value == "":  # Oracle stores an empty string as NULL, so every database gets NULL
        return None
    if isinstance(value, datetime):
        value = _time_for_column(value, column, layout)
    if isinstance(kind, sa.Integer | sa.Numeric | sa.Float):
        return _number(value, column) if isinstance(value, str) else value
    if not isinstance(kind, sa.String):
        return value
    text = f"{value:.6f}" if isinstance(value, float) else str(value)
    return cut(text, kind.length) if kind.length and column.key in DESCRIPTIONS else text


def has_zone(kind: TypeEngine[Any]) -> bool:
    return isinstance(kind, sa.DateTime) and (kind.timezone or getattr(kind, "local_timezone", False))


def _time_for_column(moment: datetime, column: sa.Column[Any], layout: Layout) -> object:
    local = moment.astimezone(layout.zone).replace(microsecond=0, tzinfo=None)
    match column.type:
        case sa.DateTime():  # which Oracle's DATE is too
            return moment.astimezone(UTC) if has_zone(column.type) else local
        case sa.Date():
            return local.date()
        case sa.Time():
            return local.time()
    if column.key == "time":
        return local.strftime(layout.time_format)
    is_alone = "time" not in layout.columns
    return local.strftime(f"{layout.date_format} {layout.time_format}" if is_alone else layout.date_format)


def _number(text: str, column: sa.Column[Any]) -> int:
    # As numbers, units 07 and 7 would share a row.
    if not text.removeprefix("-").isdecimal() or (column.key == "unit" and str(int(text)) != text):
        raise RowRefused(f"Column {column.name} holds numbers, and {quote(text)} is not a plain number.")
    return int(text)


def _problem_with(field: str, kind: TypeEngine[Any], layout: Layout) -> str | None:
    if field == "id" and layout.feed is Feed.EVENTS:
        if not isinstance(kind, sa.String) or (kind.length and kind.length < layout.id_bytes):
            return f"must hold text of {layout.id_bytes} characters, which keeps an event from being written twice"
    elif field in ("region", "action", "text") and not isinstance(kind, sa.String):
        return "must hold text"
    elif field == "id":
        if not isinstance(kind, sa.String):
            return "must hold text, because each ID starts with its agency"
        if kind.length and kind.length < layout.id_bytes:
            return f"is only {kind.length} long. Set mirror_id_bytes to that, or widen it"
    decimals = getattr(kind, "scale", 0 if isinstance(kind, sa.Integer) else None)
    if field in COORDINATES and decimals is not None and decimals < MIN_DECIMALS:
        return f"keeps {decimals} decimals, and a position in degrees needs {MIN_DECIMALS} or more"
    return None


def _table(layout: Layout, columns: dict[str, tuple[str, TypeEngine[Any]]]) -> sa.Table:
    schema, table = schema_and_name(layout.table)
    made = (
        sa.Column(name, kind, key=field, primary_key=field in KEY_FIELDS, autoincrement=False)
        for field, (name, kind) in columns.items()
    )
    return sa.Table(table, sa.MetaData(), *made, schema=schema, implicit_returning=False)


def schema_and_name(table: str) -> tuple[str | None, str]:
    schema, _, name = table.rpartition(".")
    return _identifier(schema) if schema else None, _identifier(name)


def _identifier(spelled: str) -> str:
    """SQLAlchemy leaves a lower-case name unquoted, so that each database folds it in its own way."""
    return sa.quoted_name(spelled.strip('"'), quote=True) if spelled.startswith('"') else spelled.lower()
