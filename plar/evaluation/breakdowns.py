"""A backtest's scores as rows: by lead or by time, and beside other forecasts of the same load."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from plar.base.errors import Invalid
from plar.evaluation.backtest import Result
from plar.time.calendars import date_of
from plar.time.clock import DAY
from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.calendar import weekday
from plar_core.forecasting.periodic.day_terms import WEEKDAYS
from plar_core.forecasting.scores import Scores

By: TypeAlias = Literal["lead", "time_of_day", "weekday", "day", "month"]
OF_INTERVALS = ("coverage", "interval_score", "interval_score_percent")


def breakdown(result: Result, others: Mapping[str, Floats], by: By | None) -> list[dict[str, Any]]:
    """With `others`, every forecaster is scored on the steps that all of them have."""
    keys, label = _groups(result, by)
    shared = np.isfinite([result.outcomes.forecast, *others.values()]).all(axis=0)
    ours = replace(result.outcomes, actual=np.where(shared, result.outcomes.actual, np.nan))
    scores: list[tuple[str, dict[int, Scores], dict[str, None]]] = [("plar", ours.by(keys), {})]
    for name, each in others.items():
        scores.append((name, replace(ours, forecast=each).by(keys), dict.fromkeys(OF_INTERVALS)))
    return [
        ({by: label(key)} if by else {})
        | ({"forecaster": name} if others else {})
        | asdict(by_key[key])
        | lacking
        for key in np.unique(keys).tolist()
        for name, by_key, lacking in scores
    ]


def _groups(result: Result, by: By | None) -> tuple[Ints, Callable[[int], object]]:
    days = result.walls // DAY
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    groups: dict[str | None, tuple[Ints, Callable[[int], object]]] = {
        None: (0 * days, int),
        "lead": (result.leads, int),
        "time_of_day": (result.walls % DAY // 60, lambda m: f"{m // 60:02d}:{m % 60:02d}"),
        "weekday": (weekday(days), WEEKDAYS.__getitem__),
        "day": (days, lambda day: date_of(day).isoformat()),
        "month": (months, lambda month: str(np.datetime64(month, "M"))),
    }
    if by not in groups:
        raise Invalid("invalid_request", f"Give `by` as one of {', '.join(filter(None, groups))}.")
    return groups[by]
