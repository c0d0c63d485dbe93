from contextlib import ExitStack
from functools import cache, partial

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

pytest.register_assert_rewrite("tests.support")

from tests.support.databases import throwaway  # noqa: E402
from tests.support.series import Series  # noqa: E402
from tests.support.server import Server  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
threadpool_limits(1)
DATABASES = ["sqlite", "postgresql"]


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    """One server per kind of database, started on first use and shared by the tests."""
    with ExitStack() as stack:

        @cache
        def started(kind):
            folder = tmp_path_factory.mktemp(kind)
            url = stack.enter_context(throwaway(kind, folder))
            return stack.enter_context(Server(folder, database_url=url, webhook_hosts="127.0.0.1"))

        yield started


@pytest.fixture(params=DATABASES)
def server(request, servers):
    return servers(request.param)


@pytest.fixture
def new_series(server):
    return partial(Series, server.http)


@pytest.fixture
def series(new_series):
    return new_series(step="PT1H")


@pytest.fixture(params=DATABASES)
def database_url(request, tmp_path):
    with throwaway(request.param, tmp_path) as url:
        yield url
