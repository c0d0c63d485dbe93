"""What is kept between forecasts must give what a process gives that has kept nothing."""

import time

import numpy as np
import pytest

from plar.forecasts.forecast import forecast
from plar.forecasts.schemas import Parameters
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.periodic.ensemble import Ensemble
from plar_core.forecasting.screening import screen
from tests.support.compare import assert_same
from tests.support.series import only, readings
from tests.support.site import Site

DAYS, PER_DAY = 58, 24  # the kernel member takes six weeks
QUERIES = [
    {},
    {},
    {"level": 0.5, "quantile": [0.02, 0.6]},
    {"temperature": 25},
    {"horizon": 2, "temperature_shift": 3},
    {"horizon": 40, "components": True},
    {"horizon": 168},
]


def irregular(rows, rng):
    return [
        row | {"load": rng.gamma(2) * (1 + 3 * (k % PER_DAY > 17))} for k, row in enumerate(rows)
    ]


def humid(rows, rng):
    return [row | {"humidity": rng.uniform(40, 90)} for row in rows]


FEEDS = {  # what is done to the readings, and the settings
    "regional": (lambda rows, _: rows, {"country": "FR"}),
    "irregular": (irregular, {"floor": 1, "quantity": "energy"}),
    "no temperature": (lambda rows, _: only("load", rows), {}),
    "a further input": (humid, {"inputs": ["humidity"]}),
    "weather forecasts": (lambda rows, _: rows, {}),
    "weather forecasts alone": (lambda rows, _: rows, {}),
    "temperatures ahead": (lambda rows, _: rows, {}),
    "weather forecasts in autumn": (lambda rows, _: rows, {}),
}


def fitted(name, rng, age_days=3):
    """And the batches of the next three days, on the second of which the clocks change."""
    change, settings = FEEDS[name]
    start = "2023-08-31T00:00:00+02:00" if "autumn" in name else "2023-01-26T00:00:00+01:00"
    rows, end = change(readings(DAYS + 4, start), rng), DAYS * PER_DAY
    site, batches = Site(**settings), [[row] for row in rows[end : end + 3 * PER_DAY]]
    for first in range(end - 10 * PER_DAY, end + 1, PER_DAY) if "forecasts" in name else ():
        points = only("temperature", rows[first : first + 3 * PER_DAY])
        points = [each | {"temperature": each["temperature"] + rng.normal(1)} for each in points]
        site.issue(points[0]["timestamp"], points)
    if name == "weather forecasts alone":
        batches = [only("load", each) for each in batches]
    if name == "temperatures ahead":
        following = only("temperature", rows[end + 1 :])
        batches = [[*batch, ahead] for batch, ahead in zip(batches, following, strict=False)]
    fit_end = end - age_days * PER_DAY - 5
    return site.fitted(rows[:fit_end]).send(rows[fit_end:end]), batches


def troubled(batches, rng):
    """With a gap over a midnight, faults, readings without a temperature, and late ones."""
    for k in range(22, 27):
        batches[k] = []
    for trouble in (
        lambda row: row | {"load": 20 * row["load"]},
        lambda row: row | {"load": 0.0},
        lambda row: row | {"load": 9999.0},
        lambda row: row | {"temperature": -60.0},
        lambda row: only("load", [row])[0],
    ):
        first = rng.choice([*range(18), *range(27, 66)])
        for batch in batches[first : first + rng.integers(1, 5)]:
            batch[0] = trouble(batch[0])
    batches[60] += [batches[10][0] | {"load": 1.03 * batches[9][0]["load"]}]
    return batches


@pytest.mark.parametrize("name", FEEDS)
def test_warm_and_cold_agree(name):
    rng, memo = np.random.default_rng(seed := list(FEEDS).index(name)), Memo()
    site, batches = fitted(name, rng, age_days=(3, 33)[seed % 3 == 1])
    for batch in troubled(batches, rng):
        history, query = site.send(batch).history, Parameters(**rng.choice(QUERIES))
        warm, cold = (forecast(history, site.model, query, time.time(), m) for m in (memo, None))
        assert_same(warm.model_dump(), cold.model_dump())


def test_ordinary_readings_cost_one_review_a_day_and_no_replay_of_earlier_days(monkeypatch):
    (site, batches), memo, reviews, replayed = fitted("regional", None), Memo(), [], []
    review, rows_since = screen.review, Ensemble._rows_since

    def noted_rows(*arguments):
        replayed.append(len(rows := rows_since(*arguments)))
        return rows

    def ask():
        forecast(site.history, site.model, Parameters(horizon=30), time.time(), memo)

    ask()
    monkeypatch.setattr(screen, "review", lambda *given: reviews.append(1) or review(*given))
    monkeypatch.setattr(Ensemble, "_rows_since", noted_rows)
    for batch in batches:
        site.send(batch)
        ask()
    assert (len(reviews), max(replayed)) == (3, PER_DAY)
