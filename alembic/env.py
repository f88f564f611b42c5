"""Runs the migrations on the connection that nordb.database.migrate hands over."""

from alembic import context

from nordb.database.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table="nordb_version",
)
with context.begin_transaction():
    context.run_migrations()
