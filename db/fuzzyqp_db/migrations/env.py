"""Alembic's hook. `upgrading.migrate` passes it a connection that holds the lock."""

from alembic import context

from fuzzyqp_db.tables import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
