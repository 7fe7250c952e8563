"""Most statements are standard SQL, and DuckDB's own dialect is slow to import."""

from sqlalchemy.engine.default import DefaultDialect


class StandardDialect(DefaultDialect):
    supports_native_boolean = True
    supports_statement_cache = False
