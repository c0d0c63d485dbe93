"""An adjustment that is far off is more often a slip, such as +500% for +500 MW, than meant."""

import numpy as np
from scipy import special

from plar.forecasts.table import ForecastTable
from plar.readings.history import History
from plar_core.arrays import Bools, Floats

# Far outside the 90% interval is by so many of its widths, and by this share of the forecast.
WIDTHS, SHARE = 2, 0.25
BEYOND_HISTORY, FAULTY = 0.25, 0.001  # of the readings' range; the share at each end that may be
WARNING = "An adjustment takes the forecast"


def adjust(
    table: ForecastTable, history: History, forecast: Floats, around: Floats, touched: Bools
) -> None:
    """Enter the adjusted values, with a warning wherever they are implausible."""
    if not touched.any():
        return
    before, lower, upper = table.forecast.copy(), table.lower.copy(), table.upper.copy()
    table.adjust(forecast, around, touched)
    to_90 = special.ndtri(0.95) / special.ndtri((1 + table.query.level) / 2)
    lower, upper = (before + to_90 * (each - before) for each in (lower, upper))
    outside = np.maximum(lower - forecast, forecast - upper)
    far = outside > np.maximum(WIDTHS * (upper - lower), SHARE * np.abs(before))
    low, high = np.quantile(history.readings("load").values, [FAULTY, 1 - FAULTY])
    unseen = np.maximum(np.minimum(low, lower) - forecast, forecast - np.maximum(high, upper))
    beyond = unseen > np.maximum(BEYOND_HISTORY * (high - low), SHARE * np.abs(before))
    if (implausible := touched & (far | beyond)).any():
        row = int(np.where(implausible, outside, -np.inf).argmax())
        table.flag(implausible, "implausible", _in_words(table, row, before[row], beyond[row]))


def _in_words(table: ForecastTable, row: int, before: float, beyond_history: bool) -> str:
    where = "all past readings" if beyond_history else "the model's interval"
    return (
        f"{WARNING} for {table.series.stamp(table.edges[row])} from {_amount(before)} to "
        f"{_amount(table.forecast[row])} {table.series.settings.unit}, which is far outside "
        f"{where}. Check that it is not a slip, such as a percentage for an amount."
    )


def _amount(load: float) -> str:
    return f"{float(f'{load:.4g}'):,.10g}"
