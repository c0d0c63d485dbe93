"""Stretches of load to train on: drawn from the corpus, summed, resampled and added to."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from plar_core.arrays import Floats, interpolate
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from training import simulation
from training.corpus import Group
from training.simulation import between

KINDS = {"regions": 30, "buildings": 30, "homes": 22, "heat": 5, "industry": 4, "ev": 2}
WITH_WEATHER = 5  # a group that has temperatures is drawn so many times as often, for its size
PER_DAY = {24: 40, 48: 32, 96: 14, 72: 2, 144: 2, 288: 3, 1: 7}  # and how often each is drawn
FEWEST_KNOWN = 0.85


def draw_stretch(random: Generator, groups: list[Group], days: int) -> Frame:
    """Its load has no gaps but the corpus' own."""
    while (frame := _from_the_corpus(random, _a_group(random, groups), days)) is None:
        pass
    per_day = frame.per_day if random.random() < 0.5 else _pick(random, PER_DAY)
    frame = _resampled(random, frame, max(per_day, 24))
    if random.random() < 0.1:
        frame = replace(frame, load=simulation.timetable(random, frame.calendar), weather={})
    if random.random() < 0.06:
        added = between(random, 0.3, 15) * simulation.habit(random, frame.calendar)
        frame = replace(frame, load=frame.load + added)
    frame = _with_weather(random, frame)
    if random.random() < 0.15:
        frame = replace(frame, load=frame.load * simulation.regime(random, frame.calendar))
    return _resampled(random, frame, per_day)


def _pick(random: Generator, odds: dict) -> object:
    return list(odds)[random.choice(len(odds), p=np.divide([*odds.values()], sum(odds.values())))]


def _a_group(random: Generator, groups: list[Group]) -> Group:
    kind = _pick(random, {each.kind: KINDS[each.kind] for each in groups})
    odds = {
        k: np.sqrt(len(each.loads)) * (1 if each.temperature is None else WITH_WEATHER)
        for k, each in enumerate(groups)
        if each.kind == kind
    }
    return groups[_pick(random, odds)]


def _from_the_corpus(random: Generator, group: Group, days: int) -> Frame | None:
    """One series, or a sum as on a feeder. None if too much of it is missing."""
    loads, per_day, length = list(group.loads.values()), group.per_day, days * group.per_day
    first = int(random.integers(len(loads[0]) - length))
    summed = random.random() < (0.45 if group.kind == "homes" else 0.25)
    parts = []
    for k in range(
        round(between(random, 2, 150 if group.kind == "homes" else 12)) if summed else 1
    ):
        # Beyond the number of homes that there are, other weeks stand in for further ones.
        shift = 7 * per_day * random.integers(-3, 4) * (k > len(loads) / 2)
        part = loads[random.integers(len(loads))][max(first + shift, 0) :][:length]
        if len(part) == length and np.isfinite(part).mean() >= FEWEST_KNOWN:
            parts.append(interpolate(part) if summed else part)
    if not parts or np.nanstd(load := np.sum(parts, axis=0)) <= 1e-3 * np.nanmean(np.abs(load)):
        return None
    weather = {}
    if group.temperature is not None:
        weather[TEMPERATURE] = interpolate(group.temperature[first : first + length])
    calendar = group.settings.calendar(group.start + first, group.start + first + length)
    if random.random() < 0.3:  # other countries keep other hours
        calendar = replace(calendar, wall=calendar.wall + random.integers(-1, 2) * per_day // 24)
    return Frame(0, calendar, load / np.nanmean(np.abs(load)), weather)


def _resampled(random: Generator, frame: Frame, per_day: int) -> Frame:
    """To a finer step by a smooth curve with noise of its own, and to a coarser one by means."""
    if per_day == frame.per_day:
        return frame
    finer = int(np.lcm(per_day, frame.per_day)) // frame.per_day
    coarser = frame.per_day * finer // per_day
    wall = (frame.calendar.wall[:, None] * finer + np.arange(finer)).ravel()
    first = int(-wall[0] % coarser)
    rows = slice(first, first + (len(wall) - first) // coarser * coarser)

    def resample(values: Floats, roughness: float = 0) -> Floats:
        places = (np.arange(len(wall)) + 0.5) / finer - 0.5
        fine = np.interp(places, np.arange(len(values)), values)
        if finer > 1 and roughness:
            bends = np.abs(np.nan_to_num(np.gradient(np.gradient(values)))).repeat(finer)
            fine += (
                roughness * (bends + bends.mean()) * simulation.noise(random, len(fine), finer / 3)
            )
        return np.asarray(fine[rows].reshape(-1, coarser).mean(axis=1))

    steps = wall[rows][::coarser] // coarser
    steps = steps[0] + np.arange(len(steps)) if per_day == 1 else steps
    calendar = Calendar(per_day, steps, np.zeros(len(steps), dtype=bool), frame.calendar.holidays)
    weather = {name: resample(each) for name, each in frame.weather.items()}
    return Frame(0, calendar, resample(frame.load, between(random, 0.15, 1)), weather)


def _with_weather(random: Generator, frame: Frame) -> Frame:
    """With heating, cooling or solar panels added to some, and the weather withheld from some."""
    calendar, load, weather = frame.calendar, frame.load, dict(frame.weather)
    clear, real = simulation.clearness(random, calendar), TEMPERATURE in weather
    has_solar = random.random() < 0.15
    if random.random() < (0.22 if real else 0.3) + 0.3 * has_solar:
        made_up = not real or random.random() < 0.6
        if made_up:
            weather[TEMPERATURE] = simulation.temperature(random, calendar, clear)
        added = simulation.response(random, calendar, weather[TEMPERATURE], interpolate(load))
        added *= np.exp(between(random, 0.02, 0.2) * simulation.smooth_noise(random, calendar, 6))
        load = load + between(random, 0.3 if made_up else 0.1, 2) * added
    sunshine = simulation.daylight(random, calendar) * clear
    if has_solar:
        load = load - between(random, 0.2, 4) * np.nanmean(load) * sunshine
    if random.random() < (0.35 if has_solar else 0.04):  # on the others it is an idle input
        error = between(random, 0.03, 0.3) * simulation.smooth_noise(random, calendar, 3)
        weather["further"] = (sunshine if random.random() < 0.6 else -clear) * (1 + error)
    if TEMPERATURE in weather and random.random() < 0.25:  # a distant station, or a forecast
        error = between(random, 0.3, 1.5) * simulation.smooth_noise(random, calendar, 10)
        weather[TEMPERATURE] = weather[TEMPERATURE] + error + random.normal(0, 1.5)
    if random.random() < 0.1:
        weather.pop(TEMPERATURE, None)
    return replace(frame, load=load, weather=weather)
