from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.series import Series, ok, readings, refused
from tests.support.server import Server

ROWS = readings(60)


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


def test_both_routes_answer_alike_and_store_nothing(series):
    revision = ok(series.fitted(ROWS).get())["revision"]
    assert ok(series.http.get("/forecast", params={"series": series.id})) == series.forecast()
    assert series.forecast()["origin"] == "2023-03-10T00:00:00+01:00"
    assert ok(series.get())["revision"] == revision


def test_an_empty_series_says_how_much_is_needed(series):
    assert "24 (1 day)" in refused(series.get("/forecast"), 409, "not_enough_data")["detail"]


@pytest.mark.parametrize("wrong", [{"level": 1}, {"level": "nan"}, {"levle": 0.8}, {"horizon": 0}])
def test_a_wrong_parameter_is_named(series, wrong):
    assert refused(series.get("/forecast", **wrong), 422)["errors"][0]["field"] in wrong


def test_spans_that_cannot_be_served_are_refused(series):
    series.fitted(ROWS[:240])
    refused(series.get("/forecast", horizon=366 * 24 + 1), 422, "horizon_too_long")
    refused(series.get("/forecast", horizon=3, temperature=[1, 2]), 422, "temperature_count")
    refused(series.get("/forecast", horizon=3, day="today"), 422, "invalid_request")

    refused(series.get("/model", member="best"), 422, "unknown_member")


def test_the_pretrained_model_stands_in_while_a_first_fit_lasts(tmp_path):
    with Server(tmp_path, workers=0) as server, ThreadPoolExecutor() as pool:  # so none ends
        part = Series(server.http, "part")
        ok(part.send(ROWS[:-1]))
        total = Series(server.http, "total", parts=["part"])
        asked = [
            pool.submit(part.get, "/forecast"),
            pool.submit(part.get, "/scenarios"),
            pool.submit(part.post, "/publications"),
            pool.submit(total.get, "/reconciled"),
            pool.submit(server.http.get, "/v1/forecasts", params={"series": "part"}),
        ]
        own, paths, published, tree, fleet = (ok(each.result()) for each in asked)
    for reply in (own, paths, published, tree["forecasts"]["total"], fleet["forecasts"][0]):
        assert reply["model"] == {"version": None, "kind": "pretrained"}
        assert any("first fit has not finished" in each for each in reply["warnings"])
    assert own["points"][0]["forecast"] == pytest.approx(ROWS[-1]["load"], rel=0.05)
