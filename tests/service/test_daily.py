"""Series whose step is a local day, which may have 23 or 25 hours."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.series import as_csv, ok, readings

CHANGES = [date(2023, 3, 26), date(2023, 10, 29)]


def days_up_to(last, count=70):
    random = np.random.default_rng(0)
    days = [last - timedelta(k) for k in reversed(range(count))]
    return [
        {
            "timestamp": f"{day}T00:00",
            "load": 1000 - 20 * cold - 200 * (day.weekday() > 4) + random.normal(0, 5),
            "temperature": cold,
        }
        for day, cold in zip(days, random.normal(8, 4, count), strict=True)
    ]


@pytest.fixture
def daily(new_series):
    return new_series(step="P1D")


@pytest.mark.parametrize("change", CHANGES)
def test_every_day_is_refitted_published_and_scored(daily, change):
    rows = days_up_to(change + timedelta(3))
    daily.fitted(rows[:-9])
    for row in rows[-9:]:
        (point,) = ok(daily.post("/publications", {"temperature": row["temperature"]}))["points"]
        assert point["start"].startswith(row["timestamp"])
        assert point["forecast"] == pytest.approx(row["load"], rel=0.06)
        assert ok(daily.send([row]))["job"]["id"] == daily.refit()["id"]
    assert [ok(daily.get("/accuracy", days=days))["scores"]["n"] for days in (1, 4, 7)] == [1, 4, 7]
    assert ok(daily.get("/accuracy", days=366))["by_lead"]["1"]["n"] == 9


@pytest.mark.parametrize(("change", "hours"), [(CHANGES[0], 23), (CHANGES[1], 25)])
def test_a_days_energy_and_a_backtest_across_the_change(daily, change, hours):
    rows = days_up_to(change + timedelta(3))
    forecast = daily.fitted(rows[:-5]).forecast(day=str(change))
    assert forecast["days"][0]["energy"] == pytest.approx(hours * forecast["points"][0]["mean"])
    ok(daily.send(rows))
    span = {"from": str(change - timedelta(3)), "to": str(change + timedelta(3))}
    report = ok(daily.post("/backtests", span, wait=True))["result"]
    assert (list(report["by_lead"]), report["scores"]["n"]) == (["2"], 7)
    assert report["scores"]["mae_percent"] < 4


@pytest.mark.parametrize("as_file", [False, True])
def test_weather_forecasts_are_merged_before_a_day_is_averaged(daily, as_file):
    def issue(hour, hours, temperature):
        points = [
            {"timestamp": f"2023-02-01T{h:02d}:00", "temperature": temperature} for h in hours
        ]
        when = {"issued_at": f"2023-01-31T{hour:02d}:00"}
        if as_file:
            ok(daily.http.post(f"{daily.path}/weather", content=as_csv(points), params=when))
        else:
            ok(daily.post("/weather", when | {"points": points}))
        point = daily.point()
        return point["temperature_source"] == "forecast" and point["temperature"]

    daily.fitted(days_up_to(date(2023, 1, 31)))
    assert issue(1, range(6), -20) is False  # a night alone is no day
    assert issue(2, range(0, 24, 3), 10) == 10
    assert issue(3, range(6), 2) == (6 * 2 + 18 * 10) / 24
    assert issue(4, [15], 34) == (6 * 2 + 17 * 10 + 34) / 24
    assert issue(5, [0], 7) == 7  # one value at its start is the day's own
    assert daily.point(as_of="2023-01-31T03:30")["temperature"] == 8


def test_a_partly_observed_day_does_not_hide_its_forecast(new_series):
    series, hours = new_series(), readings(0.25, "2023-02-01T00:00:00+01:00")
    ok(series.send([{"timestamp": row["timestamp"], "temperature": -5} for row in hours]))
    ok(series.put(step="P1D"))
    ok(series.post("/weather", {"points": [{"timestamp": "2023-02-01T00:00", "temperature": 4}]}))
    assert series.fitted(days_up_to(date(2023, 1, 31))).point()["temperature"] == 4
