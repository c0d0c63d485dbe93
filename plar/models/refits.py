"""What a fit needs, and when another is due. `through` is the last load that the last one had."""

from collections.abc import Mapping
from datetime import timedelta

from plar.base.errors import Conflict
from plar.readings.history import History
from plar.readings.series import LoadSeries
from plar.readings.timeseries import TimeSeries
from plar.time.clock import DAY
from plar_core.arrays import Ints
from plar_core.forecasting.training import TRAINING_DAYS


def shortfall(series: LoadSeries) -> Conflict | None:
    needed = series.settings.model.spec().loads_needed(series.timeline.per_day)
    if series.loads >= needed:
        return None
    count = needed / series.timeline.per_day
    days = f"{count:.3g} day{'s' * (count != 1)}"
    amount = f"{needed} ({days})" if series.settings.step else f"{days} of them"
    detail = f"The series has {series.loads} load readings, and a model needs {amount}."
    return Conflict("not_enough_data", detail)


def first_trained(series: LoadSeries) -> int:
    """The grid index from which a fit reads."""
    oldest = series.origin - TRAINING_DAYS * series.timeline.per_day
    return max(series.timeline.index(series.first_load or 0), oldest)


def has_moved_on(series: LoadSeries, through: int, every: timedelta) -> bool:
    """Counted in steps, as a local day may have 23 hours."""
    steps = series.origin - 1 - series.timeline.index(through)
    return steps * series.timeline.step >= every.total_seconds()


def rewrites_history(series: LoadSeries, through: int, changed: Mapping[str, Ints]) -> bool:
    """Weather gets a day's grace, or a feed that trails the meter would refit at every step."""
    a_day_earlier = series.timeline.days_before(through, 1)
    return any(
        (times <= (through if name == "load" else a_day_earlier)).any()
        for name, times in changed.items()
    )


def stands_in(history: History, through: int, forecast: Mapping[str, TimeSeries]) -> bool:
    """Whether a weather forecast tells of a time that the last fit had no readings for."""
    for name, points in forecast.items():
        first, last = int(points.times[0]), min(through - DAY, int(points.times[-1]))
        if first < last and len(history.readings(name, first, last).times) == 0:
            return True
    return False
