"""Simulated load, for what the corpus has little of: solar, cooling, shifts and changes of regime.

Each part has a mean size of about 1, and draws its own constants from wide ranges.
"""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.special import expit

from plar_core.arrays import Floats
from plar_core.forecasting.inputs.averages import running_mean
from plar_core.forecasting.inputs.calendar import Calendar


def between(random: Generator, low: float, high: float) -> float:
    """Uniform in its logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def noise(random: Generator, length: int, steps: float) -> Floats:
    """Of unit variance, with a correlation that falls by a factor e in so many steps."""
    kept, shocks = np.exp(-1 / steps), random.standard_normal(length)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1], [1, -kept], shocks))


def smooth_noise(random: Generator, calendar: Calendar, hours: float) -> Floats:
    steps = hours * calendar.per_day / 24
    return 1.2 * running_mean(noise(random, len(calendar.wall), steps), steps / 6)


def hours_of(calendar: Calendar) -> Floats:
    return (calendar.slot + 0.5) * 24 / calendar.per_day


def clearness(random: Generator, calendar: Calendar) -> Floats:
    """The share of a clear sky's sunshine that comes through."""
    clouds = random.uniform(0.8, 1.8) * smooth_noise(random, calendar, between(random, 10, 40))
    clouds += between(random, 0.1, 0.7) * smooth_noise(random, calendar, 1.5)
    return np.asarray(0.08 + 0.92 * expit(random.uniform(-0.5, 2) + clouds))


def daylight(random: Generator, calendar: Calendar) -> Floats:
    half_day = random.uniform(4, 8) + random.normal(0, 0.01) * calendar.day
    from_noon = hours_of(calendar) - random.uniform(11.5, 13.5)
    return np.asarray(np.cos(np.pi / 2 * np.clip(from_noon / half_day, -1, 1)).clip(0) ** 1.5)


def temperature(random: Generator, calendar: Calendar, clear: Floats) -> Floats:
    """A clear day has a wider swing."""
    wave = np.cos(2 * np.pi * (hours_of(calendar) - random.uniform(14, 16.5)) / 24)
    swing = random.uniform(2, 8) * (0.3 + running_mean(clear, calendar.per_day / 12)) * wave
    spells = random.uniform(1.5, 5) * smooth_noise(random, calendar, random.uniform(30, 90))
    season = random.uniform(-3, 27) + random.normal(0, 0.08) * (calendar.day - calendar.day.mean())
    return np.asarray(season + swing + spells + 0.6 * smooth_noise(random, calendar, 4))


def response(random: Generator, calendar: Calendar, celsius: Floats, activity: Floats) -> Floats:
    """Heating and cooling, which follow the temperature slowly, and the occupants in part."""
    per_hour, quick = calendar.per_day / 24, random.uniform(0.2, 0.9)
    felt = quick * running_mean(celsius, between(random, 0.5, 4) * per_hour)
    felt += (1 - quick) * running_mean(celsius, between(random, 8, 40) * per_hour)
    softness = random.uniform(1, 3)
    cold = np.logaddexp(0, (random.uniform(11, 18) - felt) / softness) * softness / 10
    heat = np.logaddexp(0, (felt - random.uniform(17, 25)) / softness) * softness / 7
    heating = random.uniform(0, 1.2) * cold ** random.uniform(1, 1.4)  # heat pumps lose in the cold
    cooling = random.uniform(0, 1.5) * heat ** random.uniform(1, 1.4)
    occupied = random.uniform(0, 1) * (activity / np.abs(activity).mean() - 1)
    return np.asarray((heating + cooling) * (1 + occupied))


def timetable(random: Generator, calendar: Calendar) -> Floats:
    """Plant that runs by the clock, such as a works with its shifts or a building's ventilation."""
    hours, days, length = hours_of(calendar), len(calendar.days), len(calendar.wall)
    weekday, load = calendar.weekday(calendar.days), np.full(length, between(random, 0.03, 1))
    for _ in range(random.integers(1, 5)):
        runs = np.where(
            calendar.day_off, random.choice([0, 0, 0, 0.3, 1]), random.choice([0.8, 1, 1])
        )
        runs = np.where(weekday == 5, np.maximum(runs, random.choice([0, 0, 0.6, 1])), runs)
        runs = runs * (random.random(7) > random.choice([0, 0, 0.3]))[weekday]
        power = (random.random(days) < runs) * random.lognormal(0, between(random, 0.02, 0.4), days)
        start = random.normal(8, 2) if random.random() < 0.75 else random.uniform(0, 24)
        lateness = random.normal(0, between(random, 0.01, 1), (2, days))[:, calendar.day]
        since, edge = (hours - start + 2) % 24 - 2, between(random, 0.03, 0.7)
        on = expit((since - lateness[0]) / edge)
        on *= expit((random.uniform(2, 14) + lateness[1] - since) / edge)
        steps = between(random, 0.2, 4) * calendar.per_day / 24
        varying = np.exp(between(random, 0.02, 0.5) * noise(random, length, steps))
        load += between(random, 0.2, 2) * power[calendar.day] * on * varying
    load *= np.exp(between(random, 0.01, 0.1) * noise(random, length, between(random, 0.5, 30)))
    return np.asarray(load / load.mean())


def habit(random: Generator, calendar: Calendar) -> Floats:
    """From 0 to 1: an appliance that comes into use for some hours of one or more weekdays."""
    days, weekdays = np.arange(len(calendar.days)), random.choice([1, 1, 1, 2, 3, 7])
    runs = np.isin(calendar.weekday(calendar.days), random.permutation(7)[:weekdays])
    runs &= days > random.uniform(-len(days) / 3, len(days))
    runs &= random.random(len(days)) < random.choice([0.8, 1, 1])
    start = random.normal(random.uniform(0, 22), between(random, 0.01, 0.7), len(days))
    since = hours_of(calendar) - start[calendar.day]
    on = expit(since / 0.1) * expit((between(random, 1, 7) - since) / 0.1)
    return np.asarray(runs[calendar.day] * on)


def regime(random: Generator, calendar: Calendar) -> Floats:
    """A factor that moves the level, at once or over days, for good or for a while."""
    days, count = np.arange(len(calendar.wall)) / calendar.per_day, len(calendar.days)
    start, length = random.uniform(0, count), between(random, 3, 200)
    pace = between(random, 0.02, 2)
    moved = expit((days - start) / pace) * expit((start + length - days) / pace)
    return np.asarray(np.exp(random.normal(0, 0.3) * moved))
