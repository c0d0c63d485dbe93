"""Sound feeds as frames, and a day's forecast from them by the library."""

import warnings

import numpy as np
import pandas as pd

import plar
from plar.readings.simulation import simulate
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import Frame


def times(weeks, step="h", end="2024-06-03", zone="UTC"):
    """Up to the midnight that starts `end`."""
    start = pd.Timestamp(end) - pd.Timedelta(weeks=weeks)
    return pd.date_range(start, end, freq=step, tz=zone, inclusive="left", name="timestamp")


def region(index, seed=0):
    load, temperature = simulate(index.as_unit("s").asi8, str(index.tz), seed)
    return pd.DataFrame({"load": load, "temperature": temperature}, index)


def flat(index, seed=0):
    """A home's: low at night, high in the evening, and noisy."""
    evening = np.cos(np.pi * (index.hour + index.minute / 60 - 20) / 24) ** 8
    noise = np.random.default_rng(seed).lognormal(0, 0.2, len(index))
    return pd.DataFrame({"load": (0.25 + 0.8 * np.asarray(evening)) * noise}, index)


def shop(index, open_days, seed=0):
    busy = open_days & (index.hour >= 9) & (index.hour < 19)
    noise = np.random.default_rng(seed).normal(1, 0.03, len(index))
    return pd.DataFrame({"load": np.where(busy, 60, 10) * noise}, index)


def per_day(feed):
    return pd.Timedelta("1D") // (feed.index[-1] - feed.index[-2])


def last_day(feed, fitted_days_ago=0, accept=(), **settings):
    """Its forecast from the rest, beside the `load`; and the forecast's warnings as one text."""
    steps, history = per_day(feed), feed.copy()
    history.iloc[-steps:, 0] = np.nan
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        seen = history[: len(feed) - (1 + fitted_days_ago) * steps]
        model = plar.fit(seen, timezone=str(feed.index.tz), accept=accept, **settings)
        caught.clear()
        table = model.forecast(history, horizon=steps, accept=accept)
    table = table.set_axis(feed.index[-steps:]).assign(load=feed.load)
    return table, " ".join(str(each.message) for each in caught)


def error(table, right="load"):
    right = table[right] if isinstance(right, str) else right.forecast
    return (table.forecast - right).abs().mean() / right.abs().mean()


def covered(table):
    return table.load.between(table.lower, table.upper).mean()


def width(table):
    return (table.upper - table.lower).median() / table.load.abs().mean()


def frame_of(feed, per_day, holidays=None):
    wall = feed.index.as_unit("s").asi8 * per_day // 86400
    calendar = Calendar(per_day, wall, np.zeros(len(wall), dtype=bool), holidays or {})
    weather = {name: feed[name].to_numpy(copy=True) for name in feed.columns[1:]}
    return Frame(int(wall[0]), calendar, feed.load.to_numpy(copy=True), weather)
