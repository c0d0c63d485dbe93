"""Simulated load and temperature that behave like a region's."""

import numpy as np
from scipy.signal import lfilter

from plar.time import clock
from plar.time.clock import DAY, HOUR
from plar_core.arrays import Bools, Floats, Ints


def simulate(
    times: Ints, zone: str, seed: int = 0, holiday: Bools | bool = False
) -> tuple[Floats, Floats]:
    """Load and temperature at regular times."""
    random = np.random.default_rng(seed)
    step_hours = float(times[1] - times[0]) / HOUR

    def wander(hours: float) -> Floats:
        kept = np.exp(-step_hours / hours)
        path: Floats = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=len(times)))
        return path

    def bump(at: float, width: float) -> Floats:
        shape: Floats = np.exp((np.cos(2 * np.pi * (hour - at) / 24) - 1) * (3.8 / width) ** 2)
        return shape

    wall = times + clock.offsets(times, zone)
    hour, weekend = wall % DAY / HOUR, ((wall // DAY + 3) % 7 >= 5) | holiday
    season = -np.cos(2 * np.pi * (wall / DAY - 18) / 365.25)
    temperature = 12 + 8 * season + 4 * np.cos(2 * np.pi * (hour - 15) / 24) + 3.5 * wander(60)
    felt = lfilter([kept := 1 - np.exp(-step_hours / 6)], [1, kept - 1], temperature - 12) + 12
    weather = 0.018 * np.logaddexp(0, 14 - felt) + 0.02 * np.logaddexp(0, temperature - 22)
    routine = np.where(weekend, 0.16 * bump(12, 3.5), 0.24 * bump(13, 4) + 0.12 * bump(8.5, 1.3))
    noise = (0.012 * wander(30) + 0.007 * wander(1.5)) * (1 + 2 * weather)
    load = 1000 * (0.66 + routine + 0.25 * bump(19, 1.6) + weather + noise)
    return load.round(1), temperature.round(1)
