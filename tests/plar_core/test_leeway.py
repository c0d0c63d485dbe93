"""Readings that a verdict admits must leave it as a screening in full finds it."""

from collections import Counter

import numpy as np
import pytest

from plar_core.forecasting.screening.screen import Screen
from tests.support.feeds import flat, frame_of, region, shop, times

PER_DAY = 24
FAULTS = {
    "spike": lambda load: 4 * load,
    "bump": lambda load: 1.8 * load,
    "dip": lambda load: 0.4 * load,
    "zeros": lambda load: 0 * load,
    "stuck": lambda load: 0 * load + load[0],
    "gap": lambda load: np.nan * load,
    "code": lambda load: 0 * load + 9999,
}


def troubled(rng):
    """Five weeks, with a fault that comes back at about the same time on some of the last days."""
    index, make = times(5), rng.choice([region, flat, shop])
    feed = shop(index, index.day_of_week < 5) if make is shop else make(index, rng.integers(99))
    frame, fault = frame_of(feed, PER_DAY), FAULTS[rng.choice(list(FAULTS))]
    hour, hours = rng.integers(20), rng.integers(1, 5)
    for days_ago in [*rng.choice(np.arange(2, 8), rng.integers(4), replace=False), 1]:
        rows = len(frame) - days_ago * PER_DAY + hour + np.arange(hours)
        frame.load[rows] = fault(frame.load[rows])
    return frame


def up_to(frame, origin):
    view = frame.view(0, origin, len(frame))
    for values in view.weather.values():
        values[origin:] = np.nan
    return view


def hostile(frame, rng):
    """The last day goes on in some way that the screening looks for."""
    rows, load = np.arange(len(frame) - rng.integers(4, PER_DAY), len(frame)), frame.load
    temperature = frame.weather.get("temperature", np.zeros(len(frame)))
    match rng.integers(7):
        case 0:
            load[rows] *= rng.uniform(0.5, 1.6)
        case 1:
            load[rows] = load[rows[0]]
        case 2:
            temperature[rows] += rng.choice([-25, 25])
        case 3:
            temperature[rows] = temperature[rows[0]]
        case 4:
            load[rows] *= rng.lognormal(0, 0.4, len(rows))


@pytest.mark.parametrize("seed", range(3))
def test_a_verdict_that_is_carried_on_is_that_of_a_screening_in_full(seed):
    rng, counts = np.random.default_rng(seed), Counter()
    for _ in range(25):
        frame = troubled(rng)
        hostile(frame, rng)
        dawn = len(frame) - PER_DAY
        screen, _ = Screen.learn(frame.view(0, dawn - 10 * PER_DAY, dawn - 10 * PER_DAY))
        earlier = screen.apply(up_to(frame, dawn), dawn)
        for origin in range(dawn + 1, len(frame)):
            view = up_to(frame, origin)
            full, carried = screen.apply(view, origin), screen.apply(view, origin, earlier)
            counts[carried.leeway is earlier.leeway] += 1
            np.testing.assert_equal(carried.flags, full.flags)
            np.testing.assert_equal(carried.expected, full.expected)
            assert (carried.changes, carried.pending) == (full.changes, full.pending)
            earlier = earlier if carried.leeway is earlier.leeway else full
    assert min(counts[True], counts[False]) > 50
