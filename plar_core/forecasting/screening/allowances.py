"""What a forecast must allow for, beyond its model's usual errors, given how the feed has run."""

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import runs
from plar_core.forecasting.screening.departures import SPIKE_HOURS
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.usual import steps_in
from plar_core.forecasting.screening.verdict import Screening

SILENCE_DAYS, LONG_SILENCE_DAYS = 14, 60
RESUMED_WIDTH, CATCHING_UP_DAYS = 2, 4  # the widening's size, and its half-life
UNKNOWN_LEVEL, LEVEL_DAYS = 0.3, 0.5  # the doubt, as a share of the load, and its half-life
CAUGHT_UP_DAYS = 14
CARRIED_HOURS = 2


def last_silence(frame: Frame, origin: int) -> tuple[int, int] | None:
    """The rows of the last gap of weeks between loads. A history that begins late has none."""
    starts, stops = runs(np.isnan(frame.load[:origin]))
    starts = np.maximum(starts, frame.first_load - frame.start)
    long = (stops - starts >= SILENCE_DAYS * frame.per_day) & (stops < origin)
    return (int(starts[long][-1]), int(stops[long][-1])) if long.any() else None


def after_silence(frame: Frame, origins: Ints) -> tuple[Floats, Floats]:
    """The season, and the site itself, may have moved on meanwhile.

    Gives a factor on the width, and the doubt about the level while few loads have shown it.
    """
    if (silence := last_silence(frame, int(origins.max()))) is None:
        return np.ones(len(origins)), np.zeros(len(origins))
    (start, stop), per_day = silence, frame.per_day
    length = min((stop - start) / per_day / LONG_SILENCE_DAYS, 1)
    days = np.maximum(origins - stop, 0) / per_day
    level = np.nanmean(np.abs(frame.load[stop : min(stop + per_day, int(origins.max()))]))
    doubt = UNKNOWN_LEVEL * length * level * 0.5 ** (days / LEVEL_DAYS)
    return 1 + RESUMED_WIDTH * length * 0.5 ** (days / CATCHING_UP_DAYS), doubt


def under_way(screening: Screening, origin: int, targets: Ints) -> tuple[Floats, Floats]:
    """Of a one-off that has yet to end: what it adds to the next steps, and the doubt it leaves.

    It is as likely as not to last as long again, but is never carried into another day.
    """
    per_day, flagged = screening.sent.per_day, screening.flags["load"][:origin]
    starts, stops = runs((flagged == Flag.SPIKE.value) | (flagged == Flag.ONE_OFF.value))
    steps = stops[-1] - starts[-1] if len(stops) and stops[-1] == origin else 0
    if steps < 2:
        return np.zeros(len(targets)), np.zeros(len(targets))
    excess, ahead = (screening.sent.load - screening.expected)[origin - 1], targets - origin
    day = screening.sent.calendar.day
    soon = (ahead < steps_in(CARRIED_HOURS, per_day)) & (day[targets] == day[origin - 1])
    carried = soon & (steps > steps_in(SPIKE_HOURS, per_day))
    return excess * carried, 2 / 3 * abs(excess) * 0.5 ** (ahead / steps)
