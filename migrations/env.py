"""Alembic's entry point. The service hands it a connection that is already in a transaction."""

from alembic import context
from sqlalchemy import Connection

import service.app  # noqa: F401  (defines every table)
from service.base.database import Database, metadata
from service.base.settings import Settings


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    migrate(given)
else:  # the alembic command, when writing a migration
    with Database(Settings().database_url).write() as own:
        migrate(own)
