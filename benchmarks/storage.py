"""How fast the database grows with a daily refit and publication of a half-hourly series.

A real server is taken through some days. The rest of the year is counted at the rate of the last
ten of those, by when `keep_models` has begun to prune.
"""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.serving import fresh_server
from benchmarks.timing import table
from service.base.database import Database
from tests.support.databases import throwaway
from tests.support.series import Series, as_csv, ok, readings

PER_DAY, HISTORY_DAYS, YEAR = 48, 3 * 365, 365
SETTLING_DAYS, RATE_DAYS, FORECAST_DAYS = 3, 10, 7
TABLES = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
FILE = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"


def stored_bytes(db: Database) -> int:
    """With indexes and free pages."""
    with db.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        if not db.is_sqlite:  # days pass in seconds here, which leaves autovacuum no time
            connection.exec_driver_sql("VACUUM")
        return int(connection.exec_driver_sql(FILE if db.is_sqlite else TABLES).scalar_one())


def send_weather(series: Series, rows: list[dict[str, Any]], day: int) -> None:
    """A week of hours, issued at the start of that day."""
    coming = rows[day * PER_DAY : (day + FORECAST_DAYS) * PER_DAY : 2]
    errors = np.random.default_rng(day).normal(0, 0.2, len(coming)).cumsum().tolist()
    points = [
        {"timestamp": row["timestamp"], "temperature": round(row["temperature"] + error, 1)}
        for row, error in zip(coming, errors, strict=True)
    ]
    ok(series.post("/weather", {"issued_at": points[0]["timestamp"], "points": points}))


def sizes_by_day(series: Series, db: Database, weather: bool, days: int) -> Iterator[int]:
    """Before the first fit, and after each day."""
    rows = readings(HISTORY_DAYS + days + FORECAST_DAYS + 1, "2020-01-06T00:00:00+01:00", 1800)
    ok(series.upload(as_csv(rows[: HISTORY_DAYS * PER_DAY])))
    for day in range(HISTORY_DAYS - YEAR, HISTORY_DAYS) if weather else ():
        send_weather(series, rows, day)
    yield stored_bytes(db)
    for day in range(HISTORY_DAYS, HISTORY_DAYS + days):
        if weather:
            send_weather(series, rows, day)
        series.fitted(rows[day * PER_DAY : (day + 1) * PER_DAY])
        ok(series.post("/publications", {"horizon": PER_DAY}))
        yield stored_bytes(db)


def measure(kind: str, weather: bool, keep: int | None, days: int | None) -> list[object]:
    days = max(days or 0, (keep or 0) + SETTLING_DAYS + RATE_DAYS)
    with (
        tempfile.TemporaryDirectory() as folder,
        throwaway(kind, Path(folder)) as url,
        fresh_server(url) as server,
        closing(Database(url)) as db,
    ):
        series = Series(server.http, step="PT30M", country="FR", refit_every=None, keep_models=keep)
        sizes = list(sizes_by_day(series, db, weather, days))
        model = len(series.get("/model/file").content)
    rate = (sizes[-1] - sizes[-1 - RATE_DAYS]) / RATE_DAYS
    year = sizes[-1] - sizes[0] + rate * (YEAR - days)
    shown = f"{model / 1e3:.0f}", f"{rate / 1e3:.0f}", f"{year / 1e6:.1f}"
    return [kind, "yes" if weather else "no", keep or "", days, *shown]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], action="append")
    parser.add_argument("--days", type=int, help="Run at least so many: 365 for the whole year.")
    arguments = parser.parse_args()
    header = ["Database", "Weather forecasts", "`keep_models`", "Days run"]
    header += ["A model, KB", "A later day, KB", "The first year, MB"]
    runs = product(arguments.database or ["sqlite", "postgresql"], (False, True), (None, 30))
    print(table(header, (measure(*each, arguments.days) for each in runs)))
