"""What the forecast does, and says, when the feed is odd."""

import numpy as np
import pytest

from tests.support.feeds import covered, error, flat, last_day, region, times, width

REGION, HOME = region(times(9)), flat(times(9))


def scaled(feed, hours, factor):
    """Over the last so many hours, the day that is forecast among them."""
    return feed.assign(
        load=feed.load * np.where(np.arange(len(feed)) < len(feed) - hours, 1, factor)
    )


@pytest.mark.parametrize(("every", "repeats"), [(1, 4), (7, 3)])
def test_a_new_large_load_is_learnt_within_a_few_repeats(every, repeats):
    age = (len(HOME) - 1 - np.arange(len(HOME))) // 24
    charging = (age % every == 0) & (age <= every * repeats) & HOME.index.hour.isin([22, 23])
    table, warned = last_day(HOME.assign(load=HOME.load + 11 * charging))
    assert table.forecast[-2:].mean() == pytest.approx(table.load[-2:].mean(), rel=0.15)
    assert "ignored" not in warned


def test_a_one_off_stays_out_of_tomorrow_unless_it_is_accepted():
    feed = HOME.copy()
    feed.iloc[-33:-26, 0] += 6
    (table, warned), (clean, _) = last_day(feed), last_day(HOME)
    assert error(table, clean) < 0.04
    assert "7 load readings are ignored as a one-off" in warned
    table, warned = last_day(feed, accept=[(feed.index[-33], feed.index[-26])])
    assert (error(table, clean) > 0.1, "ignored" in warned) == (True, False)


def test_a_one_off_under_way_is_carried_into_the_next_hours_only():
    feed = HOME[:-12].copy()
    feed.iloc[-30:-22, 0] += 6
    table, _ = last_day(feed)
    assert table.forecast.iloc[0] == pytest.approx(table.load.iloc[0], rel=0.1)
    assert (table.forecast[2:].max() < 1.5, table.upper.iloc[3] > 4) == (True, True)


def test_days_of_zeros_are_ignored_aloud_and_then_followed():
    table, warned = last_day(scaled(REGION, 4 * 24, 0))
    assert (table.lower.min() > 500, "3 days of load readings are ignored as zero" in warned) == (
        1,
        1,
    )
    for fitted_days_ago in (0, 10):
        table, warned = last_day(scaled(REGION, 7 * 24, 0), fitted_days_ago)
        assert (table.upper.max() < 1, "assumes that the site is off" in warned) == (True, True)


@pytest.mark.parametrize("fitted_days_ago", [0, 9])
@pytest.mark.parametrize(
    ("factor", "cause"), [(1000, "of unit"), (0.4, "of level"), (-1, "sign error")]
)
def test_a_lasting_change_is_named_and_followed(factor, cause, fitted_days_ago):
    table, warned = last_day(scaled(REGION, 5 * 24 + 7, factor), fitted_days_ago)
    assert (error(table) < 0.04, covered(table) >= 2 / 3, width(table) < 0.2) == (True,) * 3
    assert cause in warned


@pytest.mark.parametrize(("factor", "cause"), [(0.001, "unit mix-up"), (-1, "sign error")])
def test_a_slip_is_named_within_hours_and_ignored(factor, cause):
    table, warned = last_day(scaled(REGION, 24 + 9, factor), fitted_days_ago=1)
    assert cause in warned
    assert table.forecast.mean() == pytest.approx(REGION.load[-24:].mean(), rel=0.05)


def test_a_running_total_is_named():
    assert "running total" in last_day(HOME.cumsum() + 5000)[1]


@pytest.mark.parametrize("hours", [2, 30])
def test_after_months_of_silence_the_interval_holds_a_load_that_has_moved(hours):
    feed = scaled(region(times(30)), 24 + hours, 1.2)
    table, warned = last_day(feed.drop(feed.index[8 * 168 : -24 - hours]))
    assert (covered(table) >= 0.8, "resumed" in warned) == (True, True)


def test_only_a_load_that_has_never_been_negative_is_kept_from_it():
    random = np.random.default_rng(1)
    feed = HOME.assign(load=0.01 + random.gamma(3, 3, len(HOME)) * (random.random(len(HOME)) < 0.3))
    assert last_day(feed, model={"kind": "plar"})[0].lower.min() == 0
    net = HOME.assign(load=HOME.load - 0.4)
    assert last_day(net)[0].forecast.min() < -0.1
