import os
import uuid
from contextlib import closing, contextmanager

from sqlalchemy import MetaData, Table, make_url

from service.base.database import Database
from tests.support.needs import missing

POSTGRES = os.environ.get("TEST_POSTGRES_URL", "postgresql://127.0.0.1/postgres")


@contextmanager
def throwaway(kind, folder):
    """The URL of an empty database."""
    if kind == "sqlite":
        yield f"sqlite:///{folder}/plar.db"
        return
    import psycopg

    try:
        admin = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        missing("no PostgreSQL answers; set TEST_POSTGRES_URL")
    name = f"plar_test_{uuid.uuid4().hex}"
    with admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def overwrite(url, table, values, **where):
    """Change rows behind the service's back, as another release might have left them."""
    with closing(Database(url)) as db, db.write() as connection:
        stored = Table(table, MetaData(), autoload_with=connection)
        assert connection.execute(stored.update().filter_by(**where).values(values)).rowcount
