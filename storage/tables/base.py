"""What every table is declared with."""

from sqlalchemy import MetaData

from storage.migrations.columns import key, optional, required

__all__ = ["key", "metadata", "optional", "required"]

metadata = MetaData()
