"""CSV rows from request to commit, beside a bare sqlite3 executemany of the same rows."""

import sqlite3
import tempfile
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.serving import fresh_server, resident_mb
from benchmarks.timing import seconds, table
from plar.readings.simulation import simulate
from plar.time import clock
from tests.support.series import ZONE, Series, ok


def bare_insert(rows: list[tuple[int, float, float]]) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(sqlite3.connect(Path(folder) / "db")) as db,
    ):
        db.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;"
            "CREATE TABLE readings (time INTEGER PRIMARY KEY, load REAL, temperature REAL)"
        )
        db.executemany("INSERT INTO readings VALUES (?, ?, ?)", rows)
        db.commit()


def measure(size: int) -> list[str]:
    times = 1_400_000_400 // 300 * 300 + 300 * np.arange(size)
    rows = list(
        zip(times.tolist(), *(each.tolist() for each in simulate(times, ZONE)), strict=True)
    )
    lines = (f"{clock.stamp(time, ZONE)},{load},{temperature}" for time, load, temperature in rows)
    body = "\n".join(["timestamp,load,temperature", *lines]).encode()
    with fresh_server() as server:
        names = (f"s{k}" for k in count())
        ok(Series(server.http).upload(body[: body.index(b"\n", 1000)]))  # loads the reader
        before = resident_mb(server)
        first = seconds(lambda: ok(Series(server.http, next(names)).upload(body)), 1)
        grown = resident_mb(server, "VmHWM") - before
        best = seconds(lambda: ok(Series(server.http, next(names)).upload(body)), 3)
    ours, floor = min(first, best), seconds(lambda: bare_insert(rows), 3)
    return [f"{size:,}", f"{ours:.2f}", f"{floor:.2f}", f"{ours / floor:.1f}", f"{grown:.0f}"]


if __name__ == "__main__":
    header = ["Rows", "Request to commit, s", "executemany, s", "Ratio", "Peak memory added, MB"]
    print(table(header, map(measure, (100_000, 300_000, 1_000_000))))
