"""What the network is told of each target and of its earlier days.

Every load is taken from a reference and over a scale, both from the last weeks, so that the inputs
are the same in any unit. Nothing is read of the load from a target's origin on. The shipped weights
were trained on exactly these inputs: to alter one, add a version of both.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import covered, gapless_load
from plar_core.forecasting.pretrained.earlier_days import EarlierDays, Means
from plar_core.forecasting.pretrained.network import Inputs

SCALE_DAYS, MEMORY_DAYS = 21, 56
FEW_STEPS, LEAST_SCALE = 7, 1e-7  # so few readings do not show how the load varies
FADING_HOURS = 3  # in which the last reading's departure fades by a factor e, as a first guess
MOST_LEVEL = 30  # in changes from day to day
HEATING_BELOW, COOLING_ABOVE = 15, 19  # °C
RIDGE_DAYS, DEGREES = 2, 3  # so many days, so many degrees apart, speak for no response
LARGEST = 200  # scales


class Part(NamedTuple):
    """Columns for the fields of `Inputs` that have the same names."""

    context: list[NDArray[Any]]
    days: list[NDArray[Any]]
    corrections: list[NDArray[Any]]


@dataclass(frozen=True)
class Scales:
    """Each is a column, with a value for every target."""

    daily: Floats  # the mean size of the change from one day to the next
    step: Floats  # that of the change in one step, beyond the day before's
    lead: Floats  # in between, by the target's lead
    low: Floats  # of the last week
    high: Floats
    mean: Floats
    lately: Floats  # the last day's changes, and the last hours', each over its scale

    @classmethod
    def of(cls, frame: Frame, load: Floats, first: int, origins: Ints, targets: Ints) -> Self:
        """`load` has no gaps. What bridges a long one says nothing of how the load varies."""
        per_day, real = frame.per_day, covered(frame.load[: len(load)], frame.per_day)[first:]
        load, ends = load[first:], origins - first
        days, week = SCALE_DAYS * per_day, 7 * per_day
        changes, paired = np.zeros((2, len(load)))
        paired[per_day:] = real[per_day:] & real[:-per_day]
        changes[per_day:] = load[per_day:] - load[:-per_day]
        low, high = (
            each(load, week, mode="nearest", origin=(week - 1) // 2)[ends - 1]
            for each in (minimum_filter1d, maximum_filter1d)
        )
        (mean,), spans = Means(load, 0).before(ends, [days]), [days, per_day, max(per_day // 8, 2)]
        shares = Means(paired, 0).before(ends, spans)

        def sizes(values: Floats) -> Floats:
            return Means(np.abs(values) * paired, 0).before(ends, spans) / np.maximum(shares, 1e-6)

        # Until two days can be compared, the range of the load stands in.
        guess = (high - low) / 10 + np.abs(mean) / 20 * (ends < FEW_STEPS)
        trust = np.minimum(shares[0] * np.minimum(ends, days) / (2 * per_day), 1)
        least = LEAST_SCALE * np.where(high == low, np.abs(mean) + (mean == 0), high - low)
        of_weeks, of_day, _ = sizes(changes)
        daily = np.maximum(trust * of_weeks + (1 - trust) * guess, least + (high - low) / 500)
        of_weeks, _, of_hours = sizes(np.diff(changes, prepend=0))
        step = np.maximum(trust * of_weeks + (1 - trust) * guess / 2, daily / 50)
        lead = np.minimum(step * (targets - origins + 1) ** 0.7, daily)
        return cls(daily, step, lead, low, high, mean, np.stack([of_day / daily, of_hours / step]))


def inputs_of(frame: Frame, origins: Ints, targets: Ints) -> tuple[Inputs, Floats, Floats]:
    """Also gives the reference and the scale that turn the network's quantiles into loads.

    The frame's weather must be whole, and each origin must follow a load reading.
    """
    origins, targets, known = origins[:, None], targets[:, None], np.isfinite(frame.load)
    first = max(int(known.argmax()), int(origins.min()) - MEMORY_DAYS * frame.per_day)
    load = frame.derived(gapless_load)[: origins.max()]
    days = EarlierDays.of(frame.calendar, known, origins, targets)
    scales = Scales.of(frame, load, first, origins, targets)

    of_loads, starts, smooth = _of_loads(load, first, frame.per_day, days, scales, origins, targets)
    parts = (
        of_loads,
        _of_the_calendar(frame, days, origins, targets),
        _of_the_weather(frame, first, days, scales, smooth, origins, targets),
    )
    context, by_day, corrections = (
        np.moveaxis(np.array([each for part in field for each in part], np.float32), 0, -1)
        for field in zip(*parts, strict=True)
    )
    reference = days.mean(starts)
    starts = ((starts - reference) / scales.lead).astype(np.float32)
    inputs = Inputs(
        np.arcsinh(context[:, 0]),
        np.arcsinh(by_day),
        starts,
        corrections.clip(-LARGEST, LARGEST),
        days.present,
    )
    return inputs, reference, scales.lead


def _spans(per_day: int, *hours_and_least_steps: tuple[float, int]) -> list[int]:
    return [max(round(hours * per_day / 24), least) for hours, least in hours_and_least_steps]


def _of_loads(
    load: Floats,
    first: int,
    per_day: int,
    days: EarlierDays,
    scales: Scales,
    origins: Ints,
    targets: Ints,
) -> tuple[Part, Floats, Floats]:
    """Also gives each day's load moved towards the last reading, and its mean over some hours."""
    means, unit, fine = Means(load, first), scales.daily, scales.lead
    lengths = [1, 2, 3, *_spans(per_day, (3, 2), (12, 4), (24, 7))]
    now, comparable = means.before(origins, lengths), days.origins > first
    then = np.where(comparable, means.before(days.origins, lengths), now)
    last, of_two, of_three, *longer = now - then  # how the present differs from each day
    slope, bend = 2 * (last - of_two), 3 * (of_two - of_three) - (last - of_two)

    hour, hours, half_day = per_day // 24, per_day // 10, per_day // 2
    widths = np.array([1, max(hour, 1), max(hour, 1), 2 * hours + 1, per_day, 1, 1])
    after = np.array([1, int(hour == 0), hour + 1, hours + 1, per_day - half_day, 0, 2])
    own, *around = means.before(days.rows + after[:, None, None], widths, origins)
    hour_before, hour_after, smooth, of_day, step_before, step_after = around

    lead_hours = (targets - origins + 1) * 24 / per_day
    kept = np.exp(-lead_hours / FADING_HOURS * fine / unit)
    starts = np.where(comparable, own + kept * last, own + kept * (now[0] - own))
    usual, reference = days.mean(own), days.mean(starts)
    in_units = [own - usual, hour_before - own, hour_after - own, smooth - own, own - of_day]
    in_units += [of_day - now[-1], last, *longer]
    in_fine_units = [starts - reference, own - then[0], step_before - own, step_after - own]
    in_fine_units += [slope, bend, 2 * (then[0] - then[1])]
    ranks = [days.rank(own / unit), days.rank(starts / unit), comparable]

    levels = [usual, usual - scales.mean, usual - scales.low, scales.high - usual, now[0] - usual]
    levels += [now[0] - scales.low, now[-1] - scales.mean, days.mean(np.abs(own - usual))]
    context = [*(levels / unit), 2 * (now[0] - now[1]) / fine, *scales.lately, kept]
    context += [days.mean(np.abs(starts - reference)) / fine]
    context += list(np.log([fine / unit, scales.step / unit, lead_hours, targets - origins + 1]))

    level = np.minimum(np.abs(own), MOST_LEVEL * unit)
    terms = [last, *longer, own - scales.low, smooth - own, of_day - now[-1], level / 5]
    corrections = [*(terms / unit), slope / fine, (now[0] - starts) / unit, np.ones(own.shape)]
    return (
        Part(context, [*(in_units / unit), *(in_fine_units / fine), *ranks], corrections),
        starts,
        smooth,
    )


def _of_the_calendar(frame: Frame, days: EarlierDays, origins: Ints, targets: Ints) -> Part:
    calendar = frame.calendar
    kinds = calendar.derived(_kinds_of_day)
    ours, theirs = kinds[:, calendar.day[targets]], kinds[:, calendar.day[days.rows]]
    off_now, off_then = (
        kinds[0, calendar.day[np.maximum(each - 1, 0)]] for each in (origins, days.origins)
    )
    alike, angle = theirs[0] == ours[0], 2 * np.pi * calendar.slot[targets] / frame.per_day
    counts = [each.sum(axis=1, keepdims=True) for each in (days.known, days.known & alike)]
    context = [
        *ours,
        off_now,
        *np.log1p(counts),
        np.full(targets.shape, np.log(frame.per_day / 24)),
    ]
    context += [wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)]
    date = calendar.days[calendar.day[targets]]
    weekday, then = (
        calendar.weekday(each.ravel()).reshape(each.shape) for each in (date, date - days.ages)
    )
    same_weekday = weekday == then  # a Saturday that is worked counts as a day in mid-week
    by_day = [*theirs, alike, same_weekday, off_then, off_then == off_now, days.known]
    return Part(context, [*by_day, np.log(days.ages / days.ages[:, :1])], [])


def _kinds_of_day(calendar: Calendar) -> Floats:
    """Whether each is off, a holiday, special in any way or the day of rest; and its neighbours."""
    off = calendar.is_off(np.arange(calendar.days[0] - 1, calendar.days[-1] + 2))
    rest = calendar.weekday(calendar.days) == calendar.rest_day
    kinds = [calendar.day_off, calendar.holiday, calendar.day_kind == 2, rest, off[:-2], off[2:]]
    return np.array(kinds, dtype=float)


def _of_the_weather(
    frame: Frame,
    first: int,
    days: EarlierDays,
    scales: Scales,
    loads: Floats,
    origins: Ints,
    targets: Ints,
) -> Part:
    """Without temperatures, every difference is zero."""
    per_day, given = frame.per_day, TEMPERATURE in frame.weather
    celsius = frame.weather.get(TEMPERATURE, np.full(len(frame), float(HEATING_BELOW)))
    means, lengths = Means(celsius, first), _spans(per_day, (1, 1), (6, 1), (24, 2), (72, 4))
    ours, theirs = (means.before(each + 1, lengths) for each in (targets, days.rows))
    now, then = (means.before(each, lengths[:3]) for each in (origins, days.origins))
    at_origin = (now - then) * (days.origins > first)

    # Each input's response is read off the earlier days, by a ridge regression.
    felt = [(each[0] + each[1] + each[2]) / 3 for each in (ours, theirs)]
    degrees = [np.stack([HEATING_BELOW - each, each - COOLING_ABOVE]).clip(0) for each in felt]
    heating, cooling = degrees[0] - degrees[1]
    of_temperature = [heating, cooling, ours[0] - theirs[0], ours[2] - theirs[2]]
    further = [
        _further_input(values, first, per_day, days, targets)
        for name, values in frame.weather.items()
        if name != TEMPERATURE
    ]
    shifts, left, explained = _regressed(
        frame, days, loads / scales.daily, [*np.divide(of_temperature, DEGREES), *further]
    )
    by_temperature, by_further = shifts[:4].sum(axis=0), shifts[4:].sum(axis=0)

    context = [*((ours - HEATING_BELOW) / 8), (ours[0] - ours[2]) / 3, (ours[2] - now[2]) / 3]
    context += [np.full(targets.shape, each) for each in (given, bool(further))] + [explained]
    by_day = [
        *((ours - theirs) / DEGREES),
        *(at_origin / DEGREES),
        by_temperature,
        by_further,
        left,
    ]
    level = np.minimum(np.abs(loads) / scales.daily, MOST_LEVEL) / 10
    corrections = [by_temperature, by_further, level * heating / DEGREES, level * cooling / DEGREES]
    return Part(context, by_day, corrections)


def _further_input(
    values: Floats, first: int, per_day: int, days: EarlierDays, targets: Ints
) -> Floats:
    """How the target's differs from each day's, over how much the days differ among themselves."""
    means, hours = Means(values, first), per_day // 24
    (ours,), (theirs,) = (means.before(each + 1, [hours + 1]) for each in (targets, days.rows))
    differences = (ours - theirs) * days.present
    size = np.abs(differences).max(axis=1, keepdims=True)
    return np.asarray(3 * differences / np.where(size > 1e-9 * np.abs(ours), size, np.inf))


def _regressed(
    frame: Frame, days: EarlierDays, loads: Floats, differences: list[Floats]
) -> tuple[Floats, Floats, Floats]:
    """What each difference would add to each day's load; the residuals; and the share explained."""
    off = frame.calendar.day_off[frame.calendar.day[days.rows]]
    x = np.stack([*differences, 10.0 * off, days.ages / 10], axis=-1)
    weights = days.present * 0.5 ** ((days.ages - days.ages[:, :1]) / (2 * SCALE_DAYS / 3))
    shares = (weights / weights.sum(axis=1, keepdims=True))[:, None]
    centred, y = x - shares @ x, loads[..., None] - shares @ loads[..., None]
    weighted = (centred * weights[..., None]).swapaxes(1, 2)
    slopes = np.linalg.solve(weighted @ centred + RIDGE_DAYS * np.eye(x.shape[-1]), weighted @ y)
    left = y - centred @ slopes
    explained = 1 - (shares @ left**2 + 1e-6) / (shares @ y**2 + 1e-6)
    return np.moveaxis(-x * slopes.swapaxes(1, 2), -1, 0)[:-2], left[..., 0], explained[..., 0]
