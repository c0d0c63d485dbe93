"""Long horizons, late readings and the settings for drivers, through the API."""

import time
from datetime import timedelta

import numpy as np
import pytest

from plar import Client
from plar.time import clock
from tests.support.series import ok, only, readings, refused, until_now


def column(forecast, name="forecast"):
    return np.array([point[name] for point in forecast["points"]])


def test_a_month_is_forecast_published_reconciled_and_backtested(server, new_series):
    parts = [new_series(refit_every=None).fitted(readings(40, seed=k)) for k in (1, 2)]
    month = parts[0].forecast(horizon="P30D")
    assert (len(month["points"]), len(month["days"])) == (720, 30)
    assert "less than a year" in " ".join(month["warnings"])
    with Client(str(server.http.base_url)) as client:
        published = client.publish(parts[0].id, horizon=timedelta(days=30))
    assert published.points == month["points"]
    assert len(ok(parts[0].get("/scenarios", horizon="P366D", count=3))["months"]) == 13
    refused(parts[0].get("/forecast", horizon="P367D"), 422)

    total = new_series(parts=[each.id for each in parts], refit_every=None)
    total.refit()
    found = ok(total.get("/reconciled", horizon="P30D"))["forecasts"]
    assert column(found[total.id]) == pytest.approx(sum(column(found[each.id]) for each in parts))

    asked = {"from": "2023-02-01", "to": "2023-02-17", "horizon": "P9D", "delay": "P8D"}
    report = ok(parts[0].post("/backtests", asked, wait=True))["result"]
    assert max(map(int, report["by_lead"])) == 17 * 24
    schedule = {"at": "10:00", "horizon": "P30D"}
    assert ok(parts[0].patch(schedules=[schedule]))["schedules"][0]["horizon"] == "P30D"


def test_a_series_that_is_always_late_is_not_stale(new_series):
    def is_stale(series):
        listed = ok(series.http.get("/v1/overview", params={"search": series.id}))["series"][0]
        stale = "stale" in series.point(day="tomorrow")["flags"]
        assert stale == ("stale_data" in str(listed))
        return stale

    rows = until_now(30, late_hours=14 * 24)
    series = new_series(refit_every=None).fitted(rows[:-48])
    assert is_stale(series)
    ok(series.send(rows[-48:-24]))
    ok(series.send(rows[-24:]))
    assert not is_stale(series)
    assert "seasonal_fallback" not in series.point(day="tomorrow")["flags"]
    ok(series.patch(delay="P10D"))
    assert is_stale(series)
    assert not is_stale(new_series(delay="P15D", refit_every=None).fitted(rows))


def test_a_model_keeps_its_unit_until_it_is_refitted(new_series):
    rows = [row | {"load": 7 * row["load"], "kva": 7, "open": True} for row in readings(21)]
    series = new_series(inputs=["kva", "open"], scale_by="kva", refit_every=None)
    before = series.fitted(rows[:-24]).point()["forecast"]
    planned = [{"timestamp": row["timestamp"], "kva": 14} for row in rows[-24:]]
    ok(series.post("/weather", {"issued_at": clock.stamp(time.time() - 9), "points": planned}))
    assert series.point()["forecast"] == pytest.approx(2 * before)
    ok(series.patch(scale_by=None))
    assert series.point()["forecast"] == pytest.approx(2 * before)
    assert "`scale_by`" in " ".join(series.forecast()["warnings"])


def test_gas_days_add_up_and_cannot_move(new_series):
    days = only("load", readings(20, "2023-01-09T06:00:00+01:00", step=86400))
    gas = new_series(day_start="06:00", refit_every=None).fitted(days)
    assert gas.point()["start"] == "2023-01-29T06:00:00+01:00"
    refused(gas.patch(day_start="05:00"), 409, "step_is_fixed")
    assert (
        "06:00" in refused(gas.send([{"timestamp": "2023-01-29T00:00", "load": 1}]), 422)["detail"]
    )
    refused(new_series().put(parts=[gas.id]), 422, "parts_differ")
    total = new_series(parts=[gas.id], day_start="06:00")
    assert only("load", total.stored()) == days
