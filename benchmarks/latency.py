"""Forecast latency and throughput on loopback, as ratios to the empty route in the same run.

It runs on SQLite, or on the empty database whose URL it is given.
"""

import socket
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from sqlalchemy import insert, literal, select

import service.app  # noqa: F401  (defines every table)
from benchmarks.serving import fresh_server, resident_mb
from benchmarks.timing import seconds, table
from service.base.database import Database, metadata
from tests.support.series import Series, ok, readings
from tests.support.server import Server

ROWS = readings(740, "2022-01-01T00:00:00Z", step=1800)
KEPT_BACK, CONNECTIONS = 480, 16


class Connection:
    """The thinnest client, so that its own cost does not pad the empty route."""

    def __init__(self, server: Server) -> None:
        self.socket = socket.create_connection(("127.0.0.1", server.port), timeout=30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, path: str) -> None:
        self.socket.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())

    def receive(self) -> None:
        reply = self.socket.recv(2**16)
        while not reply.endswith(b"}"):
            reply += (more := self.socket.recv(2**16))
            assert more, "the server closed the connection"
        assert reply.startswith(b"HTTP/1.1 200"), reply

    def ms(self, path: str) -> float:
        start = time.perf_counter()
        self.send(path)
        self.receive()
        return 1000 * (time.perf_counter() - start)


def per_second(server: Server, path: str) -> float:
    connections, rounds = [Connection(server) for _ in range(CONNECTIONS)], 400
    start = time.perf_counter()
    for _ in range(rounds):
        for each in connections:
            each.send(path)
        for each in connections:
            each.receive()
    return rounds * CONNECTIONS / (time.perf_counter() - start)


def after_readings(series: Series, ask: Callable[[], list[float]], rows: list[dict]) -> list[float]:
    """The medians of what `ask` times, straight after each new reading."""
    times = []
    for row in rows:
        ok(series.send([row]))
        times.append(ask())
    return np.median(times, axis=0).tolist()


def one_series(server: Server, series: Series) -> Iterator[tuple[str, float, float]]:
    ms, step = Connection(server).ms, f"{series.path}/forecast"
    yield "Repeated next step, ms", *np.median([[ms(step), ms("/healthz")] for _ in range(3000)], 0)
    yield (
        "The same, a second on 16 connections",
        per_second(server, step),
        per_second(server, "/healthz"),
    )

    def through_httpx(path: str) -> float:
        return 1000 * seconds(lambda: server.http.get(path).raise_for_status(), 1)

    def first(path: str, client: str) -> list[float]:
        ms = Connection(server).ms if client == "a socket" else through_httpx
        empty = np.median([ms("/healthz") for _ in range(15)])
        return [ms(path), empty]

    days = iter(np.array_split(np.array(ROWS[-KEPT_BACK:]), KEPT_BACK // 48))
    for client in ("a socket", "httpx"):
        for name, path in (("step", step), ("day", f"{step}?horizon=48")):
            series.refit()
            times = after_readings(series, partial(first, path, client), list(next(days)))
            yield f"First {name} after a reading, through {client}, ms", *times

    busy, quiet, ms = [], [], Connection(server).ms
    for _ in range(3):
        job = ok(series.post("/refit"))
        while not series.job(job)["ended_at"]:
            busy += [ms(step) for _ in range(1000)]
        quiet += [ms(step) for _ in range(5000)]
    yield (
        "99th percentile in a refit, against none, ms",
        *(np.quantile(t, 0.99) for t in (busy, quiet)),
    )


def clone(db: Database, series_id: str, names: range) -> None:
    """Copies of a fitted series with its last weeks, since fitting each would take minutes."""
    series, recent = (
        metadata.tables["series"],
        np.datetime64(ROWS[-70 * 48]["timestamp"][:10]).astype(int),
    )
    with db.write() as connection:
        source = connection.execute(select(series).filter_by(id=series_id)).one()._asdict()
        old = source.pop("key")
        for name in names:
            key = connection.scalar(
                insert(series).returning(series.c.key), source | {"id": f"c{name}"}
            )
            for owned in (metadata.tables["models"], metadata.tables["readings"]):
                rows = select(literal(key), *list(owned.c)[1:]).where(owned.c.series_key == old)
                wanted = (
                    owned.c.day >= int(recent)
                    if "day" in owned.c
                    else owned.c.version == source["model_version"]
                )
                connection.execute(insert(owned).from_select(list(owned.c), rows.where(wanted)))


def fleet(server: Server, series: Series) -> Iterator[list[str]]:
    db, count = Database(server.settings["database_url"]), 0
    upcoming = iter(ROWS[ok(series.get())["loads"] :])
    for size in (100, 1000):
        clone(db, series.id, range(count, count := size))
        paths, firsts, posts = [f"/v1/series/c{k}/forecast" for k in range(size)], [], []
        for reading in [next(upcoming) for _ in range(2)]:
            start = time.perf_counter()
            ok(
                server.http.post(
                    "/v1/observations", json={"series": {f"c{k}": [reading] for k in range(size)}}
                )
            )
            posts.append(1000 * (time.perf_counter() - start) / size)
            ms = Connection(server).ms
            firsts.append(np.median([ms(path) for path in paths]))
        repeated = np.median([ms(path) for path in paths * (3000 // size)])
        figures = repeated, firsts[-1], min(posts)
        yield [f"{size:,}", *(f"{each:.2f}" for each in figures), f"{resident_mb(server):.0f}"]


def main(database_url: str | None = None) -> None:
    with fresh_server(database_url) as server:
        series = Series(server.http, country="FR").fitted(ROWS[:-KEPT_BACK])
        rows = (
            [name, f"{a:.4g}", f"{b:.4g}", f"{a / b:.2f}"]
            for name, a, b in one_series(server, series)
        )
        print(table(["", "Forecast", "Empty route", "Ratio"], rows))
        series.refit()
        header = [
            "Series",
            "Repeated, ms",
            "First after a reading, ms",
            "Posting one, ms",
            "Memory, MB",
        ]
        print(table(header, fleet(server, series)))


if __name__ == "__main__":
    main(*sys.argv[1:])
