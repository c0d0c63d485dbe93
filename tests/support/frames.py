"""Simulated readings as frames, for tests of the library."""

import warnings
from datetime import datetime, timedelta

import numpy as np
import polars as pl

import plar
from plar.frames.convert import times_in
from plar.readings.simulation import simulate
from tests.support.series import ZONE

TIME, LOAD = pl.col("timestamp"), pl.col("load")
START = datetime.fromisoformat("2021-01-04T00:00:00+01:00")


def simulated(days, step=3600, seed=0):
    times = int(START.timestamp()) + step * np.arange(int(days * 86400 / step))
    load, temperature = simulate(times, ZONE, seed)
    columns = {"timestamp": times_in(ZONE, times), "load": load, "temperature": temperature}
    return pl.DataFrame(columns)


def on_day(day):
    return START + timedelta(days=day)


def without(frame, day, *names):
    """Those columns are unknown from that day on."""
    known = TIME.dt.epoch("s") < on_day(day).timestamp()
    return frame.with_columns(pl.when(known).then(pl.col(name)).alias(name) for name in names)


def beside(forecast, frame):
    actual = frame.select(pl.col("timestamp").alias("start"), LOAD.alias("actual"))
    return forecast.join(actual, on="start")


def error(forecast, frame):
    both = beside(forecast, frame)
    return (both["forecast"] - both["actual"]).abs().mean() / both["actual"].abs().mean()


def coverage(forecast, frame):
    both = beside(forecast, frame)
    return both["actual"].is_between(both["lower"], both["upper"]).mean()


def width(forecast):
    return (forecast["upper"] - forecast["lower"]).mean()


def told(verb, *arguments, **keywords):
    """Its result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", plar.PlarWarning)
        return verb(*arguments, **keywords), " ".join(str(each.message) for each in caught)
