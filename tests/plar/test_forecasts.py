from dataclasses import replace

import pytest

from plar.forecasts.forecast import holds_until
from plar.forecasts.schemas import Parameters
from tests.support.series import only, readings
from tests.support.site import Site

ROWS = readings(60)
KINDS = ["plar", "periodic"]


@pytest.fixture(params=KINDS)
def any_kind(request):
    return Site(model={"kind": request.param})


def width(point):
    return point["upper"] - point["lower"]


def test_too_few_residuals_for_the_level_is_a_warning():
    forecast = Site(model={"kind": "plar", "lags": [1]}).fitted(ROWS[:10]).forecast(level=0.99)
    assert "too few residuals for level 0.99: 9" in " ".join(forecast["warnings"])
    assert width(forecast["points"][0]) > 1


def test_the_temperature_is_the_requested_else_the_observed_else_an_estimate(any_kind):
    guessed = any_kind.fitted(ROWS[:-1]).point()
    assert guessed["temperature_source"] == "estimated"
    assert guessed["temperature"] == pytest.approx(ROWS[-1]["temperature"], abs=2)
    assert width(guessed) > width(any_kind.point(temperature=guessed["temperature"]))
    any_kind.send(only("temperature", ROWS[-1:]))
    observed, asked = any_kind.point(), any_kind.point(temperature=3)
    assert observed["temperature"] == ROWS[-1]["temperature"]
    assert (observed["temperature_source"], asked["temperature_source"]) == ("observed", "request")
    assert asked["temperature"] == 3


@pytest.mark.parametrize("hole", [2, 24])
def test_lags_stay_aligned_over_a_missing_hour(any_kind, hole):
    any_kind.fitted(ROWS[:500] + ROWS[501:-hole] + ROWS[1 - hole :])
    holed = any_kind.forecast(temperature=5)
    any_kind.send([ROWS[-hole]])
    whole = any_kind.forecast(temperature=5)
    assert holed["points"][0]["forecast"] == pytest.approx(whole["points"][0]["forecast"], rel=0.02)
    assert "missing" in " ".join(holed["warnings"])
    assert "missing" not in " ".join(whole["warnings"])


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([row | {"load": 42} for row in ROWS], "load has been constant"),
        ([row | {"load": 0} for row in ROWS], "load has been constant"),
        ([row | {"temperature": 10} for row in ROWS], "temperature has been constant"),
        (only("load", ROWS), "no temperature"),
    ],
)
def test_degenerate_data_gives_a_finite_forecast_and_a_warning(any_kind, rows, warning):
    forecast = any_kind.fitted(rows).forecast()
    (point,) = forecast["points"]
    assert point["lower"] <= point["forecast"] <= point["upper"]
    assert point["forecast"] == pytest.approx(rows[-1]["load"], rel=0.15, abs=1e-6)
    assert warning in " ".join(forecast["warnings"])


@pytest.mark.parametrize("extreme", [40, -30])
def test_a_temperature_never_seen_is_bounded_and_flagged(any_kind, extreme):
    usual = any_kind.fitted(ROWS).point(temperature=5)
    point = any_kind.point(temperature=extreme)
    assert (usual["flags"], point["flags"]) == ([], ["temperature_out_of_range"])
    assert point["forecast"] == pytest.approx(usual["forecast"], rel=0.4)


def test_a_forecast_holds_only_while_the_clock_cannot_change_it():
    series = Site().send(ROWS[:-2]).history.series  # up to 22:00, so stale from 04:00
    midnight = series.last_load + 3 * 3600
    tomorrow = Parameters(day="tomorrow")
    assert holds_until(series, tomorrow, midnight - 60) == midnight
    assert holds_until(series, tomorrow, midnight + 60) == midnight + 4 * 3600
    assert holds_until(series, Parameters(), midnight) == float("inf")
    assert (
        holds_until(replace(series, last_issue=midnight + 60), Parameters(), midnight) == midnight
    )
