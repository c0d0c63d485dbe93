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
    assert "in place of readings for 100% of the temperature" in series.describe()["warnings"][0]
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


LONG = readings(150)
SCORED = {"from": "2023-05-10", "to": "2023-06-06", "temperatures": "forecast"}


def with_feed(miss, days=150):
    """Each day is forecast at 06:00 the day before; `miss` has each hour's error."""
    series = Site().send(LONG)
    for start in range(len(LONG) - 24 * (days - 1), len(LONG), 24):
        rows = [
            row | {"temperature": row["temperature"] + miss[k]}
            for k, row in enumerate(LONG[start:][:24], start)
        ]
        issue(series, LONG[start - 18]["timestamp"], rows)
    return series


def wander(size, hours):
    kept = np.exp(-1 / hours)
    return size * lfilter(
        [np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(1).normal(size=len(LONG))
    )


def scores(series):
    return series.backtest(**SCORED).outcomes.scores()


def test_a_bias_by_hour_is_corrected_after_a_few_weeks_and_reported():
    noise, bias = wander(0.5, 6), 3 + 2 * np.sin(2 * np.pi * np.arange(len(LONG)) / 24)
    biased = with_feed(noise + bias, days=28 + 21)
    assert scores(biased).mae < 1.1 * scores(with_feed(noise)).mae
    (feed,) = biased.fitted().describe()["weather_feeds"]
    assert feed["by_lead"][1]["bias_by_time_of_day"] == pytest.approx(
        np.roll(bias[:24], 1), abs=0.4
    )


def test_a_useless_feed_does_no_harm_and_its_interval_holds():
    useless = scores(with_feed(wander(10, 30)))
    assert useless.mae < 1.05 * scores(Site().send(only("load", LONG))).mae
    assert 0.82 < useless.coverage < 0.98


@pytest.mark.parametrize(("hours", "value"), [(range(8, 13), -25), (range(24), -63.5)])
def test_wild_forecasts_are_left_out_and_flagged(hours, value):
    sound, wild = (Site().fitted(ROWS[:-36]) for _ in range(2))
    issue(sound, ROWS[-42]["timestamp"], ROWS[-36:])
    rows = [
        row | {"temperature": value} if k in hours else row for k, row in enumerate(ROWS[-36:], -12)
    ]
    issue(wild, ROWS[-42]["timestamp"], rows)
    expected, found = (each.forecast(day="2023-02-27")["points"] for each in (sound, wild))
    assert [k for k, point in enumerate(found) if "weather_screened" in point["flags"]] == list(
        hours
    )
    assert [p["forecast"] for p in found] == pytest.approx(
        [p["forecast"] for p in expected], rel=0.08
    )


def test_a_real_cold_spell_is_not_wild():
    series = Site().fitted(ROWS[:-36])
    issue(series, ROWS[-42]["timestamp"], ROWS[-36:], -22)
    assert {p["temperature_source"] for p in series.forecast(horizon=36)["points"]} == {"forecast"}


@pytest.mark.parametrize("gate", ["09:00", "12:00"])
def test_a_corrected_backtest_cannot_see_the_future(gate):
    origin = next(
        k for k, row in enumerate(LONG) if row["timestamp"].startswith(f"2023-06-05T{gate}")
    )

    def last_day(start):
        series = with_feed(wander(2, 12) + 2, days=60)
        series.send(
            [
                row | {"load": row["load"] * 1.05, "temperature": row["temperature"] + 3}
                for row in LONG[start:]
            ]
        )
        issue(series, LONG[origin + 1]["timestamp"], LONG[origin:], start % 7)
        series.issued["temperature"] = dict(sorted(series.issued["temperature"].items()))
        columns = series.backtest(**SCORED | {"from": "2023-06-01", "gate": gate}).columns()
        return np.array([columns[name][-24:] for name in ("forecast", "lower", "upper", "mean")])

    assert last_day(origin) == pytest.approx(last_day(len(LONG)), rel=1e-12)
    assert last_day(origin - 1) != pytest.approx(last_day(len(LONG)), rel=1e-6)
