"""What a person is shown beside a forecast: charts, like days and the weather feed's record."""

import time
from datetime import date

import numpy as np
import pytest

from plar.evaluation.like_days import LikeDaysQuery, like_days
from plar.evaluation.weather_feed import FeedQuery, feed_accuracy
from plar.readings.chart import chart, steps_shown
from plar.time.spans import Span
from tests.support.series import only, readings
from tests.support.site import Site


def test_a_thinned_chart_keeps_the_extremes_the_gaps_and_the_holidays():
    rows = readings(10, "2023-04-25T00:00:00+02:00")
    history = Site(country="FR").send(rows[:24] + rows[48:]).history
    drawn = chart(history, *steps_shown(history.series, Span()), 10)
    last = [row["load"] for row in rows[-24:]]
    assert (drawn.steps, drawn.load[1], drawn.load[-1]) == (24, None, pytest.approx(np.mean(last)))
    assert (drawn.lowest[-1], drawn.highest[-1]) == (min(last), max(last))
    assert [each.start for each in drawn.holidays] == ["2023-05-01T00:00:00+02:00"]


def test_like_days_are_of_the_same_kind_and_temperature_sound_and_earlier():
    rows = readings(43)  # from Monday 9 January
    cold = ("2023-01-14", "2023-01-17", "2023-01-26", "2023-02-01", "2023-02-15", "2023-02-17")
    for k, row in enumerate(rows):
        day = row["timestamp"][:10]
        row["temperature"] = (0 if day in cold else 8) + k % 3 / 10
        row["load"] *= day != "2023-02-01"  # a dead meter
    query = LikeDaysQuery(day=date(2023, 2, 15), count=2)
    found = like_days(Site().send(rows).history, query, time.time())
    assert [each.date for each in found.days] == ["2023-01-26", "2023-01-17"]
    assert found.days[1].loads == [row["load"] for row in rows[8 * 24 : 9 * 24]]
    assert (found.times[13], found.temperature) == ("13:00", pytest.approx(0.1))


def test_a_weather_feed_is_scored_by_how_far_ahead_it_was():
    rows = readings(12)
    site = Site().send(rows)
    for first in range(0, 10 * 24, 24):
        points = only("temperature", rows[first : first + 48])
        for k, point in enumerate(points):
            point["temperature"] += (1, -3)[k // 24]
        site.issue(points[0]["timestamp"], points)
    found = feed_accuracy(site.history, FeedQuery(days=7))
    scores = [(each.days_ahead, each.n, each.mae, each.bias) for each in found.by_lead]
    np.testing.assert_allclose(scores, [(0, 5 * 24, 1, 1), (1, 6 * 24, 3, -3)])
    assert found.forecast[0] == pytest.approx(found.observed[0] - 3)
