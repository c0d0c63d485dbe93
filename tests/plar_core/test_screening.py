"""Faults and real loads of many sizes, planted in sound feeds, and the verdict on each."""

from dataclasses import replace

import numpy as np
import pytest

from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.screen import Screen
from plar_core.forecasting.screening.usual import quantile
from tests.support.feeds import flat, frame_of, region, shop, times


@pytest.fixture(params=[(make, per_day) for make in (region, flat, shop) for per_day in (24, 96)])
def frame(request):
    make, per_day = request.param
    index = times(10, f"{1440 // per_day}min")
    feed = shop(index, index.day_of_week < 5) if make is shop else make(index, seed=per_day)
    return frame_of(feed, per_day)


def rows(frame, days_ago, hour, hours):
    first = len(frame) - days_ago * frame.per_day + hour * frame.per_day // 24
    return np.arange(first, min(first + int(hours * frame.per_day / 24), len(frame)))


def flagged(frame, name="load"):
    flags = Screen.learn(frame)[1].flags[name]
    return {Flag(flag): np.flatnonzero(flags == flag).tolist() for flag in set(flags) - {0}}


def test_a_sound_feed_raises_no_alarm(frame):
    screen, found = Screen.learn(frame)
    assert (flagged(frame), found.changes, found.pending) == ({}, (), None)
    assert screen.never_negative


@pytest.mark.parametrize(("size", "hour", "hours"), [(2, 1, 5), (8, 15, 7), (30, 5, 16)])
def test_a_large_load_is_flagged_until_it_has_recurred(frame, size, hour, hours):
    added = size * frame.load.max()
    for every in (1, 7):
        load, spans = frame.load.copy(), [rows(frame, 2 + k * every, hour, hours) for k in range(3)]
        load[spans[0]] += added
        assert flagged(replace(frame, load=load)) == {Flag.ONE_OFF: spans[0].tolist()}
        load[np.concatenate(spans[1:])] += added
        if every == 7 or hours < 12:  # for most of three days running, it is a new level
            assert flagged(replace(frame, load=load)) == {}


def test_a_load_that_runs_for_hours_at_any_time_is_a_habit(frame):
    for days_ago, hour in ((3, 2), (8, 19), (12, 10), (21, 15)):
        frame.load[rows(frame, days_ago, hour, 3)] += 6 * np.median(frame.load) + 200
    assert flagged(frame) == {}


@pytest.mark.parametrize("hours", [5, 50, 400])
@pytest.mark.parametrize("noise", ["positive", "signed", "steady"])
def test_noise_near_zero_is_a_dead_meter(frame, hours, noise):
    dead, random = rows(frame, 19, 9, hours), np.random.default_rng(hours)
    draws = {
        "positive": random.uniform(0, 1, len(dead)),
        "signed": random.normal(0, 0.5, len(dead)),
        "steady": random.normal(1, 0.05, len(dead)),
    }
    frame.load[dead] = 0.004 * frame.load.mean() * draws[noise]
    assert flagged(frame) == {Flag.ZERO: dead.tolist()}


@pytest.mark.parametrize("hours", [2, 9, 60])
def test_zeros_and_then_their_sum_are_flagged_however_often(frame, hours):
    spans = [rows(frame, days_ago, 11, hours) for days_ago in (19, 12, 5)]
    for span in spans:
        frame.load[span[-1] + 1] += frame.load[span].sum()
        frame.load[span] = 0
    assert flagged(frame) == {
        Flag.ZERO: np.concatenate(spans).tolist(),
        Flag.CATCH_UP: [span[-1] + 1 for span in spans],
    }


@pytest.mark.parametrize(("days", "off"), [(4, False), (6, True), (40, True)])
def test_a_site_is_off_after_days_of_zeros(frame, days, off):
    frame.load[-days * frame.per_day :] = 0
    assert Screen.learn(frame)[1].off_from == (len(frame) - days * frame.per_day if off else None)


@pytest.mark.parametrize("factor", [1000, 0.001, 8, 1.7, 0.5, -1])
def test_a_change_is_pending_for_days_and_then_the_past_is_rescaled(frame, factor):
    start, sound = rows(frame, 12, 7, 1)[0], frame.load.copy()
    frame.load[start:] *= factor
    early = Screen.learn(frame.view(0, *[start + 2 * frame.per_day] * 2))[1]
    assert (early.changes, early.pending.ratio) == ((), pytest.approx(factor, rel=0.15))
    found = Screen.learn(frame)[1]
    (change,) = found.changes
    assert change.start - frame.start == pytest.approx(start, abs=frame.per_day / 12)
    assert np.nanmedian(found.frame.load / sound) == pytest.approx(factor, rel=0.15)


@pytest.mark.parametrize(
    ("factor", "flag"), [(1000, Flag.UNIT), (-1, Flag.SIGN), (20, Flag.ONE_OFF)]
)
@pytest.mark.parametrize("days", [1, 5])
def test_a_change_that_is_undone_is_flagged(frame, factor, flag, days):
    span = rows(frame, 20, 12, 24 * days)
    frame.load[span] *= factor
    sound, found = np.delete(frame.load, span), Screen.learn(frame)[1]
    assert np.mean(found.flags["load"][span] == flag) > 0.9
    assert np.delete(found.frame.load, span) == pytest.approx(sound)


@pytest.mark.parametrize("days", [2, 30])
def test_a_feed_that_turns_into_a_running_total_is_flagged(frame, days):
    span = rows(frame, days, 0, 24 * days)
    frame.load[span] = frame.load.cumsum()[span]
    assert flagged(frame) == {Flag.RUNNING_TOTAL: span.tolist()}


def test_an_accepted_span_is_real(frame):
    span = rows(frame, 2, 3, 6)
    frame.load[span] += 5 * frame.load.max()
    assert flagged(replace(frame, accepted=np.isin(np.arange(len(frame)), span[:3]))) == {
        Flag.ONE_OFF: span[3:].tolist()
    }


def test_a_site_that_is_shut_on_every_holiday_has_no_dead_meter():
    index = times(10)
    feed, days = region(index), index.as_unit("s").asi8 // 86400
    shut = days[[700, 1300]].tolist()
    feed.loc[np.isin(days, shut), "load"] = np.random.default_rng(0).uniform(1, 2, 48)
    assert flagged(frame_of(feed, 24, dict.fromkeys(shut, "Feast"))) == {}
    assert len(flagged(frame_of(feed, 24))[Flag.ZERO]) == 48


def test_a_cold_spell_is_neither_a_fault_nor_a_new_level():
    feed = region(times(10))
    cold = np.interp(np.arange(len(feed)), len(feed) - np.array([130, 118]), [0, 18])
    feed["temperature"] -= cold
    feed["load"] *= 1 + 0.025 * cold
    found = Screen.learn(frame_of(feed, 24))[1]
    assert (found.changes, found.pending, found.flags["load"].any()) == ((), None, False)


@pytest.mark.parametrize(("code", "hours"), [(-63.5, 5), (-40, 1), (-9.9, 40), (55, 3)])
def test_error_codes_are_flagged_and_a_front_is_not(code, hours):
    frame = frame_of(region(times(10)), 24)
    celsius = frame.weather["temperature"]
    celsius[900:1000] -= np.linspace(15, 0, 100)
    spans = np.concatenate([rows(frame, days_ago, 20, hours) for days_ago in (15, 8, 1)])
    celsius[spans] = code
    assert flagged(frame, "temperature") == {Flag.ERROR_CODE: spans.tolist()}


def test_the_quick_quantile_is_numpys():
    values = np.random.default_rng(0).normal(size=(50, 31))
    values[values > 1] = np.nan
    for share in (0.08, 0.5, 0.98):
        assert (quantile(values, share) == np.nanquantile(values, share, 1, method="nearest")).all()


def test_a_running_total_that_starts_from_zero_is_flagged(frame):
    span = rows(frame, 4, 0, 96)
    frame.load[span] = frame.load[span].cumsum()
    assert set(span[1:]) <= set(flagged(frame)[Flag.RUNNING_TOTAL])


def test_an_overflow_is_no_load_however_it_recurs(frame):
    spikes = [rows(frame, days_ago, 21, 1)[0] for days_ago in (16, 4, 3, 2)]
    frame.load[spikes] = 4294967.295
    assert flagged(frame) == {Flag.SPIKE: spikes}


FAULTS = {
    "spike": lambda load: load[:2] + 5 * load.max() + 300,
    "zeros": lambda load: 0 * load,
    "stuck": lambda load: 0 * load + load[0],
    "code": lambda load: [9999],
    "unit": lambda load: load * 1000,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_flagged_on_its_day_without_waiting_for_midnight(frame, fault):
    screen, _ = Screen.learn(frame.view(0, *[len(frame) - 2 * frame.per_day] * 2))
    span = rows(frame, 1, 6, 9)
    span = span[: len(faulty := FAULTS[fault](frame.load[span]))]
    frame.load[span] = faulty
    for origin in (span[-1] + 1, len(frame) - 1):
        flags = screen.apply(frame, origin).flags["load"]
        reviewed = screen.apply(frame.view(0, origin, origin), origin).flags["load"]
        assert flags[span].all()
        assert flags[span].tolist() == reviewed[span].tolist()
