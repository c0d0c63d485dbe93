import numpy as np
import pytest

from tests.support.series import ok, only, readings, refused

ROWS = readings(60)
KINDS = ["plar", "periodic"]


@pytest.fixture(params=KINDS)
def any_kind(request, new_series):
    return new_series(model={"kind": request.param})


def width(point):
    return point["upper"] - point["lower"]


def test_the_forecast_can_be_recomputed_from_the_model(new_series):
    series = new_series(model={"kind": "plar"}).fitted(ROWS[:-5])
    ok(series.send(ROWS[-5:]))
    model = ok(series.get("/model"))
    (b,), sigma, quantiles = model["b"], model["sigma"], model["absolute_residual_quantiles"]
    mean = sum(a * ROWS[-lag]["load"] for a, lag in zip(model["theta"], model["lags"], strict=True))
    mean += np.interp(4.2, b["grid"], b["values"])
    scale = np.interp(4.2, sigma["grid"], sigma["values"])
    margin = scale * np.interp(0.8, quantiles["levels"], quantiles["values"])
    point = series.point(temperature=4.2, level=0.8, interval="asymptotic")
    assert {1, 24, 168} <= set(model["lags"])
    assert [point["lower"], point["forecast"], point["upper"]] == pytest.approx(
        [mean - margin, mean, mean + margin], rel=1e-12
    )
    point, signed = series.point(temperature=4.2), model["residual_quantiles"]
    expected = mean + scale * np.interp([0.05, 0.95], signed["levels"], signed["values"])
    assert [point["lower"], point["upper"]] == pytest.approx(expected, rel=1e-12)


def test_too_few_residuals_for_the_level_is_a_warning(new_series):
    forecast = (
        new_series(model={"kind": "plar", "lags": [1]}).fitted(ROWS[:10]).forecast(level=0.99)
    )
    assert "too few residuals for level 0.99: 9" in " ".join(forecast["warnings"])
    assert width(forecast["points"][0]) > 1


def test_both_routes_answer_alike_and_store_nothing(series):
    revision = ok(series.fitted(ROWS).get())["revision"]
    assert ok(series.http.get("/forecast", params={"series": series.id})) == series.forecast()
    assert series.forecast()["origin"] == "2023-03-10T00:00:00+01:00"
    assert ok(series.get())["revision"] == revision


def test_the_temperature_is_the_requested_else_the_observed_else_an_estimate(any_kind):
    guessed = any_kind.fitted(ROWS[:-1]).point()
    assert guessed["temperature_source"] == "estimated"
    assert guessed["temperature"] == pytest.approx(ROWS[-1]["temperature"], abs=2)
    assert width(guessed) > width(any_kind.point(temperature=guessed["temperature"]))
    ok(any_kind.send(only("temperature", ROWS[-1:])))
    observed, asked = any_kind.point(), any_kind.point(temperature=3)
    assert observed["temperature"] == ROWS[-1]["temperature"]
    assert (observed["temperature_source"], asked["temperature_source"]) == ("observed", "request")
    assert asked["temperature"] == 3


@pytest.mark.parametrize("hole", [2, 24])
def test_lags_stay_aligned_over_a_missing_hour(any_kind, hole):
    ok(any_kind.put(refit_every=None))
    any_kind.fitted(ROWS[:500] + ROWS[501:-hole] + ROWS[1 - hole :])
    holed = any_kind.forecast(temperature=5)
    ok(any_kind.send([ROWS[-hole]]))
    whole = any_kind.forecast(temperature=5)
    assert holed["points"][0]["forecast"] == pytest.approx(whole["points"][0]["forecast"], rel=0.02)
    assert "missing" in " ".join(holed["warnings"])
    assert "missing" not in " ".join(whole["warnings"])


def test_an_empty_series_says_how_much_is_needed(series):
    assert "48 (2 days)" in refused(series.get("/forecast"), 409, "not_enough_data")["detail"]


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


@pytest.mark.parametrize("wrong", [{"level": 1}, {"level": "nan"}, {"levle": 0.8}, {"horizon": 0}])
def test_a_wrong_parameter_is_named(series, wrong):
    assert refused(series.get("/forecast", **wrong), 422)["errors"][0]["field"] in wrong
