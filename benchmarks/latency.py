"""The main loop on loopback: the server's CPU time for a reading and its forecast, as means.

Each earlier commit that is named runs beside the working tree, and they take turns.
"""

import argparse
import json
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from sqlalchemy import insert, literal, select

import service.app  # noqa: F401  (defines every table)
from benchmarks import stretches
from benchmarks.serving import cpu_ms, fresh_server, resident_mb
from benchmarks.stretches import Row, Stretch
from benchmarks.timing import seconds, table
from service.base.database import Database, metadata
from tests.support.needs import SHARED
from tests.support.series import Series, ok
from tests.support.server import Server

CONNECTIONS, FLEET, FLEET_CACHE_MB = 16, 1000, 4096
YEAR, FEWEST_FITTED_DAYS = 365, 60
TASKS = ("next step", "tomorrow")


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


def query_of(task: str, row: Row) -> str:
    tomorrow = date.fromisoformat(row["timestamp"][:10]) + timedelta(days=1)
    return f"day={tomorrow}" if task == "tomorrow" else ""


def main_loop(runs: list[tuple[Server, int]], stretch: Stretch, task: str) -> np.ndarray:
    """The mean CPU time in ms for each server and age of the fit. A first forecast is left out."""
    paths = [stretch.fitted(server, age_days).path for server, age_days in runs]
    connections, used = [Connection(server) for server, _ in runs], np.zeros(len(runs))
    for path, connection in zip(paths, connections, strict=True):
        connection.ms(f"{path}/forecast?{query_of(task, stretch.rows[stretch.start - 1])}")
    for row in stretch.coming:
        for k, (server, _) in enumerate(runs):
            before = cpu_ms(server)
            connections[k].ms(f"{paths[k]}/observations", {"observations": [row]})
            connections[k].ms(f"{paths[k]}/forecast?{query_of(task, row)}")
            used[k] += cpu_ms(server) - before
    return used / len(stretch.coming)


def after_a_reading(servers: list[Server], chosen: list[Stretch], task: str) -> list[list[str]]:
    rows = []
    for stretch in chosen:
        runs = [(server, 0) for server in servers]
        if has_a_year := stretch.start > (YEAR + FEWEST_FITTED_DAYS) * stretch.per_day:
            runs.append((servers[0], YEAR))
        ours, *others = main_loop(runs, stretch, task)
        aged = others.pop() / ours if has_a_year else np.nan
        rows.append([ours, aged, *(ours / each for each in others)])
    names = [*(each.name for each in chosen), "mean"]
    figures = zip(names, [*rows, np.nanmean(rows, axis=0)], strict=True)
    return [[name, *(f"{x:.2f}".replace("nan", "") for x in row)] for name, row in figures]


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


def refits(servers: list[Server], chosen: list[Stretch]) -> Iterator[list[str]]:
    """From the request to the stored model."""
    for stretch in chosen:
        fleet = [stretch.fitted(each) for each in servers]
        ours, *others = np.mean([[seconds(each.refit, 1) for each in fleet] for _ in range(5)], 0)
        yield [stretch.name, f"{ours:.2f}", *(f"{ours / each:.2f}" for each in others)]


def clone(db: Database, series_id: str, names: range) -> None:
    """Copies of a fitted series with its last weeks, since fitting each would take minutes."""
    series = metadata.tables["series"]
    with db.write() as connection:
        source = connection.execute(select(series).filter_by(id=series_id)).one()._asdict()
        old, recent = source.pop("key"), source["last_load"] // 86400 - 70
        for name in names:
            key = connection.scalar(
                insert(series).returning(series.c.key), source | {"id": f"c{name}"}
            )
            for owned in (metadata.tables["models"], metadata.tables["readings"]):
                rows = select(literal(key), *list(owned.c)[1:]).where(owned.c.series_key == old)
                wanted = (
                    owned.c.day >= recent
                    if "day" in owned.c
                    else owned.c.version == source["model_version"]
                )
                connection.execute(insert(owned).from_select(list(owned.c), rows.where(wanted)))


def fleet(server: Server, stretch: Stretch, task: str) -> list[str]:
    """A reading for each series in one request, and then each one's forecast in a few more."""
    clone(Database(server.settings["database_url"]), stretch.fitted(server).id, range(FLEET))
    names, used, empty = [f"c{k}" for k in range(FLEET)], [], resident_mb(server)
    for row in stretch.coming[:7]:
        connection, marks = Connection(server), [cpu_ms(server)]
        connection.ms("/v1/observations", {"series": {name: [row] for name in names}})
        marks.append(cpu_ms(server))
        connection.ms(f"/v1/forecasts?{query_of(task, row)}&series=" + "&series=".join(names))
        assert len(json.loads(connection.last)["forecasts"]) == FLEET
        used.append(np.diff([*marks, cpu_ms(server)]) / FLEET)
    posted, asked = np.mean(used[1:], axis=0)
    figures = posted, asked, posted + asked, sum(used[0]), (resident_mb(server) - empty) / FLEET
    return [task, *(f"{each:.2f}" for each in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database_url", nargs="?", help="Of an empty database; SQLite by default")
    parser.add_argument("--folder", type=Path, default=SHARED / "series", help="Of the cases")
    parser.add_argument("--stretch", action="append", help="Such as victoria:300")
    parser.add_argument("--beside", action="append", default=[], help="An earlier commit")
    parser.add_argument("--only", choices=[*TASKS, "repeats", "refits", "fleet"], action="append")
    given = parser.parse_args()
    chosen = (
        [stretches.real(given.folder, each) for each in given.stretch or stretches.USUAL]
        if given.folder.exists()
        else [stretches.simulated()]
    )
    ratios = [f"Over {commit}" for commit in given.beside]

    def wanted(part: str) -> bool:
        return part in (given.only or [part])

    with ExitStack() as stack:
        servers = [server := stack.enter_context(fresh_server(given.database_url))]
        servers += [stack.enter_context(fresh_server(commit=each)) for each in given.beside]
        for task in filter(wanted, TASKS):
            header = [f"A reading and {task}", "ms", "A year after the fit, over that", *ratios]
            print(table(header, after_a_reading(servers, chosen, task)), flush=True)
        if wanted("repeats"):
            pairs = repeated(server, chosen[0].fitted(server))
            rows = ([name, f"{a:.4g}", f"{b:.4g}", f"{a / b:.2f}"] for name, a, b in pairs)
            print(table(["", "Measured", "Against", "Ratio"], rows), flush=True)
        if wanted("refits"):
            print(table(["A refit", "s", *ratios], refits(servers, chosen)), flush=True)
    if wanted("fleet"):
        rows = []
        for task in TASKS:
            with fresh_server(cache_mb=FLEET_CACHE_MB) as server:
                rows.append(fleet(server, chosen[0], task))
        header = ["POST, ms each", "Forecast", "Both", "Both, cold", "MB each"]
        print(table([f"{FLEET:,} series", *header], rows))


if __name__ == "__main__":
    main()
