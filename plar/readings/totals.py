"""Trees of series that add up, and the load of a total that has none of its own."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce

import numpy as np

from plar.base.errors import Invalid
from plar.readings.history import History
from plar.readings.timeseries import TimeSeries
from plar.settings.series import MOST_IN_A_TREE, SeriesSettings
from plar.time.clock import DAY
from plar_core.forecasting.screening.screen import MEMORY_DAYS, Screen


def tree_of(
    root: str, settings_of: Callable[[str], SeriesSettings], shown: Callable[[str], str] = repr
) -> dict[str, SeriesSettings]:
    """Every series under a total, each before its parts; or why they cannot add up.

    `shown` names a series in an error.
    """
    tree, totals, waiting = {root: settings_of(root)}, dict[str, str](), [root]
    for total in waiting:
        for part in tree[total].parts:
            if part in tree:
                raise _met_twice(part, total, totals, shown)
            if len(tree) >= MOST_IN_A_TREE:
                detail = f"A total may have {MOST_IN_A_TREE:,} series in its tree: merge some."
                raise Invalid("tree_too_large", detail)
            tree[part], totals[part] = settings_of(part), total
            waiting.append(part)
    _check_alike(tree, shown)
    return tree


def _met_twice(
    part: str, total: str, totals: Mapping[str, str], shown: Callable[[str], str]
) -> Invalid:
    above: str | None = total
    while above is not None and above != part:
        above = totals.get(above)
    if above:
        detail = f"{shown(part)} would be a part of itself, a cycle: take it out of `parts`."
        return Invalid("parts_cycle", detail)
    detail = f"{shown(part)} would be counted twice in one total: name it in one `parts` only."
    return Invalid("part_counted_twice", detail)


def _check_alike(tree: Mapping[str, SeriesSettings], shown: Callable[[str], str]) -> None:
    firsts: dict[str, tuple[str, object]] = {}
    for name, settings in tree.items():
        for what, value in _must_agree(settings).items():
            first, expected = firsts.setdefault(what, (name, value))
            if value != expected:
                raise Invalid(
                    "parts_differ",
                    f"{shown(first)} and {shown(name)} differ in their {what}, so they do not add "
                    "up: give a total and its parts the same.",
                )


def _must_agree(settings: SeriesSettings) -> dict[str, object]:
    timeline = settings.timeline
    grid = timeline.zone if timeline.step == DAY else timeline.phase
    of_the_grid = {"`step`": settings.step, "`timezone`": grid} if settings.step else {}
    return {"`unit`": settings.unit, "`quantity`": settings.quantity, **of_the_grid}


def sound_loads(history: History, start: int, end: int) -> TimeSeries:
    """Those in a span that are neither excluded nor flagged."""
    series, timeline = history.series, history.series.timeline
    first = timeline.index(max(start - MEMORY_DAYS * DAY, series.first_load or start))
    stop = min(timeline.index(end + MEMORY_DAYS * DAY), series.origin)
    if stop <= first:
        return TimeSeries.empty()
    frame = history.usable_frame(first, stop)
    (rows,) = (np.isfinite(frame.load) & (Screen.learn(frame)[1].flags["load"] == 0)).nonzero()
    return TimeSeries(timeline.starts(first + rows), frame.load[rows]).between(start, end)


def sum_of_parts(parts: Iterable[History], start: int, end: int) -> TimeSeries:
    """Only where every part has a sound load, so that a late or faulty one leaves a gap."""

    def added(one: TimeSeries, other: TimeSeries) -> TimeSeries:
        sums = one.values + other.at(one.times)
        return TimeSeries(one.times, sums).only(np.isfinite(sums))

    return reduce(added, (sound_loads(part, start, end) for part in parts))
