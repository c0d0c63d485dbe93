"""A distribution beyond a week: paths of the weather, errors around each, and a level."""

from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats
from plar_core.forecasting.inputs.past_weather import PATHS
from plar_core.forecasting.intervals.prediction import Errors
from plar_core.forecasting.intervals.table import QuantileTable

DRAWS, CHUNK = 16 * PATHS, 4096
_LOWER = np.array([0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4])
LEVELS = np.concatenate([_LOWER, [0.5], 1 - _LOWER[::-1]])


@dataclass(frozen=True)
class Outlook:
    """Each field has a value for each target."""

    paths: Floats  # the load that is expected under each path of the weather
    recent: Floats  # the part of that which is left of the last weeks' departure
    scale: Floats  # of the errors around a path
    errors: Errors
    level: Floats  # the standard deviation of the level

    @property
    def variances(self) -> Floats:
        """Those that come from the weather, the level and the errors."""
        own = self.scale * self.errors.deviation
        return np.array([self.paths.var(axis=0), self.level**2, own**2])

    def distribution(self) -> QuantileTable:
        """Each path is paired with errors from all over their range."""
        levels = (np.arange(DRAWS) + 0.5) / DRAWS
        errors = np.array([self.errors.signed.predictive(each) for each in levels], np.float32)
        # Every other round is dealt backwards, so that no path has the larger errors.
        rounds, paths = np.divmod(np.arange(DRAWS), len(self.paths))
        paths = np.where(rounds % 2, len(self.paths) - 1 - paths, paths)
        centre, ranks = self.paths.mean(axis=0), np.rint(LEVELS * DRAWS - 0.5).astype(int)
        loads = np.empty((len(centre), len(LEVELS)))
        for first in range(0, len(centre), CHUNK):
            part = slice(first, first + CHUNK)
            draws = (self.paths[:, part] - centre[part]).T.take(paths, axis=1)
            draws += self.scale[part, None] * errors
            loads[part] = centre[part, None] + np.sort(draws)[:, ranks]
        return QuantileTable(LEVELS, loads).widened(self.level)
