"""Trees of series that add up, and the load of a total that has none of its own."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from plar.base.errors import Invalid
from plar.readings.series import LoadSeries
from plar.readings.timeseries import TimeSeries
from plar.settings.series import MOST_IN_A_TREE, SeriesSettings
from plar.time.clock import DAY

BEARING_ON_SUMS = ("step", "timezone", "day_start", "unit", "quantity")
SHORT_DAYS = 28  # a forecast from less history than this is told why there is no more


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
                detail = (
                    f"A total may have at most {MOST_IN_A_TREE:,} series in its tree. Merge some "
                    "of them."
                )
                raise Invalid("tree_too_large", detail)
            tree[part], totals[part] = settings_of(part), total
            waiting.append(part)
    check_alike(tree, shown)
    return tree


def _met_twice(
    part: str, total: str, totals: Mapping[str, str], shown: Callable[[str], str]
) -> Invalid:
    above: str | None = total
    while above is not None and above != part:
        above = totals.get(above)
    if above:
        detail = (
            f"{shown(part)} would be a part of itself, which is a cycle. Take it out of `parts`."
        )
        return Invalid("parts_cycle", detail)
    detail = (
        f"{shown(part)} would be counted twice in one total. List it in the `parts` of only one "
        "series."
    )
    return Invalid("part_counted_twice", detail)


def check_alike(tree: Mapping[str, SeriesSettings], shown: Callable[[str], str]) -> None:
    """A total that has no step yet is checked with the one that it will inherit."""
    step = next((each.step for each in tree.values() if each.step), None)
    firsts: dict[str, tuple[str, object]] = {}
    for name, settings in tree.items():
        if step and settings.parts and settings.step is None:
            settings = settings.with_step(step)
        for what, value in _must_agree(settings).items():
            first, expected = firsts.setdefault(what, (name, value))
            if value != expected:
                raise Invalid(
                    "parts_differ",
                    f"{shown(first)} and {shown(name)} differ in their {what}, so they cannot be "
                    "added up. Use the same setting for a total and all of its parts.",
                )


def _must_agree(settings: SeriesSettings) -> dict[str, object]:
    timeline = settings.timeline
    grid = timeline.zone if timeline.step == DAY else timeline.phase
    of_the_grid = {"`step`": settings.step, "`timezone`": grid, "`day_start`": timeline.day_start}
    of_the_values = {"`unit`": settings.unit, "`quantity`": settings.quantity}
    return {**of_the_values, **(of_the_grid if settings.step else {})}


class SumNote(TypedDict):
    """Why a total has fewer loads than its parts might give it."""

    part: str  # its id stands for `{part}` in the text, if the reader may see it
    text: str
    matters: bool  # to a forecast


def told(notes: Iterable[SumNote], shown: Callable[[str], str] = repr) -> list[str]:
    return [each["text"].replace("{part}", shown(each["part"])) for each in notes]


def sum_of_parts(
    parts: Iterable[tuple[LoadSeries, TimeSeries]],
) -> tuple[TimeSeries, list[SumNote]]:
    """Only where every part has a valid load, so that a late or faulty one leaves a gap.

    Each part comes with its valid loads. They are taken one at a time, so a large tree fits.
    """
    total, reaches = None, []
    for series, loads in parts:
        reaches.append(_Reach(series, loads.times[:1].tolist(), loads.times[-1:].tolist()))
        if total is not None:
            sums = total.values + loads.at(total.times)
            loads = TimeSeries(total.times, sums).only(np.isfinite(sums))
        total = loads
    return (TimeSeries.empty(), []) if total is None else (total, list(_notes(reaches)))


class _Reach(NamedTuple):
    series: LoadSeries
    first: list[int]  # the time of its first valid load, if it has one
    last: list[int]


def _notes(reaches: list[_Reach]) -> Iterator[SumNote]:
    remedy = "add readings to that series, or take it out of `parts`."
    if empty := [each.series.id for each in reaches if not each.first]:
        if len(empty) < len(reaches):
            text = (
                f"The total has no load readings, because {{part}} has none that are valid: "
                f"{remedy}"
            )
            yield SumNote(part=empty[0], text=text, matters=True)
        return
    series, (first,), _ = max(reaches, key=lambda each: each.first)
    lagging, _, (last,) = min(reaches, key=lambda each: each.last)
    if first > min(each.first[0] for each in reaches) + DAY:
        text = (
            f"The total has no load readings before {series.stamp(first)}, because {{part}} has "
            "none"
        )
        short = last - first < SHORT_DAYS * DAY
        yield SumNote(part=series.id, text=f"{text}: {remedy}", matters=short)
    if last + lagging.patience <= max(each.last[0] for each in reaches):
        text = (
            f"The total has no load readings after {lagging.stamp(last)}, because {{part}} is "
            "late or faulty"
        )
        yield SumNote(part=lagging.id, text=f"{text}: see that series' warnings.", matters=True)
