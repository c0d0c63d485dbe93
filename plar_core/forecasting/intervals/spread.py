"""σ̂ by lead: a kernel estimate of the error's size over time of day and temperature.

A factor for the kind of day multiplies it. Some leads are fitted, and the rest interpolated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.ndimage import gaussian_filter

from plar_core.arrays import Floats, Ints
from plar_core.estimator import PRECISION
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.intervals.prediction import Errors

MOST_TIMES, BANDS = 48, 16
TIME_BANDWIDTH_HOURS, BAND_BANDWIDTH = 0.75, 1.0
PRIOR_DAYS = 3  # a cell, or a kind of day, leans this much on the wider average
USUAL_DAY_FACTORS = np.array([1, 1, 1.5])  # working, weekend, special
FEWEST_ERRORS = 5  # for a lead
NOVELTY_BY_HOURS = (0, 6), (0.2, 1.0)
TAIL_SHARES, TAIL_NOVELTY = (0.03, 0.12, 0.88, 0.97), np.array([1, 0, 0, 1])
OUTLIER = 6  # no error counts as more than this many times the mean size


def fitted_leads(first: int, last: int, steps: Sequence[float]) -> tuple[int, ...]:
    return tuple(sorted({first, last, *(int(lead) for lead in steps if first < lead < last)}))


def lead_position(leads: Sequence[int], lead: Ints) -> Floats:
    """Each lead's index among the fitted ones; a fraction lies between two."""
    return np.interp(lead, leads, np.arange(len(leads)))


def neighbours(position: Floats, size: int) -> tuple[Ints, Ints, Floats]:
    """The whole places either side of each position, and the share of the upper one."""
    lower = position.astype(int)
    return lower, np.minimum(lower + 1, size - 1), position - lower


@dataclass(frozen=True)
class Spread:
    leads: tuple[int, ...]
    days: int  # of history
    tails: Floats  # the temperatures at TAIL_SHARES
    temperatures: Floats  # the centre of each band
    sizes: Floats  # (leads, times of day, bands)
    day_factors: Floats  # (leads, kinds of day)
    caution_share: float = 1  # of that for a short history
    tail_caution: float = 0.25  # in the rarest weather

    @classmethod
    def fit(
        cls, frame: Frame, leads: tuple[int, ...], rows: Sequence[Ints], errors: Sequence[Floats]
    ) -> Self:
        """From each lead's errors, and the rows at which they were made."""
        temperature = frame.weather.get(TEMPERATURE, np.zeros(len(frame)))
        low, high = np.quantile(temperature, [0.005, 0.995])
        bands = np.linspace(low, max(high, low + 1), BANDS)
        times = min(frame.per_day, MOST_TIMES)
        band = np.interp(temperature, bands, np.arange(BANDS)).round().astype(int)
        cells = frame.calendar.slot * times // frame.per_day * BANDS + band
        kinds = frame.calendar.day_kind[frame.calendar.day]
        least = PRECISION * (float(np.nanmax(np.abs(frame.load))) or 1.0)
        days = len(frame.calendar.days)

        sizes, factors = [], []
        for at, error in zip(rows, errors, strict=True):
            size = np.minimum(np.abs(error), OUTLIER * np.abs(error).mean()) + least
            sizes.append(_smooth(cells[at], size, times))
            prior = PRIOR_DAYS * len(at) / days
            relative = np.bincount(kinds[at], size / sizes[-1].ravel()[cells[at]], 3)
            factor = (relative + prior * USUAL_DAY_FACTORS) / (
                np.bincount(kinds[at], None, 3) + prior
            )
            factors.append([*factor[:2], factor.max()])
        return cls(
            leads,
            days,
            np.quantile(temperature, TAIL_SHARES),
            bands,
            np.array(sizes, dtype=np.float32),
            np.array(factors),
        )

    @classmethod
    def calibrate(
        cls, frame: Frame, found: Mapping[int, tuple[Ints, Floats]]
    ) -> tuple[Self, tuple[Errors, ...]]:
        """From rows and errors by lead; also gives the errors in units of σ̂."""
        rows, errors = zip(*found.values(), strict=True)
        spread = cls.fit(frame, tuple(found), rows, errors)
        relative = (
            errors[k] / spread.at_fitted_leads(frame, rows[k])[k] for k in range(len(found))
        )
        return spread, tuple(map(Errors.of, relative))

    def at_fitted_leads(self, frame: Frame, rows: Ints) -> Floats:
        """As (leads, rows)."""
        return self.at_own_leads(frame, np.arange(len(self.leads))[:, None], rows)

    def at_own_leads(self, frame: Frame, lead_indices: Ints, rows: Ints) -> Floats:
        """It widens beyond the temperatures that were seen."""
        calendar, bands = frame.calendar, self.temperatures
        temperature = frame.weather[TEMPERATURE][rows] if TEMPERATURE in frame.weather else 0 * rows
        position = (temperature - bands[0]) / (bands[1] - bands[0])
        inside = position.clip(0, BANDS - 1)
        colder, warmer, share = neighbours(inside, BANDS)
        time = calendar.part_of_day(rows, self.sizes.shape[1])
        cells = (lead_indices * self.sizes.shape[1] + time) * BANDS
        sizes = (
            self.sizes.take(cells + colder) * (1 - share) + self.sizes.take(cells + warmer) * share
        )
        unseen = 1 + np.minimum(np.abs(position - inside) / (BANDS / 2), 2)
        return np.asarray(
            sizes * unseen * self.day_factors[lead_indices, calendar.day_kind[calendar.day[rows]]]
        )

    def at(self, frame: Frame, lead: Ints, rows: Ints) -> Floats:
        sizes, each = self.at_fitted_leads(frame, rows), np.arange(len(rows))
        nearer, further, share = neighbours(lead_position(self.leads, lead), len(self.leads))
        size = sizes[nearer, each] * (1 - share) + sizes[further, each] * share
        return np.asarray(size * self.caution(frame, lead, rows))

    def caution(self, frame: Frame, lead: Ints, rows: Ints) -> Floats:
        """How much larger coming errors are than held-out ones, which had data on both sides.

        The more so on a short history, in rare weather, and beyond the last fitted lead.
        """
        novelty = np.interp(lead * 24 / frame.per_day, *NOVELTY_BY_HOURS)
        beyond = np.maximum(lead / self.leads[-1], 1) ** 0.25
        factor = (1 + self.caution_share * novelty / self.days**0.5) * beyond
        if TEMPERATURE in frame.weather:
            temperature = frame.weather[TEMPERATURE][rows]
            factor *= 1 + novelty * self.tail_caution * np.interp(
                temperature, self.tails, TAIL_NOVELTY
            )
        return np.asarray(factor)

    def describe(self, lead_index: int, time_of_day: float) -> dict[str, Any]:
        values = self.sizes[lead_index, int(time_of_day * self.sizes.shape[1])]
        factors = zip(
            ("working", "weekend", "special"), self.day_factors[lead_index].tolist(), strict=True
        )
        sigma = {
            "input": TEMPERATURE,
            "grid": self.temperatures.tolist(),
            "values": values.tolist(),
        }
        return {"sigma": sigma, "day_factors": dict(factors)}


def _smooth(cells: Ints, size: Floats, times: int) -> Floats:
    widths = TIME_BANDWIDTH_HOURS * times / 24, BAND_BANDWIDTH
    sums, counts = (
        gaussian_filter(
            np.bincount(cells, each, times * BANDS).reshape(times, BANDS),
            widths,
            mode=("wrap", "constant"),
        )
        for each in (size, np.ones(len(size)))
    )
    by_time = (sums.sum(1) + PRIOR_DAYS * size.mean()) / (counts.sum(1) + PRIOR_DAYS)
    smooth: Floats = (sums + PRIOR_DAYS * by_time[:, None]) / (counts + PRIOR_DAYS)
    return smooth
