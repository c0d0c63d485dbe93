"""Each member finds what the sums of curves miss."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from plar_core.forecasting import rounding
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.periodic import kernel_ridge, recipes
from plar_core.forecasting.periodic.kernel_ridge import KernelRidge
from plar_core.forecasting.training import train
from tests.plar_core.test_forecasting import (
    CALENDAR,
    NOISE,
    PER_DAY,
    ROUTINE,
    ROWS,
    TEMPERATURE,
    frame_of,
    predict,
)

END = 250 * PER_DAY
TESTED, HOUR, WORKING = ROWS[END + PER_DAY :], ROWS % PER_DAY, ~CALENDAR.day_off[CALENDAR.day]


def forecasts(load, gate=12):
    """Day-ahead from that hour; with None, of the next step. Also gives the model."""
    frame = frame_of(load)
    model = train(frame.view(0, END, END), Spec())
    origins = TESTED if gate is None else TESTED - HOUR[TESTED] - PER_DAY + gate
    return predict(model, frame, origins, TESTED), model


def error(prediction, load):
    return np.abs(prediction.forecast - load[TESTED]).mean()


def without(monkeypatch, name):
    monkeypatch.setattr(recipes, "FAR", [each for each in recipes.FAR if name not in each.name])


@pytest.mark.parametrize("gate", [6, 12, 23])
def test_a_hot_afternoon_after_a_hot_night(monkeypatch, gate):
    night = TEMPERATURE[ROWS - HOUR + 3]
    load = ROUTINE + NOISE + 0.3 * (night - 12) * (TEMPERATURE - 12) * (HOUR >= 12)
    ours = error(forecasts(load, gate)[0], load)
    without(monkeypatch, " day")
    assert ours < 0.8 * error(forecasts(load, gate)[0], load)


def test_a_load_that_switches_gets_its_median_its_mean_and_its_floor():
    running = np.random.default_rng(1).random(len(ROWS)) < 0.25 * ((HOUR > 7) & (HOUR < 18))
    load = 2 + 0.05 * NOISE + 10 * running
    prediction, _ = forecasts(load)
    by_day, (lower, upper) = (HOUR[TESTED] > 8) & (HOUR[TESTED] < 17), prediction.band(0.9)
    assert np.median(prediction.forecast[by_day]) < 2.75  # the median is 2, and the mean 4.5
    assert prediction.mean[by_day].mean() == pytest.approx(4.5, abs=0.5)
    assert (np.median(lower[by_day]), np.median(upper[by_day])) == pytest.approx((2, 12), abs=1)
    assert np.median((upper - lower)[HOUR[TESTED] < 6]) < 1
    quantiles = [prediction.quantile(level) for level in (0.001, 0.04, 0.05, 0.5, 0.96, 0.999)]
    assert (np.diff(quantiles, axis=0) >= 0).all()


def test_the_next_step_of_a_plant_whose_timetable_changes():
    start = 5 + CALENDAR.day // 47 % 3
    load = (
        100 + 0.3 * NOISE + WORKING * (start <= HOUR) * (HOUR < 19) * (80 + 3 * np.roll(NOISE, 999))
    )
    prediction, _ = forecasts(load, None)
    misses = np.abs(prediction.forecast - load[TESTED])
    lower, upper = prediction.band(0.9)
    night, noon = HOUR[TESTED] < 4, WORKING[TESTED] & (np.abs(HOUR[TESTED] - 13) < 4)
    assert misses[night].mean() < 0.45
    assert np.median(misses[WORKING[TESTED] & (start == HOUR)[TESTED]]) < 4
    assert np.median((upper - lower)[noon]) > 4 * np.median((upper - lower)[night])


def test_a_fit_is_deterministic():
    load = ROUTINE + NOISE + 3 * TEMPERATURE
    (first, _), (again, _) = forecasts(load), forecasts(load)
    assert first.forecast.tolist() == again.forecast.tolist()


def test_kernel_ridge_at_full_rank_equals_the_textbook_formula(monkeypatch):
    monkeypatch.setattr(kernel_ridge, "PENALTIES", [0.1])
    monkeypatch.setattr(kernel_ridge, "HUBER", 1e9)
    monkeypatch.setattr(rounding, "MOST_NOISE", 1e-5)
    random = np.random.default_rng(0)
    x, y = random.integers(-20, 20, (41, 3)) / 8, random.normal(size=(41, 2))
    fitted, _ = KernelRidge.fit(x, y, np.ones(41), np.arange(41) % 4, centres=41)
    r = np.sqrt(5) * cdist(x, x) / fitted.length
    linear = (x - x.mean(axis=0)) * kernel_ridge.LINEAR_SHARE * kernel_ridge.LENGTH / fitted.length
    kernel = (1 + r + r**2 / 3) * np.exp(-r) + linear @ linear.T
    weights = np.linalg.solve(kernel[1:, 1:] + 0.1 * np.eye(40), (y - y.mean(axis=0))[1:])
    assert fitted(x) == pytest.approx(y.mean(axis=0) + kernel[:, 1:] @ weights, abs=1e-3)
