"""Stamps that name no clock, where the days of the clock changes show that theirs is fixed."""

import numpy as np

from plar.files.tables.options import ambiguous
from plar.files.times.clocks import describe
from plar.time import clock
from plar.time.clock import DAY, HOUR
from plar_core.arrays import Floats, Ints

FEWEST_DAYS = 7


def fixed_clock(walls: Ints, values: Floats, zone: str, numbered: bool) -> int | None:
    """UTC, if that is the zone's winter time; elsewhere it may be either, so the user is asked.

    The hour that does not exist must have readings of its own, and the repeated one come once.
    Where the hours are `numbered`, a filler may stand in the hour before it instead.
    """
    if len(walls) == 0 or np.ptp(walls) < FEWEST_DAYS * DAY:
        return None
    order = np.argsort(walls, kind="stable")
    walls, values = walls[order], values[order]
    first, second = clock.instants_of(walls, zone)
    absent, twice = first > second, first < second
    if not absent.any() or len(np.unique(walls[twice])) < twice.sum():
        return None

    def hours_on(count: int) -> Ints:
        return np.searchsorted(walls, walls[absent] + count * HOUR).clip(0, len(walls) - 1)

    if (walls[hours_on(1)] != walls[absent] + HOUR).all():  # its rows only belong an hour on
        return None
    for hour in (0, -1) if numbered else (0,):
        before, own, after = (values[hours_on(hour + k)] for k in (-1, 0, 1))
        fillers = (own == 0).all(axis=0) | (own == before).all(axis=0) | (own == after).all(axis=0)
        between = np.isclose(own, (before + after) / 2, rtol=1e-4).all(axis=0)
        if (fillers | (between & (numbered or not twice.any()))).all():
            return None
    if (winter := clock.offset(int(first[absent][0]) - DAY, zone)) == 0:
        return 0
    choices = ["UTC", describe(winter).removeprefix("UTC"), zone]
    detail = (
        f"The file has readings in the hour that {zone} skips in spring, so it seems not to use "
        f"daylight saving time. Set `timezone` to one of {choices}."
    )
    raise ambiguous("timezone", detail, choices)
