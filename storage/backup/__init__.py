"""Copying data out of the database: dumps, audit archives and the move to PostgreSQL."""
