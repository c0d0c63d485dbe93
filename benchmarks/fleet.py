"""A fleet of small series through a day's gate, with a worker and a replica killed on the way.

It starts PostgreSQL, Redis, two replicas and two workers of its own. The argument is the number
of series. CPU seconds are given beside wall time, as they vary less on a busy machine.
"""

import json
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import psutil
from sqlalchemy import text
from threadpoolctl import threadpool_limits

import service.app  # noqa: F401  (defines every table)
from benchmarks.timing import seconds, table
from plar.time import clock
from service.base.database import Database, metadata
from service.jobs import execution
from service.jobs.task import in_this_process
from service.wiring.tasks import TASKS
from tests.support.daemons import Daemon, Postgres, Redis, celery_worker
from tests.support.series import Series, ok, until_now
from tests.support.server import Server, eventually

DAYS = 28  # of hourly readings, before the day of the gate
LEAD_SECONDS = 20  # the workers start this long before the gate, with the refits already due
WORKERS = 2  # of one process each, and for every lane
SAMPLE = 50  # jobs of a kind, to tell what one costs
GATES = "FROM jobs WHERE kind = 'publish' AND urgent AND due_at < :gate + 3600"


class Usage:
    """The CPU seconds and peak memory of each kind of process, killed ones included."""

    def __init__(self, **owners: list[Daemon] | list[Server]) -> None:
        self.owners = owners
        self.cpu: dict[tuple[str, int], float] = {}
        self.peak_mb: dict[str, float] = {}

    def processes(self) -> Iterator[tuple[str, psutil.Process]]:
        for kind, owners in self.owners.items():
            for owner in (each for each in owners if each.process.poll() is None):
                yield kind, (parent := psutil.Process(owner.process.pid))
                of_children = "worker's child" if kind == "worker" else kind
                yield from ((of_children, child) for child in parent.children())

    def sample(self) -> Counter[str]:
        """CPU seconds so far."""
        for kind, process in self.processes():
            with suppress(psutil.Error):
                self.cpu[kind, process.pid] = sum(process.cpu_times()[:2])
                resident = process.memory_info().rss / 2**20
                self.peak_mb[kind] = max(self.peak_mb.get(kind, 0), resident)
        total: Counter[str] = Counter()
        for (kind, _), spent in self.cpu.items():
            total[kind] += spent
        return total


def sql(db: Database, statement: str, **values: object) -> list[Any]:
    with db.write() as connection:
        result = connection.execute(text(statement), values)
        return list(result) if result.returns_rows else []


def count(db: Database, rows: str, **values: object) -> int:
    return sql(db, f"SELECT count(*) {rows}", **values)[0][0]


def run_here(db: Database, kind: str, most: int) -> int:
    """Run some queued jobs as a worker would, but in this process."""
    query = "SELECT id FROM jobs WHERE kind = :kind AND state = 'queued' LIMIT :most"
    return sum(
        execution.run(db, TASKS, job.id, in_this_process, threading.Event())
        for job in sql(db, query, kind=kind, most=most)
    )


def copy_rows(db: Database, name: str, where: str = "true") -> None:
    """Give every other series the first one's rows of a table."""
    own = {"series_key": "series.key", "id": "md5(random()::text)"}
    columns = [column.name for column in metadata.tables[name].c]
    values = ", ".join(own.get(column, f"source.{column}") for column in columns)
    sql(
        db,
        f"INSERT INTO {name} ({', '.join(columns)}) SELECT {values} FROM series, {name} source "
        f"WHERE source.series_key = 1 AND series.key > 1 AND {where}",
    )


def make_fleet(db: Database, server: Server, size: int) -> Series:
    """A series is fitted, publishes and gets a day's readings. The rest are its copies."""
    first, rows = Series(server.http, "s1", timezone="UTC"), until_now(DAYS + 1)
    ok(first.send(rows[:-24]))
    ok(first.post("/refit"))
    assert run_here(db, "refit", 1)
    ok(first.post("/publications", {"horizon": 24}))
    ok(first.send(rows[-24:]))
    shared = ", ".join(c.name for c in metadata.tables["series"].c if c.name not in ("key", "id"))
    copies = f"SELECT 's' || n, {shared} FROM series, generate_series(2, :size) n"
    sql(db, f"INSERT INTO series (id, {shared}) {copies}", size=size)
    # Or most of the set-up goes on trying again, for each copy, to compress the same model.
    sql(db, "ALTER TABLE models ALTER numbers SET STORAGE EXTERNAL")
    for name in ("readings", "models", "publications", "jobs"):
        copy_rows(db, name)
    sql(db, "ALTER TABLE models ALTER numbers SET STORAGE EXTENDED")
    sql(db, "ANALYZE")
    return first


def set_gate(db: Database, first: Series) -> int:
    gate = (int(time.time()) + LEAD_SECONDS + 2) // 60 * 60 + 60
    ok(first.put(schedules=[{"at": clock.stamp(gate)[11:16], "day": "tomorrow"}]))
    sql(db, "UPDATE series SET settings = (SELECT settings FROM series WHERE key = 1)")
    copy_rows(db, "jobs", "source.kind = 'publish'")
    return gate


def watch_gate(db: Database, gate: int, size: int, usage: Usage, kill: Callable[[], None]) -> None:
    """Until every timer has fired. `kill` is called once, when a third have."""
    killed, deadline = False, gate + 120 + size / 5
    while left := count(db, GATES, gate=gate):
        assert time.time() < deadline, f"{left} series have not published"
        usage.sample()
        if not killed and left < size * 2 / 3:
            kill()
            killed = True
        time.sleep(0.5)
    assert killed, "the gate was over before anything could be killed: use more series"


def check_publications(db: Database, gate: int, size: int) -> None:
    tomorrow, made = clock.stamp(gate + clock.DAY)[:10], Counter[int]()
    for key, body in sql(
        db, "SELECT series_key, body FROM publications WHERE occasion IS NOT NULL"
    ):
        publication, made[key] = json.loads(body), made[key] + 1
        assert publication["model"]["kind"] == "periodic", publication["warnings"]
        assert [point["start"][:10] for point in publication["points"]] == [tomorrow] * 24
    assert Counter(made.values()) == {1: size}, "not every series has published exactly once"
    assert count(db, "FROM jobs WHERE state = 'failed'") == 0
    timers = "FROM jobs WHERE kind = 'publish' AND state = 'queued' GROUP BY series_key"
    assert sql(db, f"SELECT count(*) {timers}") == [(1,)] * size, "not one timer each for tomorrow"


def wait_for_refits_to_resume(db: Database) -> None:
    unfinished = "FROM jobs WHERE kind = 'refit' AND ended_at IS NULL"
    if waiting := count(db, unfinished):
        eventually(lambda: count(db, unfinished) < waiting)


def gate_figures(db: Database, gate: int) -> Iterator[tuple[str, str]]:
    query = (
        "SELECT min(published_at), max(published_at) FROM publications WHERE occasion IS NOT NULL"
    )
    ((first, last),) = sql(db, query)
    yield "The first and the last publication, s", f"{first - gate:.1f}, {last - gate:.1f}"
    retried = count(db, "FROM jobs WHERE kind = 'publish' AND attempts > 1")
    yield "Publications taken over from the killed worker", str(retried)
    for kind in ("refit", "score"):
        ours = f"FROM jobs WHERE kind = '{kind}' AND "
        waiting = count(db, ours + "coalesce(ended_at, :gate) >= :gate", gate=gate)
        run = count(db, ours + "ended_at BETWEEN :gate AND :end", gate=gate, end=last)
        assert run <= WORKERS, f"{run} `{kind}` jobs ran, more than were under way at the gate"
        yield f"Jobs `{kind}` waiting at the gate, and run during it", f"{waiting:,}, {run:,}"


def unit_costs(db: Database, server: Server, usage: Usage) -> Iterator[tuple[str, str]]:
    for kind in ("refit", "score"):
        began = time.process_time() + usage.sample()["PostgreSQL"]
        if done := run_here(db, kind, SAMPLE):
            spent = time.process_time() + usage.sample()["PostgreSQL"] - began
            yield f"A `{kind}` job with its SQL, CPU ms", f"{1000 * spent / done:.1f}"
    page = server.http.get("/metrics").text
    taken = seconds(lambda: server.http.get("/metrics").raise_for_status())
    lines = len(page.splitlines())
    yield "`/metrics`: lines, kB and ms", f"{lines:,}, {len(page) / 1000:,.0f}, {1000 * taken:.0f}"
    ((model,),) = sql(db, "SELECT avg(pg_column_size(numbers)) FROM models")
    query = "SELECT pg_total_relation_size('publications') / count(*) FROM publications"
    stored = f"{model / 1000:.1f}, {sql(db, query)[0][0] / 1000:.1f}"
    yield "A model and a publication on disk, kB", stored


def main(size: int = 10_000) -> None:
    threadpool_limits(1)  # as in a worker
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres, redis = stack.enter_context(Postgres()), stack.enter_context(Redis())
        settings = {"database_url": postgres.url, "broker_url": redis.url, "log_level": "warning"}
        replicas = [stack.enter_context(Server(folder, **settings)) for _ in range(2)]
        db = stack.enter_context(closing(Database(postgres.url)))

        first = make_fleet(db, replicas[0], size)
        assert count(db, "FROM jobs WHERE kind = 'refit' AND state = 'queued'") == size

        gate = set_gate(db, first)
        time.sleep(max(gate - LEAD_SECONDS - time.time(), 0))
        workers = [stack.enter_context(celery_worker(**settings)) for _ in range(WORKERS)]
        usage = Usage(replica=replicas, worker=workers, PostgreSQL=[postgres], Redis=[redis])
        assert time.time() < gate, "the set-up ran into the gate"
        time.sleep(gate - time.time())

        def kill() -> None:
            replicas[1].kill()
            workers[0].kill()
            workers[0].start()  # as its supervisor would

        before = usage.sample()
        watch_gate(db, gate, size, usage, kill)
        spent = usage.sample() - before
        check_publications(db, gate, size)
        wait_for_refits_to_resume(db)
        usage.sample()
        for worker in workers:
            worker.kill()

        each = ("A publication, CPU ms of all processes", f"{1000 * spent.total() / size:.1f}")
        figures = [*gate_figures(db, gate), each, *unit_costs(db, replicas[0], usage)]
    print(table([f"{size:,} series, each published exactly once", ""], figures))
    by_kind = ([kind, f"{spent[kind]:.1f}", f"{mb:.0f}"] for kind, mb in usage.peak_mb.items())
    print(table(["Process", "CPU s of all in the gate", "Peak memory of one, MB"], by_kind))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
