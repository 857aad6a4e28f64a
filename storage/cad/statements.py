"""The statements that write to the CAD's tables. Each takes its values as `new_FIELD`."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.expression import ClauseElement, Executable

from storage.cad.columns import has_zone


class Merge(Executable, ClauseElement):
    """Update the row, or add it. The same text serves Oracle and PostgreSQL 15."""

    inherit_cache = False

    def __init__(self, table: sa.Table) -> None:
        self.table = table


def can_merge(dialect: sa.Dialect) -> bool:
    return dialect.name == "oracle" or (dialect.name == "postgresql" and (dialect.server_version_info or ()) >= (15,))


def insert(table: sa.Table, dialect: sa.Dialect) -> sa.Insert:
    """With plain VALUES: on Oracle, a text that passes through a SELECT may have only 4,000 bytes (ORA-01461)."""
    return sa.insert(table).values({column: _value(column, dialect) for column in table.c})


def update(table: sa.Table, dialect: sa.Dialect, *only: str) -> sa.Update:
    changed = [table.c[field] for field in only] or [column for column in table.c if not column.primary_key]
    same_key = (column == _value(column, dialect) for column in table.primary_key)
    return sa.update(table).where(*same_key).values({column: _value(column, dialect) for column in changed})


def privilege_checks(table: sa.Table) -> list[Executable]:
    """Statements that need the same privileges as the real ones, and change no row."""
    never, changed = sa.literal_column("1") == sa.literal_column("0"), list(table.c)[-1]
    return [
        sa.insert(table).from_select(list(table.c), sa.select(table).where(never)),
        sa.update(table).where(never).values({changed: changed}),
    ]


def _value(column: sa.Column[Any], dialect: sa.Dialect) -> sa.ColumnElement[Any]:
    # The column's own type, so that Oracle compares a CHAR with its padding.
    value = sa.bindparam(f"new_{column.key}", type_=column.type)
    if dialect.name == "oracle" and has_zone(column.type):
        # Oracle would read a bound time in the session's zone. It is in UTC.
        return sa.func.from_tz(sa.cast(value, sa.TIMESTAMP), sa.literal_column("'+00:00'"))
    return value


@compiles(Merge)
def _write_merge(merge: Merge, compiler: SQLCompiler, **options: Any) -> str:
    table = merge.table
    names = {column.key: compiler.preparer.quote(column.name) for column in table.c}
    values = {column.key: compiler.process(_value(column, compiler.dialect), **options) for column in table.c}
    keys = [column.key for column in table.primary_key]
    same_key = " AND ".join(f"t.{names[field]} = {values[field]}" for field in keys)
    # Oracle may not update a column that ON names (ORA-38104), and takes no AS before a table's alias.
    changes = ", ".join(f"{names[field]} = {values[field]}" for field in names if field not in keys)
    return (
        f"MERGE INTO {compiler.preparer.format_table(table)} t "
        f"USING (SELECT 1 AS one_row{compiler.default_from()}) s ON ({same_key}) "
        f"WHEN MATCHED THEN UPDATE SET {changes} "
        f"WHEN NOT MATCHED THEN INSERT ({', '.join(names.values())}) VALUES ({', '.join(values.values())})"
    )
