import numpy as np
import pytest
from scipy.signal import lfilter

from plar.evaluation.backtest import run
from plar.evaluation.schemas import BacktestRequest
from plar.files.reader import read
from plar.files.tables.options import FileOptions
from plar.readings.history import InMemory
from plar.readings.timeseries import TimeSeries
from plar.settings.series import SeriesSettings
from plar.time.calendars import day_number
from tests.support.needs import shared
from tests.support.series import only, readings
from tests.support.site import Site

ROWS = readings(50)  # to the end of 27 February


def issue(series, issued_at, rows, error=0):
    series.issue(
        issued_at,
        [{"timestamp": r["timestamp"], "temperature": r["temperature"] + error} for r in rows],
    )


def width(point):
    return point["upper"] - point["lower"]


def test_forecasts_stand_in_for_training_and_the_model_says_so():
    series = Site()
    for day in range(50):
        issue(series, ROWS[24 * day]["timestamp"], ROWS[24 * day :][:48])
    series.fitted(only("load", ROWS[:-24]))
    assert "Forecasts stood in for 100% of the temperature" in series.describe()["warnings"][0]
    colder = series.forecast(horizon=24, temperature_shift=-3)["days"][0]["energy"]
    assert colder > 1.02 * series.forecast(horizon=24)["days"][0]["energy"]


def test_the_error_of_weather_forecasts_is_learnt():
    good, poor = Site(), Site()
    for day in range(30, 50):
        for series, error in ((good, 0.2), (poor, 4)):
            issue(
                series, ROWS[24 * day - 12]["timestamp"], ROWS[24 * day :][:24], error * (-1) ** day
            )
    narrow, wide = (
        each.fitted(ROWS[:-36]).forecast(day="2023-02-27")["points"][12] for each in (good, poor)
    )
    (learnt,) = poor.describe()["weather_forecast_error"]
    assert np.interp(1, learnt["grid"], learnt["values"]) == pytest.approx(4, rel=0.1)
    assert width(wide) > 1.5 * width(narrow)


@pytest.mark.parametrize(
    ("name", "zone", "year"),
    [("victoria", "Australia/Melbourne", 2014), ("france", "Europe/Paris", 2019)],
)
def test_intervals_hold_on_real_load_with_realistic_weather_errors(name, zone, year):
    settings = SeriesSettings(timezone=zone, step="PT30M", country={2014: "AU", 2019: "FR"}[year])
    tracks = read(shared(f"series/{name}.csv").read_bytes(), FileOptions(), settings).tracks
    span = {"from": f"{year}-01-02", "to": f"{year}-12-30", "refit_every": 61}
    request, random, issues = (
        BacktestRequest.model_validate(span | {"temperatures": "forecast"}),
        np.random.default_rng(0),
        {},
    )
    for day in range(day_number(request.first) - 59, day_number(request.last) + 1):
        start = settings.timeline.day(day - 1)[0] + 12
        truth = settings.timeline.spread(*tracks["temperature"], start, start + 96)
        kept = np.exp(-1 / 24)  # errors last half a day, and grow from 1 to 2.5 °C
        wander = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=300))[-96:]
        times = settings.timeline.starts(start + np.arange(96))
        points = TimeSeries(times, truth + wander * np.linspace(1, 2.5, 96))
        issues[int(times[0])] = points.only(np.isfinite(truth))
    result = run(InMemory.of(settings, tracks, {"temperature": issues}), request, lambda _: None)
    print(result.outcomes.scores())
    assert 0.87 <= result.outcomes.scores().coverage <= 0.93
