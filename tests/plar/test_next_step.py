"""What is kept between forecasts must give what the pipeline gives from nothing."""

import time

import numpy as np
import pytest

from plar.forecasts.forecast import forecast
from plar.forecasts.next_step import NextStep
from plar.forecasts.schemas import Parameters
from plar.forecasts.warm import Warm
from tests.support.compare import assert_same
from tests.support.series import only, readings
from tests.support.site import Site

DAYS, PER_DAY = 58, 24  # the kernel member takes six weeks
QUERIES = [
    {},
    {"level": 0.5, "quantile": [0.02, 0.6]},
    {"level": 0.9999},
    {"temperature": 45},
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


def fitted(name, rng):
    """And the batches of the next two days, on the second of which the clocks change."""
    change, settings = FEEDS[name]
    start = "2023-08-31T00:00:00+02:00" if "autumn" in name else "2023-01-26T00:00:00+01:00"
    rows, end = change(readings(DAYS + 3, start), rng), DAYS * PER_DAY
    site, batches = Site(**settings), [[row] for row in rows[end : end + 2 * PER_DAY]]
    for first in range(end - 10 * PER_DAY, end + 1, PER_DAY) if "forecasts" in name else ():
        points = only("temperature", rows[first : first + 3 * PER_DAY])
        points = [each | {"temperature": each["temperature"] + rng.normal(1)} for each in points]
        site.issue(points[0]["timestamp"], points)
    if name == "weather forecasts alone":
        batches = [only("load", each) for each in batches]
    if name == "temperatures ahead":
        following = only("temperature", rows[end + 1 :])
        batches = [[*batch, ahead] for batch, ahead in zip(batches, following, strict=False)]
    return site.fitted(rows[: end - 3 * PER_DAY]).send(rows[end - 3 * PER_DAY : end]), batches


def stepped(next_step, history, query):
    tracks = {name: history.readings(name, next_step.since) for name in history.by_name}
    recent = {
        name: dict(zip(times.tolist(), values.tolist(), strict=True))
        for name, (times, values) in tracks.items()
        if len(times)
    }
    return next_step.forecast(history.series, recent, query)


@pytest.mark.parametrize("name", FEEDS)
def test_each_step_is_the_pipelines(name):
    rng = np.random.default_rng(list(FEEDS).index(name))
    (site, batches), warm, next_step, carried_on = fitted(name, rng), Warm(), None, 0
    for k, batch in enumerate([[], *batches]):
        if k == 33:
            batch[0]["load"] *= 20
        history, now = site.send(batch).history, time.time()
        query = Parameters(**QUERIES[k % (3 + (name != "no temperature"))])
        found = next_step and stepped(next_step, history, query)
        carried_on += bool(found)
        if not found and (next_step := NextStep.of(history, site.model, now)):
            found = stepped(next_step, history, query)
        if found:
            assert_same(found.model_dump(), forecast(history, site.model, query, now).model_dump())
        if k % 6 == 0:
            query = Parameters(horizon=int(rng.integers(1, 40)))
            warmed, cold = (
                forecast(history, site.model, query, now, each) for each in (warm, None)
            )
            assert_same(warmed.model_dump(), cold.model_dump())
    assert 20 < carried_on < len(batches) - 2
