"""The members' mix and its scale: the rest of `Ensemble.predict`, for one row."""

import math
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plar_core.arrays import Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.periodic import widths
from plar_core.forecasting.periodic.adaptation import TINY
from plar_core.forecasting.periodic.ensemble import Ensemble, Mix
from plar_core.forecasting.periodic.widths import OUTLIER


class Sizes(NamedTuple):
    """Of the errors before a step, as `RecentErrors` has them."""

    members: list[float]
    fast: float
    slow: float


class Mixing:
    def __init__(self, ensemble: Ensemble, frame: Frame, mix: Mix, rows: Ints) -> None:
        calendar, at_lead, weighting = frame.calendar, np.zeros_like(rows), ensemble.weighting
        fast, slow = float(mix.widths.fast[0, -1]), float(mix.widths.slow[0, -1])
        self.start = Sizes(mix.member_errors[0].tolist(), fast, slow)
        half_lives = weighting.half_life * frame.per_day, *widths.half_lives(frame.per_day, True)
        self._gains = [1 - 0.5 ** (1 / each) for each in half_lives]

        equal = np.ones((len(rows), len(self.start.members)))
        self._standing = weighting.weights(equal, calendar, at_lead, rows)
        self._power = weighting.power
        spread = ensemble.spread
        self._spread = deepcopy(replace(spread, sizes=spread.sizes[:1]))
        self._times = calendar.part_of_day(rows, spread.sizes.shape[1])
        self._day_factor = float(spread.day_factors[0, calendar.day_kind[calendar.day[rows[0]]]])
        self._per_day, self._fast_share = frame.per_day, mix.widths.fast_share
        self._excess = mix.widths.excess_at(calendar, at_lead, rows, rows)
        self._seasonal = np.column_stack(widths.seasonal_loads(frame, rows, rows))
        signs = ensemble.signs
        self._signs = signs and list(
            zip(signs.usual[0].tolist(), signs.slopes[0].tolist(), strict=True)
        )

    def mixed(
        self, step: int, sizes: Sizes, forecasts: list[float], temperature: float | None
    ) -> tuple[float, float]:
        """The forecast, and its σ̂."""
        least, standing = min(sizes.members) + TINY, self._standing[step].tolist()
        weights = [
            factor * (least / (size + TINY)) ** self._power
            for factor, size in zip(standing, sizes.members, strict=True)
        ]
        total, pairs = sum(weights), list(zip(weights, forecasts, strict=True))
        mixed = sum(weight * each for weight, each in pairs) / total
        sigma = self._day_factor * self._spread.size_at(self._times[step], temperature or 0)
        if not self._signs:
            return mixed, sigma
        discord = sum(weight * abs(each - mixed) for weight, each in pairs) / total
        signs = discord, *(abs(mixed - each) for each in self._seasonal[step].tolist())
        factor = 1 + sum(
            slope * (min(sign / sigma / usual, OUTLIER) - 1)
            for sign, (usual, slope) in zip(signs, self._signs, strict=True)
            if not math.isnan(sign)
        )
        return mixed, sigma * factor

    def scale(self, step: int, sizes: Sizes, sigma: float, temperature: float | None) -> float:
        width = widths.width_of(sizes.fast, sizes.slow, self._fast_share, self._excess.item(step))
        return float(sigma * width * self._spread.caution_at(1, self._per_day, temperature))

    def after(
        self, sizes: Sizes, forecasts: list[float], mixed: float, sigma: float, load: float
    ) -> Sizes:
        of_members, of_fast, of_slow = self._gains
        relative = min(abs(load - mixed) / sigma, OUTLIER)
        return Sizes(
            [
                size + of_members * (abs(load - each) - size)
                for size, each in zip(sizes.members, forecasts, strict=True)
            ],
            sizes.fast + of_fast * (relative - sizes.fast),
            sizes.slow + of_slow * (relative - sizes.slow),
        )
