"""Connections and transactions, with the same guarantees on SQLite and PostgreSQL."""

import asyncio
import os
import sqlite3
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Engine, MetaData, Table, create_engine, event, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError

from plar.base.errors import Invalid

BUSY_SECONDS = 30
OLDEST_SQLITE = (3, 35)  # for RETURNING
POOLED, UNPOOLED = 12, 3  # connections to PostgreSQL; a process never holds more than their sum
MIGRATION_LOCK, TREES_LOCK = 0x706C6172, 0x74726565

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _engine(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._unpooled, self._row_readers = threading.local(), ThreadPoolExecutor(UNPOOLED)
        # SQLite's own lock is polled and unfair, so this process's writers queue here.
        self._turn: AbstractContextManager[object] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection
            connection.commit()  # a rollback would make psycopg forget its prepared statements

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """All or nothing, and durable once the block has ended."""
        with self._turn, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    async def read_rows(self, query: str, *values: object) -> list[Any]:
        """One statement, with a ? for each value, for the hottest paths.

        There are no rows if anything goes wrong.
        """
        if self.is_sqlite:
            return self._read_rows(query, values)  # microseconds, and readers never wait
        reading = self._row_readers.submit(self._read_rows, query.replace("?", "%s"), values)
        return await asyncio.wrap_future(reading)

    def _read_rows(self, query: str, values: tuple[object, ...]) -> list[Any]:
        try:
            if (connection := getattr(self._unpooled, "connection", None)) is None:
                connection = self.engine.raw_connection()
                connection.detach()
                if not self.is_sqlite:
                    connection.dbapi_connection.autocommit = True  # type: ignore[union-attr]
                self._unpooled.connection = connection
            cursor = connection.cursor()
            cursor.execute(query, values)
            return list(cursor.fetchall())
        except Exception:  # the caller takes the usual way, which reports it
            if broken := vars(self._unpooled).pop("connection", None):
                broken.invalidate()
            return []

    def backup(self, target: Path) -> None:
        if not self.is_sqlite:
            raise Invalid(
                "not_sqlite", "This command only backs up SQLite. Use pg_dump for PostgreSQL."
            )
        if not Path(self.engine.url.database or "").exists():
            raise Invalid(
                "no_database",
                "The database was not found. Check PLAR_DATABASE_URL, and the folder that you "
                "are in.",
            )
        if target.exists():
            raise Invalid(
                "file_exists",
                f"{target} already exists. Choose a new name, so that nothing is overwritten.",
            )
        with TemporaryDirectory(dir=target.parent) as folder:  # half a copy never gets the name
            partial = Path(folder) / "copy"
            with self.engine.connect() as connection:
                connection.exec_driver_sql("VACUUM INTO ?", (str(partial),))
            with partial.open("rb+") as copy:
                os.fsync(copy.fileno())
            partial.chmod(0o600)  # it holds the webhooks' secrets
            partial.rename(target)

    def migrate(self) -> None:
        from alembic import command, config, util  # slow to import, and needed once

        service = Path(__file__).parents[1]  # a wheel has them inside it, and a clone beside it
        folder = (
            next(each for each in (service, service.parent) if (each / "migrations").exists())
            / "migrations"
        )
        settings = config.Config()
        settings.set_main_option("script_location", str(folder).replace("%", "%%"))
        with self.engine.begin() as connection:
            if self.is_sqlite:
                # SQLite alters a table by dropping it: that would delete the rows that refer to it.
                connection.detach()
                connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            take_turn(connection, MIGRATION_LOCK)  # with replicas that start together
            settings.attributes["connection"] = connection
            try:
                command.upgrade(settings, "head")
            except util.CommandError as error:
                detail = f"A newer release wrote this database: upgrade plar-forecast. ({error})"
                raise Invalid("newer_database", detail) from error

    def close(self) -> None:
        self.engine.dispose()


def take_turn(connection: Connection, lock: int) -> None:
    """Until the transaction ends. On SQLite, all that write take turns already."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({lock:d})")


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that replaces the row with the same primary key."""
    return _upsert(connection.dialect.name, table)


@cache
def _upsert(dialect: str, table: Table) -> sqlite.Insert | postgresql.Insert:
    insert = (sqlite if dialect == "sqlite" else postgresql).insert(table)
    values = {each.name: insert.excluded[each.name] for each in table.c if not each.primary_key}
    statement: sqlite.Insert | postgresql.Insert = insert.on_conflict_do_update(
        index_elements=table.primary_key.columns, set_=values
    )
    return statement


def _engine(text: str) -> Engine:
    remedy = "Set PLAR_DATABASE_URL to sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise Invalid("invalid_database_url", f"The database URL is malformed. {remedy}") from None
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            detail = f"This Python has SQLite {sqlite3.sqlite_version}, and 3.35 or later is needed"
            raise Invalid("old_sqlite", f"{detail}: use a newer Python, or PostgreSQL.")
        options = {"isolation_level": None, "timeout": BUSY_SECONDS}
        engine = create_engine(url, connect_args=options, max_overflow=-1, hide_parameters=True)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    if url.get_backend_name() not in ("postgres", "postgresql"):
        raise Invalid("invalid_database_url", f"That database is not supported. {remedy}")
    try:
        return create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args={"connect_timeout": 5},
            pool_size=POOLED,
            max_overflow=0,
            pool_timeout=10,
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except ImportError:
        detail = "PostgreSQL needs its driver: install plar-forecast with the `postgres` extra."
        raise Invalid("missing_extra", detail) from None


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")
