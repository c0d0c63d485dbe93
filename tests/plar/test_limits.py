"""Limits: their probabilities, alerts and scores; and the guard on slips in adjustments."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plar
from plar.evaluation.exceedances import Watched, limit_scores
from plar.forecasts.alerts import Alert, remembered
from plar.settings.limits import Limits
from plar.time import clock
from plar.time.clock import HOUR
from tests.support.frames import LOAD, on_day, simulated, told, without

pytestmark = pytest.mark.filterwarnings("ignore::plar.PlarWarning")
HISTORY = without(simulated(45), 30, "load")
EVENING = {"start": on_day(30.75), "end": on_day(30.875)}


@pytest.fixture(scope="module")
def model():
    return plar.fit(HISTORY)


def limited(model, **limits):
    fitted = model._fitted
    own = fitted.settings.model_copy(update={"limits": Limits(**limits)})
    return plar.Model(fitted.as_served(own))


@settings(max_examples=15)
@given(st.floats(0.01, 0.99), st.sampled_from([0, 20, 300]), st.sampled_from([1, 0.7, 1.2]))
def test_probabilities_agree_with_the_quantiles(model, share, row, scale):
    adjustments = [{"start": on_day(30), "end": on_day(45), "scale": scale}]
    asked = {"horizon": row + 1, "adjustments": adjustments}
    load = model.forecast(HISTORY, quantile=share, **asked)[f"q{share}"][row]
    above = limited(model, upper=load).forecast(HISTORY, unit="kWh", **asked)
    below = limited(model, lower=load).forecast(HISTORY, **asked)
    assert above["probability_above"][row] == pytest.approx(1 - share, abs=0.012)
    assert below["probability_below"][row] == pytest.approx(share, abs=0.012)
    assert "probability_below" not in above.columns


def test_readings_and_floors_are_certain():
    history = HISTORY.with_columns((LOAD - 1100).clip(0))
    model = plar.fit(history, limits={"upper": 0.001, "lower": 0}, floor=0)
    found = model.forecast(history, start=on_day(29), horizon=48)
    read = found[:24]
    assert read["probability_above"].to_list() == (read["forecast"] > 0.001).cast(float).to_list()
    assert found["probability_below"].max() == 0


def test_a_coarser_step_has_the_chance_that_any_of_its_own_passes(model):
    peak = model.forecast(HISTORY, horizon=24)["forecast"].max()
    hours, day = (
        limited(model, upper=peak).forecast(HISTORY, horizon="1D", step=step)["probability_above"]
        for step in ("1h", "1D")
    )
    assert hours.max() - 0.02 < day[0] < min(hours.sum(), 1)


def test_a_reconciled_forecast_has_them_too(model):
    total = plar.fit(HISTORY.with_columns(2.2 * LOAD))
    histories = {"all": HISTORY.with_columns(2.2 * LOAD), "a": HISTORY, "b": HISTORY}

    def of_the_total(total, **asked):
        models = {"all": total, "a": model, "b": model}
        return plar.reconcile(models, histories, {"all": ["a", "b"]}, **asked)["all"]

    found = of_the_total(limited(total, upper=of_the_total(total, quantile=0.8)["q0.8"][0]))
    assert found["probability_above"][0] == pytest.approx(0.2, abs=1e-3)
    assert not [name for name in found.columns if name.startswith("q0")]


@pytest.mark.parametrize("limits", [{}, {"upper": 1, "lower": 2}, {"upper": 1, "probability": 10}])
def test_limits_that_make_no_sense_are_refused(limits):
    with pytest.raises(plar.Problem, match="limits"):
        plar.fit(HISTORY, limits=limits)


def alert(start, end, limit="upper", value=10):
    ends = {"start": clock.stamp(start * HOUR), "end": clock.stamp(end * HOUR)}
    return Alert(limit=limit, value=value, probability=0.5, **ends)


def test_an_alert_is_news_only_once():
    told_of, news = [], []
    for alerts, origin in [
        ([alert(18, 20)], 0),
        ([alert(18, 20)], 1),
        ([alert(17, 21)], 2),
        ([alert(17, 21), alert(42, 44)], 3),  # the next evening
        ([alert(18, 20, "lower")], 4),
        ([alert(18, 20, value=11)], 5),
        *(([alert(hour, hour + 1)], hour) for hour in range(100, 125)),  # step by step
    ]:
        told_of, is_new = remembered(told_of, alerts, origin * HOUR)
        news.append(is_new)
    assert news == [True, False, False, True, True, True, True, *[False] * 22, True, False]
    assert len(told_of) == 1


def test_scores_count_exceedances_foreseen_and_false_alerts():
    limits, loads = Limits(upper=10, lower=0), np.full(31, 5.0)
    loads[[3, 4, 9, 27]], loads[14], loads[30] = 11, -1, np.nan
    alerts = [alert(2, 4), alert(6, 8), alert(14, 15, "lower", 0), alert(18, 19, "lower", 0)]
    watched = [
        Watched(0, 24 * HOUR, limits, alerts),
        Watched(5 * HOUR, 24 * HOUR, limits, [alert(7, 9)]),  # the same false alert again
        Watched(24 * HOUR, 28 * HOUR, Limits(upper=3), [alert(24, 28, value=3)]),
        Watched(28 * HOUR, 40 * HOUR, limits, [alert(29, 33)]),  # which may yet come true
    ]
    found = limit_scores(limits, watched, HOUR * np.arange(31), loads)
    assert dict(found) == {"exceedances": 3, "foreseen": 2, "alerts": 4, "false_alerts": 2}


@pytest.mark.parametrize("level", [0.5, 0.99])
@pytest.mark.parametrize(
    ("change", "where"),
    [
        ({"scale": 6}, "all past readings"),
        ({"set": 0}, "all past readings"),
        ({"add": -420}, "interval"),
        ({"scale": 1.1}, None),
        ({"add": 50}, None),
    ],
)
def test_an_adjustment_that_is_far_off_gets_a_warning(model, change, where, level):
    found, said = told(
        model.forecast, HISTORY, horizon=24, level=level, adjustments=[EVENING | change]
    )
    assert found["flags"].list.contains("implausible").sum() == 3 * bool(where)
    assert where in said if where else "An adjustment" not in said
