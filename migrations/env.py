"""Alembic runs this, on the connection that `rulestore.store.versions.migrate` hands it."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table="rulestore_version"
)
with context.begin_transaction():
    context.run_migrations()
