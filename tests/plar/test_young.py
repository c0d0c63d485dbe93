"""A series' first days, through the library."""

import time

import numpy as np
import pandas as pd
import pytest

import plar
from plar.models.fitted import FittedModel
from tests.support.feeds import covered, error, flat, last_day, per_day, region, times
from tests.support.series import readings
from tests.support.site import Site


def last_days(feed, days):
    return feed[-(days + 1) * per_day(feed) :]


@pytest.mark.parametrize("step", ["5min", "15min", "h", "D"])
@pytest.mark.parametrize("end", ["2024-03-29", "2024-04-01", "2024-10-28"])
@pytest.mark.parametrize("days", [1, 3, 9])
def test_any_step_is_forecast_from_the_first_day_and_over_a_change_of_the_clocks(step, end, days):
    feed = last_days(region(times(2, step, end, "Europe/Paris")), days)
    table, _ = last_day(feed, step="P1D" if step == "D" else None)
    assert error(table) < 0.15
    assert ((table.lower < table.forecast) & (table.forecast < table.upper)).all()


@pytest.mark.parametrize("feed_of", [region, flat])
@pytest.mark.parametrize("days", [2, 7, 10])
def test_the_intervals_of_a_young_series_hold(feed_of, days):
    ends = pd.date_range("2024-01-01", periods=21, freq="17D")
    feeds = [feed_of(times(2, end=end), seed) for seed, end in enumerate(ends)]
    assert 0.83 < covered(pd.concat(last_day(last_days(each, days))[0] for each in feeds)) < 0.97


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("days", [1, 2, 3, 5])
def test_a_home_with_a_coarse_meter_is_not_taken_for_faults(seed, days):
    """It stands at one value all night, and its appliances draw twenty times that."""
    random = np.random.default_rng(seed)
    rows = readings(days, step=1800)
    hours = np.arange(len(rows)) / 2 % 24
    in_use = (random.random(len(rows)) < 0.3) & (hours > 7)
    loads = np.round(0.1 + in_use * random.exponential(1, len(rows)), 1)
    site = Site(step="PT30M").fitted(
        row | {"load": load} for row, load in zip(rows, loads, strict=True)
    )
    assert sum(count for name, _, count in site.flags() if name == "load") <= len(rows) / 20
    assert site.forecast(horizon=48)["model"]["kind"] == "pretrained"


def test_a_code_for_no_reading_is_flagged_on_the_first_day():
    rows = readings(1)
    rows[10]["load"] = -9999
    site = Site().fitted(rows)
    assert site.flags() == [("load", "sentinel", 1)]
    assert min(point["lower"] for point in site.forecast(horizon=24)["points"]) > 0


def test_uncertain_weather_widens_the_intervals_and_a_what_if_moves_the_forecast():
    rows = readings(8)
    site, coming = Site().fitted(rows[:-24]), [row["temperature"] for row in rows[-24:]]
    known, unknown, colder = (
        pd.DataFrame(site.forecast(horizon=24, components=True, **query)["points"])
        for query in ({"temperature": coming}, {}, {"temperature": coming, "temperature_shift": -5})
    )
    assert (unknown.upper - unknown.lower).mean() > 1.02 * (known.upper - known.lower).mean()
    assert colder.forecast.mean() > 1.01 * known.forecast.mean()
    parts, colder_parts = (pd.DataFrame(list(each.components)) for each in (known, colder))
    np.testing.assert_allclose(parts.sum(axis=1), known.forecast)
    assert (colder_parts - parts).weather.mean() == pytest.approx(
        colder.forecast.mean() - known.forecast.mean()
    )


@pytest.mark.parametrize("days", [1, 3])
def test_scenarios_spread_as_the_forecast_does(days):
    history = last_days(region(times(2)), days - 1)
    model = plar.fit(history, timezone="UTC")
    paths = np.array(model.scenarios(history, horizon=24, count=1000).paths)
    table = model.forecast(history, horizon=24)
    inside = (table.lower.to_numpy() <= paths) & (paths <= table.upper.to_numpy())
    assert inside.mean(axis=0) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("days", [3, 12])
def test_a_saved_model_names_its_weights_and_forecasts_the_same(days, tmp_path):
    history = last_days(region(times(2)), days)
    model = plar.fit(history, timezone="UTC")
    model.save(tmp_path / "model")
    loaded = plar.load(tmp_path / "model")
    assert loaded.describe()["weights_version"] == 1
    pd.testing.assert_frame_equal(*(each.forecast(history, horizon=30) for each in (model, loaded)))


def test_a_provisional_model_says_so_and_forecasts_as_the_pretrained_kind_does():
    site = Site(model={"kind": "pretrained"}).fitted(readings(70))
    expected = site.forecast(horizon=24, temperature=[5] * 24)
    site.model = FittedModel.provisional(site.history, time.time())
    found = site.forecast(horizon=24, temperature=[5] * 24)
    assert "first fit has not finished" in found["warnings"][0]
    ours, theirs = ([point["forecast"] for point in each["points"]] for each in (found, expected))
    assert ours == pytest.approx(theirs, rel=1e-3)
