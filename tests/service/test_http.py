import mimetypes
import socket
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import pytest
from sqlalchemy import text

from plar.base.errors import Invalid
from service.app import create_app
from service.base.database import POOLED, UNPOOLED, Database
from service.base.settings import Settings
from tests.support.series import Series, ok, readings


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/v1/series"])
def test_head_answers_as_get_does_without_the_body(servers, path):
    head, get = (servers("sqlite").http.request(method, path) for method in ("HEAD", "GET"))
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-type"] == get.headers["content-type"]


@pytest.mark.floors
def test_allow_lists_every_method_of_a_path(servers):
    http = servers("sqlite").http
    paths = ok(http.get("/openapi.json"))["paths"] | {"/static/style.css": ["get"]}
    for path, methods in paths.items():
        expected = {*map(str.upper, methods), *["HEAD"] * ("get" in methods)}
        assert set(http.options(path).headers["allow"].split(", ")) == expected, path


def test_scripts_have_their_type_whatever_the_systems_table_says(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    create_app(Settings(database_url=f"sqlite:///{tmp_path}/plar.db")).state.runtime.db.close()
    assert mimetypes.guess_type("series.js")[0] == "text/javascript"


def test_an_old_sqlite_is_named(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(Invalid, match=r"3\.35"):
        Database("sqlite:///never-made.db")


def test_a_replicas_connections_are_bounded(servers):
    server = servers("postgresql")
    series, db = Series(server.http).fitted(readings(10)), Database(server.settings["database_url"])
    others = text(
        "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database()"
        " AND backend_type = 'client backend'"
    )

    def ask(k):
        series.forecast(horizon=1 + k % 2 * k // 3)  # half are repeats, which take another way

    counts = []
    with ThreadPoolExecutor(60) as pool:
        for _ in pool.map(ask, range(240)):
            with db.read() as connection:
                counts.append(connection.scalar(others))
    db.close()
    assert 5 < max(counts) <= POOLED + UNPOOLED


@pytest.mark.parametrize("route", ["/v1/observations", "/v1/series/any/observations"])
def test_a_json_batch_that_is_too_long_is_refused_before_it_has_been_sent(servers, route):
    head = f"POST {route} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {70 * 2**20}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", servers("sqlite").port), 30) as connection:
        connection.sendall(head.encode() + b'{"observations": [')
        assert connection.recv(1000).startswith(b"HTTP/1.1 413")


def test_an_idle_connection_outlasts_the_five_seconds_for_which_clients_reuse_it(servers):
    server = servers("sqlite")
    connection = HTTPConnection(server.url.removeprefix("http://"))
    for pause in (0, 6):
        time.sleep(pause)
        connection.request("GET", "/v1/series?limit=1", headers=dict(server.http.headers))
        reply = connection.getresponse()
        assert (reply.status, bool(reply.read())) == (200, True)
    connection.close()
