"""Alembic migrations. A released one never changes: a change of schema is a new file."""
