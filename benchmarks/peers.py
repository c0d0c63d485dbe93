"""LightGBM, mgcv and a median of like days, each with one configuration for every case."""

import subprocess
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd

from benchmarks.cases import Case
from plar_core.arrays import Floats, Ints, interpolate, take
from plar_core.forecasting.inputs.averages import running_mean
from plar_core.forecasting.inputs.calendar import at_year_end, weekday
from plar_core.forecasting.inputs.correction import Stitched
from plar_core.forecasting.inputs.frame import Frame

TREES = 600
BOOSTING = {"num_leaves": 48, "learning_rate": 0.05, "min_data_in_leaf": 30}
BOOSTING |= {"feature_fraction": 0.7, "num_threads": 1, "verbose": -1}


def features(frame: Frame, task: str) -> pd.DataFrame:
    """A row per step, as known at its origin. `anchor` is what the trees forecast a change from."""
    calendar, day, rows = frame.calendar, frame.per_day, np.arange(len(frame))
    days, hour = calendar.days, day / 24
    noon_before = calendar.by_day[np.maximum(calendar.day - 1, 0), day // 2]
    last = (rows if task == "next" else noon_before) - 1
    load = pd.Series(frame.load).ffill()
    temperature = pd.Series(interpolate(frame.weather["temperature"]))

    def back(steps: int | Ints) -> Floats:
        return take(load.to_numpy(), rows - steps)

    by_day = {
        "weekday": weekday(days),
        "day_of_year": days % 365.2425,
        "year_end": at_year_end(days),
    }
    by_day |= {
        name: calendar.is_holiday(days + k)
        for k, name in enumerate(("after", "holiday", "before"), -1)
    }
    columns = {name: values[calendar.day] * 1 for name, values in by_day.items()} | {
        "slot": calendar.slot,
        "summer_time": calendar.summer_time * 1,
        "temperature": temperature,
        **{f"t_lag{h}": temperature.shift(int(h * hour)) for h in (1, 3, 24)},
        **{f"t_mean{h}": running_mean(temperature.to_numpy(), h * hour) for h in (6, 36)},
        "t_max": temperature.rolling(day).max(),
        "t_min": temperature.rolling(day).min(),
        "latest_day": back(((rows - last - 1) // day + 1) * day),
        **{f"day{k}": back(k * day) for k in (2, 3, 7, 14)},
        "last": back(rows - last),
        **{f"mean{k}": take(load.rolling(k * day).mean().to_numpy(), last) for k in (1, 7)},
    }
    if task == "next":
        steps = {
            "1": 1,
            "2": 2,
            "3": 3,
            "day": day,
            "day1": day + 1,
            "week": 7 * day,
            "week1": 7 * day + 1,
        }
        columns |= {f"change_{name}": back(k) - back(k + 1) for name, k in steps.items()}
    table = pd.DataFrame(columns)
    return table.assign(anchor=table["last" if task == "next" else "mean7"], load=frame.load)


def fitted_at(case: Case, task: str) -> Ints:
    """For each scored row, the row before which its model is trained."""
    return np.concatenate([np.full(len(r.targets), r.fitted_at) for r in case.rounds(task)])


def boosted_inputs(table: pd.DataFrame) -> pd.DataFrame:
    levels = ["latest_day", "day2", "day3", "day7", "day14", "last", "mean1"]
    relative = {name: table[name] - table["anchor"] for name in levels}
    return table.drop(columns=["load", "anchor"]).assign(**relative)


def fit_lightgbm(table: pd.DataFrame, loss: str = "l2") -> lightgbm.Booster:
    known = table.dropna(subset=["load", "anchor"])
    data = lightgbm.Dataset(boosted_inputs(known), known["load"] - known["anchor"])
    return lightgbm.train(BOOSTING | {"objective": loss}, data, TREES)


def as_forecast(case: Case) -> Frame:
    """With the newest weather forecast in the place of each observation that had one."""
    frame, forecasts = case.frame, case.history.weather_forecasts().get("temperature", ())
    newest = Stitched.of(frame, forecasts, 0, 0).values
    temperature = np.where(np.isnan(newest), frame.weather["temperature"], newest)
    return replace(frame, weather={"temperature": temperature})


def with_lightgbm(case: Case, task: str, loss: str = "l2", on_forecasts: bool = False) -> Floats:
    table, fits = features(as_forecast(case), task), fitted_at(case, task)
    training = table if on_forecasts or not case.history.forecasts else features(case.frame, task)
    parts = [
        fit_lightgbm(training[:end], loss).predict(boosted_inputs(part), num_threads=1)
        + part["anchor"]
        for end, part in table[-len(fits) :].groupby(fits)
    ]
    return np.concatenate(parts)


def with_profile(case: Case, task: str) -> Floats:
    """The median at that time over the like days, working or not, of the last four weeks."""
    calendar, rounds = case.frame.calendar, case.rounds(task)
    origins, targets = (
        np.concatenate([getattr(r, name) for r in rounds]) for name in ("origins", "targets")
    )
    days = calendar.day[targets] - np.arange(1, 29)[:, None]
    rows = calendar.by_day[days, calendar.slot[targets]]
    alike = (calendar.day_off[days] == calendar.day_off[calendar.day[targets]]) & (rows < origins)
    return np.nanmedian(np.where(alike, case.frame.load[rows], np.nan), axis=0)


def with_mgcv(case: Case, task: str) -> Floats:
    """Needs Rscript and the mgcv package."""
    table, fits = features(case.frame, task), fitted_at(case, task)
    table["fitted_at"] = np.pad(fits, (len(table) - len(fits), 0))
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "rows.csv", index_label="row")
        script = Path(__file__).with_name("mgcv.R")
        ended = subprocess.run(["Rscript", script, path], stdout=subprocess.PIPE, check=True)
    return np.array(ended.stdout.split(), dtype=float)


PEERS = {
    "lightgbm": with_lightgbm,
    "lightgbm_l1": partial(with_lightgbm, loss="l1"),
    "lightgbm_on_forecasts": partial(with_lightgbm, on_forecasts=True),
    "lightgbm_no_weather": lambda case, task: with_lightgbm(case.without_weather(), task),
    "mgcv": with_mgcv,
    "profile": with_profile,
}
