"""The main loop on loopback, as ratios to the empty route and to the first release in the same run.

It runs on SQLite. Given the URL of an empty database it runs on that, without the first release.
"""

import json
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, timedelta

import numpy as np
from sqlalchemy import insert, literal, select

import service.app  # noqa: F401  (defines every table)
from benchmarks.serving import fresh_server, resident_mb
from benchmarks.timing import seconds, table
from service.base.database import Database, metadata
from tests.support.series import Series, ok, only, readings
from tests.support.server import Server

FIRST_RELEASE = "d7c4311"
PER_DAY, FITTED_DAYS = 48, 730
ROWS = readings(FITTED_DAYS + 370, "2022-01-01T00:00:00+01:00", step=1800)
CONNECTIONS, FLEET = 16, 1000


class Connection:
    """The thinnest client, so that its own cost does not pad the empty route."""

    def __init__(self, server: Server) -> None:
        self.socket = socket.create_connection(("127.0.0.1", server.port), timeout=120)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.replies = self.socket.makefile("rb")

    def send(self, path: str, body: bytes = b"") -> None:
        head = f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\n"
        if body:
            head += f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n"
        self.socket.sendall(f"{head}\r\n".encode() + body)

    def receive(self) -> bytes:
        status, length = self.replies.readline(), 0
        while (line := self.replies.readline()).strip():
            if line.startswith(b"content-length:"):
                length = int(line.split()[1])
        body = self.replies.read(length)
        assert status.startswith(b"HTTP/1.1 200"), (status, body)
        return body

    def ms(self, path: str, body: object = None) -> float:
        content = json.dumps(body).encode() if body else b""
        start = time.perf_counter()
        self.send(path, content)
        self.last = self.receive()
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


def fitted(server: Server, age_days: int = 0, forecasts: bool = False) -> Series:
    """With readings for so many days since its fit."""
    series, end = Series(server.http, country="FR", refit_every="P1000D"), FITTED_DAYS * PER_DAY
    noise = np.random.default_rng(0)
    for first in range(end - 30 * PER_DAY, end + PER_DAY, PER_DAY) if forecasts else ():
        points = [
            row | {"temperature": row["temperature"] + noise.normal()}
            for row in only("temperature", ROWS[first : first + 5 * PER_DAY])
        ]
        ok(series.post("/weather", {"issued_at": points[0]["timestamp"], "points": points}))
    series.fitted(ROWS[:end])
    ok(series.send(ROWS[end : end + age_days * PER_DAY]))
    return series


def main_loop(servers: list[Server], what: str, age_days: int, forecasts: bool) -> np.ndarray:
    """As (readings of two days, servers, POST and forecast and empty route), taking turns."""
    fleet, first = [fitted(each, age_days, forecasts) for each in servers], FITTED_DAYS + age_days
    connections, times = [Connection(each) for each in servers], []
    for row in ROWS[first * PER_DAY : (first + 2) * PER_DAY]:
        tomorrow = date.fromisoformat(row["timestamp"][:10]) + timedelta(days=1)
        query = {"next step": "", "tomorrow": f"?day={tomorrow}", "next 48 steps": "?horizon=48"}
        for series, connection in zip(fleet, connections, strict=True):
            empty = np.median([connection.ms("/healthz") for _ in range(9)])
            posted = connection.ms(f"{series.path}/observations", {"observations": [row]})
            times.append([posted, connection.ms(f"{series.path}/forecast{query[what]}"), empty])
    return np.reshape(times, (-1, len(servers), 3))


def after_a_reading(servers: list[Server]) -> Iterator[list[str]]:
    cases = [("next step", age, False) for age in (0, 30, 365)] + [("next step", 0, True)]
    cases += [("tomorrow", 0, False), ("tomorrow", 0, True), ("next 48 steps", 0, False)]
    for what, age_days, forecasts in cases:
        times = main_loop(servers, what, age_days, forecasts)
        (_, asked, empty), (_, then, its_empty) = np.median(times[:, [0, -1]], axis=0)
        both = times[..., :2].sum(axis=-1)
        ratios = [each(both[:, 0]) / each(both[:, -1]) for each in (np.median, np.mean)]
        name = what.capitalize() + ", with weather forecasts" * forecasts
        yield [
            name + f", {age_days} days after the fit" * bool(age_days),
            f"{asked:.2f}",
            f"{asked / empty:.1f} ({times[:, 0, 1].mean() / times[:, 0, 2].mean():.1f})",
            f"{then / its_empty:.0f}" if len(servers) > 1 else "",
            f"{np.median(both[:, 0]):.2f}",
            "{:.2f} ({:.2f})".format(*ratios) if len(servers) > 1 else "",
        ]


def repeated(server: Server, series: Series) -> Iterator[tuple[str, float, float]]:
    ms, step = Connection(server).ms, f"{series.path}/forecast"
    pairs = [[ms(step), ms("/healthz")] for _ in range(3000)]
    yield "A repeated forecast against the empty route, ms", *np.median(pairs, 0)
    rates = (per_second(server, path) for path in (step, "/healthz"))
    yield f"The same, a second on {CONNECTIONS} connections", *rates
    busy, quiet, ms = [], [], Connection(server).ms
    for _ in range(3):
        job = ok(series.post("/refit"))
        while not series.job(job)["ended_at"]:
            busy += [ms(step) for _ in range(500)]
        quiet += [ms(step) for _ in range(5000)]
    slowest = (np.quantile(each, 0.99) for each in (busy, quiet))
    yield "Its 99th percentile in a refit against none, ms", *slowest


def refits(servers: list[Server]) -> Iterator[tuple[str, float, float]]:
    """From the request to the stored model."""
    for years in (2, 3):
        fleet = [
            Series(each.http, country="FR").fitted(ROWS[: years * 365 * PER_DAY])
            for each in servers
        ]
        times = [[seconds(series.refit, 1) for series in fleet] for _ in range(7)]
        yield f"A refit on {years} years against the first release's, s", *np.median(times, 0)


def clone(db: Database, series_id: str, names: range) -> None:
    """Copies of a fitted series with its last weeks, since fitting each would take minutes."""
    series, recent = (
        metadata.tables["series"],
        np.datetime64(ROWS[(FITTED_DAYS - 70) * PER_DAY]["timestamp"][:10]).astype(int),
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


def fleet(server: Server, series: Series) -> list[str]:
    """A reading for each series in one request, and then each one's next step in another."""
    clone(Database(server.settings["database_url"]), series.id, range(FLEET))
    path = "/v1/forecasts?" + "&".join(f"series=c{k}" for k in range(FLEET))
    times, first = [], FITTED_DAYS * PER_DAY
    for row in ROWS[first : first + 12]:
        connection, batch = Connection(server), {"series": {f"c{k}": [row] for k in range(FLEET)}}
        times.append([connection.ms("/v1/observations", batch), connection.ms(path)])
        assert len(json.loads(connection.last)["forecasts"]) == FLEET
    empty = np.median([connection.ms("/healthz") for _ in range(200)])
    posted, asked = np.median(times[1:], axis=0) / FLEET
    figures = posted, asked, posted + asked, (posted + asked) / empty, sum(times[0]) / FLEET
    return [f"{FLEET:,}", *(f"{each:.2f}" for each in figures), f"{resident_mb(server):.0f}"]


def main(database_url: str | None = None) -> None:
    with ExitStack() as stack:
        servers = [server := stack.enter_context(fresh_server(database_url))]
        if not database_url:
            servers.append(stack.enter_context(fresh_server(commit=FIRST_RELEASE)))
        header = [
            "First after a reading",
            "ms",
            "Empty routes",
            "The first release's",
            "With the POST, ms",
        ]
        print(table([*header, "Over the first release"], after_a_reading(servers)), flush=True)
        series = fitted(server)
        pairs = [*repeated(server, series), *(refits(servers) if len(servers) > 1 else ())]
        rows = ([name, f"{a:.4g}", f"{b:.4g}", f"{a / b:.2f}"] for name, a, b in pairs)
        print(table(["", "Measured", "Against", "Ratio"], rows), flush=True)
        header = ["Series", "POST, ms each", "Next step", "Both", "In empty routes", "Both, cold"]
        print(table([*header, "Memory, MB"], [fleet(server, series)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
