"""Connections, transactions and the other mechanics of SQLite and PostgreSQL."""
