"""From a week to a year ahead, and readings that come weeks late."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import plar
from plar.readings.arrivals import usual_delay, with_arrival
from plar.settings.series import SeriesSettings
from plar.time.clock import DAY, HOUR
from tests.support.frames import (
    LOAD,
    TIME,
    beside,
    coverage,
    error,
    on_day,
    simulated,
    told,
    width,
    without,
)
from tests.support.series import ZONE

pytestmark = pytest.mark.filterwarnings("ignore::plar.PlarWarning")
ORIGIN = 800  # in mid-March
TRUTH = simulated(ORIGIN + 366)
KNOWN_WEATHER, NO_WEATHER = (
    without(TRUTH, ORIGIN, *n) for n in (["load"], ["load", "temperature"])
)


@pytest.fixture(scope="module")
def model():
    return plar.fit(NO_WEATHER, timezone=ZONE)


@pytest.fixture(scope="module")
def year(model):
    return model.forecast(NO_WEATHER, horizon="366D", components=True, quantile=[0.01, 0.4, 0.999])


def test_a_year_follows_the_seasons_and_its_interval_holds(model, year):
    assert len(year) == 366 * 24
    assert not year["flags"].list.contains("seasonal_fallback").any()
    last_week = TRUTH["load"][(ORIGIN - 7) * 24 : ORIGIN * 24].to_numpy()
    repeated = year.with_columns(forecast=np.resize(last_week, len(year)))
    assert error(year, TRUTH) < 0.6 * error(repeated, TRUTH)
    assert 0.84 < coverage(year, TRUTH) < 0.97
    ordered = year.select("q0.01", "lower", "q0.4", "forecast", "upper", "q0.999").to_numpy()
    assert (np.diff(ordered) >= 0).all()

    july = year.filter(pl.col("start").dt.month() == 7)
    actual = TRUTH.filter(TIME.is_in(july["start"].implode()))["temperature"].mean()
    assert july["temperature"].mean() == pytest.approx(actual, abs=2.5)
    assert july["recent"].abs().mean() < 0.01 * july["forecast"].mean()


def test_known_weather_is_used_as_far_as_it_goes(model, year):
    known = model.forecast(without(KNOWN_WEATHER, ORIGIN + 60, "temperature"), horizon="120D")
    early, late = slice(10 * 24, 60 * 24), slice(90 * 24, 120 * 24)
    assert error(known[early], TRUTH) < 0.6 * error(year[early], TRUTH)
    assert width(known[early]) < 0.7 * width(year[early])
    assert known[late]["forecast"].to_numpy() == pytest.approx(year[late]["forecast"], rel=0.002)
    assert set(known[early]["temperature_source"]) == {"observed"}
    assert set(known[late]["temperature_source"]) == {"estimated"}


def test_the_level_is_less_certain_further_ahead(model):
    found = model.forecast(KNOWN_WEATHER, horizon="366D")
    assert width(found[-7 * 24 :]) > 1.15 * width(found[10 * 24 : 17 * 24])  # both are in March


@pytest.mark.parametrize("history", [KNOWN_WEATHER, NO_WEATHER])
def test_nothing_jumps_after_a_week_and_the_horizon_changes_nothing(model, history):
    long, week = (model.forecast(history, horizon=each) for each in ("14D", "7D"))
    for name in ("forecast", "lower", "upper"):
        assert long[name][: 7 * 24].to_numpy() == pytest.approx(week[name].to_numpy(), rel=1e-6)
    assert width(long[168:192]) == pytest.approx(width(long[144:168]), rel=0.25)
    misses = beside(long, TRUTH).select(pl.col("forecast") - pl.col("actual")).to_series()
    assert abs(misses[168] - misses[167]) < 3 * misses.diff().abs().mean()
    day = model.forecast(history, day=str(on_day(ORIGIN + 9).date()))
    assert day["upper"].to_numpy() == pytest.approx(long["upper"][9 * 24 : 10 * 24], rel=1e-5)


def test_scenarios_hold_cold_spells_and_give_each_months_risk(model):
    unknown, known = (
        model.scenarios(each, horizon="366D", count=100) for each in (NO_WEATHER, KNOWN_WEATHER)
    )
    assert [each["complete"] for each in unknown.months] == [False, *[True] * 11, False]

    def band(found, month):
        energy = next(each["energy"] for each in found.months if each["date"] == month)
        return energy["upper"] - energy["lower"]

    assert band(unknown, "2023-04") > 1.5 * band(known, "2023-04")
    days = np.reshape(unknown.paths, (100, 366, 24)).mean(axis=2)[:, 270:350]
    days -= days.mean(axis=0)
    assert np.corrcoef(days[:, 2:].ravel(), days[:, :-2].ravel())[0, 1] > 0.4
    actual = TRUTH.group_by(month=TIME.dt.strftime("%Y-%m")).agg(LOAD.sum())
    held = [
        each["energy"]["lower"] < dict(actual.rows())[each["date"]] < each["energy"]["upper"]
        for each in unknown.months[1:-1]
    ]
    assert sum(held) >= 8


@pytest.mark.parametrize("days", [1.5, 20, 200])
def test_under_a_year_of_history_it_forecasts_widens_and_says_so(year, days):
    history = NO_WEATHER[int((ORIGIN - days) * 24) : ORIGIN * 24]
    found, said = told(plar.fit(history, timezone=ZONE).forecast, history, horizon="366D")
    assert "less than a year" in said
    assert ("only repeats the recent days" in said) == (days < 8)
    summer = slice(90 * 24, 130 * 24)
    assert width(found[summer]) > 1.5 * width(year[summer])
    assert coverage(found, TRUTH) > 0.75


@pytest.mark.parametrize("days_late", [14, 60])
def test_tomorrow_from_late_readings_uses_the_weather_since(model, days_late):
    day = ORIGIN + days_late
    history = without(KNOWN_WEATHER, day + 2, "temperature")
    cold_spell = TIME.dt.date() == on_day(day - 1).date()
    colder = history.with_columns(pl.col("temperature") - 10 * cold_spell)
    usual, cold = (model.forecast(each, day=str(on_day(day).date())) for each in (history, colder))
    assert error(usual, TRUTH) < 0.04
    assert cold["forecast"].mean() > 1.003 * usual["forecast"].mean()


def test_a_backtest_with_late_readings_sees_the_weather_up_to_each_gate():
    span = {"timezone": ZONE, "start": "2023-03-20", "end": "2023-04-30", "refit_every": None}
    late = plar.backtest(TRUTH, delay="P40D", **span)
    assert min(late.by_lead) > 40 * 24
    assert late.scores.mae_percent < 4
    assert 0.8 < late.scores.coverage < 0.99
    unforeseen = plar.backtest(TRUTH, delay="40D", temperatures="forecast", **span)
    blind = plar.backtest(TRUTH, horizon="60D", temperatures="forecast", **span)
    assert late.scores.mae < unforeseen.scores.mae < 0.9 * blind.scores.mae


@pytest.mark.parametrize("horizon", [5, "P10D"])
def test_a_backtest_with_a_horizon_forecasts_each_step_once_and_never_looks_ahead(horizon):
    history = TRUTH[(ORIGIN - 60) * 24 : (ORIGIN + 20) * 24]
    asked = {"timezone": ZONE, "start": "2023-03-16", "end": "2023-03-31", "horizon": horizon}
    found, steps = plar.backtest(history, **asked), 5 if horizon == 5 else 240
    assert list(found.by_lead) == list(range(1, steps + 1))
    assert len(found.forecasts) == 16 * 24 - 1  # the clocks change
    second = on_day(ORIGIN) + timedelta(hours=12 + 240)  # a forecast begins then
    altered = history.with_columns(LOAD * (1 + 0.2 * (TIME.dt.epoch("s") >= second.timestamp())))
    same = (
        plar.backtest(altered, **asked).forecasts["forecast"] - found.forecasts["forecast"]
    ).abs()
    assert same[: 228 + steps].max() < 1e-3
    assert horizon != 5 or same[228 + steps] > 1


@pytest.mark.parametrize("horizon", ["P2D", "2D", "48h", "PT48H", timedelta(days=2), 48, "48"])
def test_a_horizon_may_be_a_duration(model, horizon):
    assert len(model.forecast(NO_WEATHER[-500 * 24 :], horizon=horizon)) == 48


@pytest.mark.parametrize("horizon", ["367D", 366 * 24 + 1, 0, -5, 1.5, "soon", "P", timedelta(0)])
def test_a_horizon_out_of_reach_is_refused(model, horizon):
    with pytest.raises(plar.Problem, match=r"(?i)give .*(steps|days)"):
        model.forecast(NO_WEATHER[-500 * 24 :], horizon=horizon)


def test_a_model_of_an_earlier_release_asks_for_a_refit(model):
    earlier = replace(model._fitted, pipeline=replace(model._fitted.pipeline, reach_days=7))
    found, said = told(plar.Model(earlier).forecast, NO_WEATHER, horizon="8D")
    assert (
        found["flags"].list.contains("seasonal_fallback").to_list() == [False] * 168 + [True] * 24
    )
    assert "A refit lets it reach a year" in said


def test_a_saved_model_brings_the_past_years_weather_with_it(model, year, tmp_path):
    model.save(tmp_path / "model")
    found = plar.load(tmp_path / "model").forecast(
        NO_WEATHER[(ORIGIN - 70) * 24 : ORIGIN * 24], horizon="366D"
    )
    assert found["upper"].to_numpy() == pytest.approx(year["upper"].to_numpy())


def test_a_short_history_is_not_taken_for_a_silence(model):
    history = TRUTH[: (ORIGIN + 30) * 24]
    short, said = told(model.forecast, history.tail(14 * 24), horizon=24)
    assert "resumed" not in said
    assert width(short) < 1.3 * width(model.forecast(history, horizon=24))
    silent = pl.concat([history[: 700 * 24], history.tail(10 * 24)])
    assert "resumed" in told(model.forecast, silent, horizon=24)[1]


@pytest.mark.parametrize(
    ("deliveries", "days"),
    [  # the day of each, and the day on which its readings end
        ([(20, 6), (21, 7), (22, 8)], 16.4),
        ([(40, 10), (70, 40), (100, 70)], 63),  # once a month
        ([(20, 6), (21, 7)], 0),  # too few to tell
        ([(90, 30), (90, 60), (90, 88)], 0),  # history, in parts
        ([(1, 1), (1.04, 1.04), (5, 2), (5, 4), (5.01, 5)], 0),  # a backlog after an outage
        ([(1, 1), (1.04, 1.04), (1.08, 1.08), (5, 5), (5.04, 5.04)], 0),
        ([(900, 6), (901, 7), (902, 8)], 0),  # the past, replayed
    ],
)
def test_how_late_a_series_usually_is(deliveries, days):
    arrivals = []
    for now, end in deliveries:
        arrivals = with_arrival(arrivals, int(end * DAY), now * DAY)
    assert usual_delay(SeriesSettings(timezone=ZONE), arrivals) == pytest.approx(days * DAY, abs=2)
    assert usual_delay(SeriesSettings(timezone=ZONE, delay="PT3H"), arrivals) == 3 * HOUR
