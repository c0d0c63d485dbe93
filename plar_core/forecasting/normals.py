"""The climatic correction: past load as it would have been at normal temperatures."""

from dataclasses import replace

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.calendar import YEAR_DAYS
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.pipeline import Pipeline

MOST_ROWS = 50_000


def normal_temperatures(frame: Frame) -> Floats:
    """The series' own climate: two waves a year, times two waves a day."""

    def waves(rows: Ints) -> Floats:
        turns = 2 * np.pi * frame.calendar.wall[rows] / frame.per_day
        yearly, daily = (
            np.stack(
                [np.ones(len(rows)), *(f(k * angle) for k in (1, 2) for f in (np.sin, np.cos))]
            )
            for angle in (turns / YEAR_DAYS, turns)
        )
        products: Floats = (yearly[:, None] * daily).reshape(-1, len(rows))
        return products

    known = np.flatnonzero(np.isfinite(frame.weather[TEMPERATURE]))
    known = np.random.default_rng(0).permutation(known)[:MOST_ROWS]
    x, y = waves(known), frame.weather[TEMPERATURE][known]
    ridge = 0.002 * len(known) * np.eye(len(x))  # holds the waves where under a year was seen
    coefficients = np.linalg.solve(x @ x.T + ridge, x @ (y - y.mean()))
    parts = np.array_split(np.arange(len(frame)), len(frame) // MOST_ROWS + 1)
    return np.concatenate([y.mean() + coefficients @ waves(rows) for rows in parts])


def correction(model: Pipeline, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
    """The normal temperature at those rows, and what it would add to the load. Needs no gaps."""
    normal = normal_temperatures(frame)
    if not model.forecaster.has_curves:
        return normal[rows], np.zeros(len(rows))
    usual = replace(frame, weather=frame.weather | {TEMPERATURE: normal})
    parts = np.array_split(rows, len(rows) // MOST_ROWS + 1)
    explain = model.forecaster.explain
    return normal[rows], np.concatenate(
        [explain(usual, r)[1] - explain(frame, r)[1] for r in parts]
    )
