"""Many real series in one long frame: on one core, on two, and on Dask. Give it the corpus."""

import warnings
from functools import partial
from pathlib import Path

import joblib
import polars as pl

import plar
from benchmarks.accuracy import run_parts
from benchmarks.timing import peak_bytes, seconds, table

SETTINGS = {"timezone": "Europe/London", "country": "GB", "subdivision": "ENG", "progress": False}


def buildings(folder: Path) -> pl.DataFrame:
    warnings.simplefilter("ignore", plar.PlarWarning)
    return pl.read_parquet(folder / "cambridge.parquet")


def long_frame(wide: pl.DataFrame, count: int, days: int) -> pl.DataFrame:
    """Its series are used again under other ids, if there are too few."""
    names = [name for name in wide.columns if name not in ("timestamp", "temperature")]
    return pl.concat(
        wide.tail(24 * days).select(
            "timestamp", "temperature", unique_id=k, y=names[k % len(names)]
        )
        for k in range(count)
    )


def cores(wide: pl.DataFrame) -> None:
    from dask.distributed import Client

    frame, made = long_frame(wide, 50, 730), []

    def timed(n_jobs: int) -> float:
        return seconds(lambda: made.append(plar.forecast(frame, n_jobs=n_jobs, **SETTINGS)), 1)

    times = {"One core": timed(1), "Two, with their start": timed(2)}
    cluster = Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1")
    with cluster, joblib.parallel_config("dask"):
        times["A Dask cluster of two"] = timed(-1)
    assert all(each.equals(made[0]) for each in made)
    rows = (
        [name, f"{each:.1f}", f"{times['One core'] / each:.2f}"] for name, each in times.items()
    )
    print(table(["50 series of two years' hours", "Seconds", "Speed-up"], rows))


def memory(wide: pl.DataFrame) -> None:
    rows = []
    for count in (10, 100, 1000):
        peak = peak_bytes(partial(plar.fit, long_frame(wide, count, 14), **SETTINGS))
        rows.append([count, f"{peak / 1e6:.0f}", f"{peak / count / 1e6:.2f}"])
    print(table(["Series of two weeks' hours", "Peak memory, MB", "Each"], rows))


if __name__ == "__main__":
    run_parts({"cores": cores, "memory": memory}, buildings, __doc__)
