"""Events, adjustments, scenarios and totals, through the library."""

import re
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from entsoe.parsers import parse_loads

import plar
from plar.forecasts.entsoe import document
from plar.forecasts.schemas import Forecast
from plar_core.forecasting.reconciliation import reconcile
from tests.support.feeds import flat, region, shop, times
from tests.support.series import readings
from tests.support.site import Site

pytestmark = pytest.mark.filterwarnings("ignore::plar.PlarWarning")
INDEX = times(10)
REGION, HOUR = region(INDEX), pd.Timedelta("1h")


def event(name, days_ago, hour, hours):
    start = INDEX[-24 * days_ago] + hour * HOUR
    return {"name": name, "start": start, "end": start + hours * HOUR}


def during(events):
    return np.any([(each["start"] <= INDEX) & (each["end"] > INDEX) for each in events], axis=0)


def tomorrow(feed, **beside):
    past = feed.assign(load=feed.load[:-24])
    model = plar.fit(past, timezone="UTC", events=beside.get("events", ()))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = model.forecast(past, horizon=24, components=True, **beside)
    return table.set_axis(INDEX[-24:]), " ".join(str(each.message) for each in caught)


ORDINARY, _ = tomorrow(REGION)


def test_an_event_is_learnt_at_any_hour_and_kept_out_of_the_ordinary_days():
    matches = [
        event("match", *when, 3) for when in ((40, 20), (25, 14), (12, 18), (2, 19), (1, 10))
    ]
    table, warned = tomorrow(
        REGION.assign(load=REGION.load + 300 * during(matches)), events=matches
    )
    ours = during(matches)[-24:]
    assert table.events.to_numpy() == pytest.approx(300 * ours, abs=25)
    assert (table.forecast - table.events).to_numpy() == pytest.approx(ORDINARY.forecast, rel=0.02)
    assert table.forecast.to_numpy() == pytest.approx(
        table[["base", "weather", "recent", "events"]].sum(axis=1)
    )
    assert ([flags == ["event"] for flags in map(list, table["flags"])], warned) == (
        ours.tolist(),
        "",
    )


def test_a_shutdown_takes_less_from_a_sunday_that_it_has_never_covered():
    feed = shop(INDEX, INDEX.day_of_week < 6)
    shutdowns = [event("shut", 33, 0, 48), event("shut", 13, 0, 24), event("shut", 1, 0, 24)]
    table, _ = tomorrow(feed.assign(load=feed.load.mask(during(shutdowns), 2)), events=shutdowns)
    assert table.forecast.to_numpy() == pytest.approx(2, abs=2.5)


def test_a_faint_effect_that_was_seen_once_is_shrunk():
    calls, home = [event("call", 9, 18, 2), event("call", 1, 18, 2)], flat(INDEX)
    usual = home.load[INDEX.hour.isin([18, 19])].mean()
    table, _ = tomorrow(home.assign(load=home.load.mask(during(calls), usual - 0.1)), events=calls)
    assert -0.075 < table.events.min() < 0


def test_a_name_never_seen_warns_and_widens_its_own_steps():
    table, warned = tomorrow(REGION, events=[event("strike", 1, 8, 4)])
    ratios = ((table.upper - table.lower) / (ORDINARY.upper - ORDINARY.lower)).to_numpy()
    assert "never seen the event 'strike'" in warned
    assert (ratios[8:12].min() > 3, np.delete(ratios, range(8, 12))) == (True, pytest.approx(1))


def test_adjustments_apply_in_order_and_carry_the_interval():
    spans = [{k: v for k, v in event("", 1, hour, 2).items() if k != "name"} for hour in (3, 4, 9)]
    changes = [spans[0] | {"add": 100}, spans[1] | {"scale": 2}, spans[2] | {"set": 50}]
    table, _ = tomorrow(REGION, adjustments=changes)
    before, widths = ORDINARY.forecast.to_numpy(), (ORDINARY.upper - ORDINARY.lower).to_numpy()
    expected = [before[3] + 100, 2 * (before[4] + 100), 2 * before[5], before[6], 50]
    assert table.forecast.to_numpy()[[3, 4, 5, 6, 9]] == pytest.approx(expected)
    assert (table.upper - table.lower).to_numpy()[[3, 5, 9]] == pytest.approx(
        widths[[3, 5, 9]] * [1, 2, 1]
    )
    assert table.unadjusted.to_numpy() == pytest.approx(before)


@pytest.mark.parametrize("kind", ["naive", "plar", "periodic"])
def test_scenarios_have_the_forecasts_quantiles_and_repeat_by_seed(kind):
    past = REGION[:-24]
    model = plar.fit(past, timezone="UTC", model=kind)
    found, again, other = (model.scenarios(past, horizon=30, count=400, seed=k) for k in (1, 1, 2))
    table = model.forecast(past, horizon=30, quantile=[0.1, 0.5, 0.9])
    widths = (table["q0.9"] - table["q0.1"]).to_numpy()
    misses = np.quantile(found.paths, [0.1, 0.5, 0.9], axis=0) - table[["q0.1", "q0.5", "q0.9"]].T
    assert (np.abs(misses.to_numpy()) < 0.03 * widths).all()
    assert (found == again, found.paths == other.paths) == (True, False)
    assert [day["complete"] for day in found.days] == [True, False]


def test_scenarios_have_the_dependence_that_the_errors_had():
    def of_hours_apart(feed):
        past = feed[:-24]
        found = plar.fit(past, timezone="UTC").scenarios(past, horizon=24, count=1000, above=1)
        peaks = np.max(found.paths, axis=1)
        assert found.days[0]["chance_above"] == np.mean(peaks > 1)
        return np.diag(np.corrcoef(np.transpose(found.paths)), 4)[6:].mean()

    noise = flat(INDEX)
    by_day = np.random.default_rng(0).lognormal(0, 0.4, len(INDEX) // 24).repeat(24)
    assert (abs(of_hours_apart(noise)) < 0.15, of_hours_apart(noise.mul(by_day, axis=0)) > 0.5) == (
        1,
        1,
    )


def test_reconciling_is_the_textbook_minimum_trace():
    random, parts = np.random.default_rng(0), {0: [1, 2], 1: [3, 4]}
    sums = np.array([[1, 1, 1], [0, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    seen = np.corrcoef(random.normal(size=(5, 9)))
    shrunk, (means, sigmas) = 0.7 * seen + 0.3 * np.eye(5), random.uniform(1, 3, (2, 5, 1))
    weights = np.linalg.inv(shrunk * sigmas * sigmas.T)
    projection = sums @ np.linalg.solve(sums.T @ weights @ sums, sums.T @ weights)
    variances = np.diag(projection @ (seen * sigmas * sigmas.T) @ projection.T)
    found, deviations = reconcile(means, sigmas, parts, seen, shrunk, 0 * sigmas)
    assert (found, deviations[:, 0] ** 2) == (
        pytest.approx(projection @ means),
        pytest.approx(variances),
    )


@pytest.mark.parametrize("fault", [None, "late", "dead"])
def test_a_tree_adds_up_and_a_late_or_dead_part_does_not_make_it_low(fault):
    feeds = {name: region(INDEX, seed)[["load"]] for seed, name in enumerate("abc")}
    truth = sum(feed.load for feed in feeds.values())[-24:]
    past = {name: feed[:-24] for name, feed in feeds.items()}
    if fault:
        past["c"] = (
            past["c"].assign(load=past["c"].load[:-9]).fillna(0 if fault == "dead" else np.nan)
        )
    past["ab"] = plar.add_up([past["a"], past["b"]], timezone="UTC")
    past["all"] = plar.add_up([past["ab"], past["c"]], timezone="UTC")
    assert len(past["all"]) == len(INDEX) - 24 - 9 * bool(fault)
    models = {name: plar.fit(each, timezone="UTC") for name, each in past.items()}
    span = {"start": INDEX[-3], "end": INDEX[-1] + HOUR}
    plain, adjusted = (
        plar.reconcile(
            models, past, {"all": ["ab", "c"], "ab": ["a", "b"]}, horizon=33, adjustments=each
        )
        for each in ({}, {"a": [span | {"add": 100}], "ab": [span | {"add": 40}]})
    )
    for found in (plain, adjusted):
        assert found["all"].forecast.to_numpy() == pytest.approx(
            sum(found[n].forecast for n in "abc")
        )
        assert found["ab"].forecast.to_numpy() == pytest.approx(
            found["a"].forecast + found["b"].forecast
        )
    total = plain["all"].set_index("start")
    assert (total.forecast.min() > 2000, total.forecast[truth.index].mean()) == (
        1,
        pytest.approx(truth.mean(), rel=0.05),
    )
    assert (adjusted["all"].forecast - plain["all"].forecast).sum() == pytest.approx(3 * 140)


@pytest.mark.parametrize(("unit", "megawatts"), [("MW", 1), ("kWh", 0.002)])
def test_entsoe_py_reads_the_document_back(unit, megawatts):
    past = region(times(1, "30min", "2024-03-31", "Europe/Paris"))
    model = plar.fit(past, timezone="Europe/Paris", unit=unit)
    table, document = (
        model.forecast(past, day="2024-03-31"),
        model.forecast_entsoe(past, day="2024-03-31"),
    )
    read = parse_loads(document.decode(), process_type="A01").iloc[:, 0]
    assert (len(read), list(read.index)) == (46, list(table.start))
    assert read.to_numpy() == pytest.approx(megawatts * table.forecast.to_numpy())


def test_an_adjustment_changes_a_step_by_the_share_of_it_that_it_covers():
    daily = REGION.resample("D").mean()
    model, end = plar.fit(daily, timezone="UTC", step="P1D"), INDEX[-1] + HOUR
    night = {"start": end + 22 * HOUR, "end": end + 30 * HOUR}
    usual = model.forecast(daily, horizon=3).forecast.to_numpy()
    shares = np.array([2, 6, 0]) / 24
    for how, expected in (
        ("set", usual + shares * (48 - usual)),
        ("add", usual + shares * 48),
        ("scale", usual * (1 + 47 * shares)),
    ):
        found = model.forecast(daily, horizon=3, adjustments=[night | {how: 48}])
        assert found.forecast.to_numpy() == pytest.approx(expected)


def tree_of(feeds, events=None, floors=None, model="auto", **parameters):
    """Their last day, reconciled under the total `all`."""
    events, floors = events or {}, floors or {}
    past = {
        name: feed.assign(load=feed.load[: -24 + 3 * (name == "leads")])
        for name, feed in feeds.items()
    }
    total = plar.add_up(list(past.values()), timezone="UTC").set_index("timestamp")
    past["all"] = REGION[["temperature"]].assign(load=total.load)
    models = {
        name: plar.fit(
            each, timezone="UTC", model=model, events=events.get(name, ()), floor=floors.get(name)
        )
        for name, each in past.items()
    }
    found = plar.reconcile(
        models, past, {"all": list(feeds)}, horizon=24, events=events, **parameters
    )
    assert found["all"].forecast.to_numpy() == pytest.approx(sum(found[n].forecast for n in feeds))
    return {name: each.set_axis(INDEX[-24:]) for name, each in found.items()}


@pytest.mark.parametrize("told", [["a"], ["all"], ["a", "all"]], ids="+".join)
@pytest.mark.parametrize(
    "days_ago",
    [range(1, 70, 7), range(8, 70, 7), [1, 11, 23, 41]],
    ids=["weekly", "weekly, but not tomorrow", "irregular"],
)
def test_an_event_counts_once_whoever_is_told_of_it(told, days_ago):
    events = [event("shutdown", k, 8, 8) for k in days_ago]
    feeds = {"a": REGION.assign(load=REGION.load - 400 * during(events)), "b": REGION}
    found = tree_of(feeds, dict.fromkeys(told, events))["all"]
    misses = found.forecast - (feeds["a"].load + feeds["b"].load)[-24:]
    assert abs(misses[8:16].mean()) < 100


@pytest.mark.parametrize("scale", [0.7, 0.1])
def test_a_totals_adjustment_spares_readings_and_keeps_floors(scale):
    feeds, span = {"leads": REGION, "floored": REGION}, {"start": INDEX[-24], "end": INDEX[-12]}
    run = partial(tree_of, feeds, floors={"floored": 600}, model="naive")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plain, found = run(), run(adjustments={"all": [span | {"scale": scale}]})
    assert found["leads"].forecast[:3].tolist() == REGION.load[-24:-21].tolist()
    assert found["floored"].forecast.min() == 600
    wanted = np.maximum(scale * plain["all"].forecast[3:12], 600)
    assert found["all"].forecast[3:12].to_numpy() == pytest.approx(wanted)
    assert any("all: The total's adjustment or floor is not" in str(w.message) for w in caught)


@pytest.mark.parametrize("key", ["adjustments", "accept"])
@pytest.mark.parametrize("shape", [lambda each: each, lambda each: {"A": each}])
def test_what_is_given_for_no_series_of_the_tree_is_refused(key, shape):
    given = shape([{"start": INDEX[-3], "end": INDEX[-1], "add": 1}])
    with pytest.raises(plar.Problem, match=f"`{key}`"):
        tree_of({"a": REGION}, model="naive", **{key: given})


@pytest.mark.parametrize("name", ["", "north", "a-series-whose-id-is-far-too-long"])
def test_a_document_without_an_eic_has_codes_that_fit_the_schema(name):
    site = Site(model={"kind": "naive"}).fitted(readings(3))
    forecast = Forecast.model_validate(site.forecast() | {"series": name})
    codes = re.findall(
        rb'codingScheme="A01"[^>]*>([^<]*)', document(forecast, site.model.settings, 0)
    )
    assert [0 < len(each) <= 16 for each in codes] == [True] * 3
