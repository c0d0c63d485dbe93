"""What a batch of readings means for the series that it joins."""

from collections.abc import Mapping

import numpy as np

from plar.base.errors import Conflict, Invalid
from plar.readings import checks
from plar.readings.history import History
from plar.readings.series import LoadSeries
from plar.readings.timeseries import Column, TimeSeries
from plar.settings.series import SeriesSettings
from plar.time.clock import DAY
from plar_core.forecasting.screening.temperatures import is_impossible


def with_step(
    history: History, columns: Mapping[str, Column], step: str | None = None
) -> SeriesSettings:
    """The series' settings, with a file's `step`, or that of its loads, if it had none."""
    series = history.series
    if series.settings.step or "load" not in columns:
        return series.settings
    stored, sent = history.readings("load").times, columns["load"]
    if len(stored) or step is None:
        step = checks.infer_step(np.concatenate([stored, sent.times[np.isfinite(sent.values)]]))
    settings = series.settings.with_step(step)
    if step and not settings.timeline.on_grid(stored).all():
        detail = f"The stored reading at {series.stamp(stored[0])} is off the grid of {step} steps."
        raise Invalid("unknown_step", f"{detail} Set the series' `step`, or clear it with null.")
    return settings


def admit(history: History, columns: dict[str, Column]) -> tuple[dict[str, TimeSeries], list[str]]:
    """The batch in order, and warnings; or an error that names the bad rows."""
    series = history.series
    batch, warnings = checks.in_order(columns, series), []
    if "load" in batch:
        warnings += checks.odd_origin(batch["load"], series)
    if "load" in batch and series.last_load:
        last_week = history.readings("load", series.last_load - 7 * DAY)
        warnings += checks.unit_slip(batch["load"].values, last_week.values, series.settings.unit)
    for name, sent in batch.items():
        if len(sent.times) >= checks.FEWEST_TOGETHER:
            stored = history.readings(name, int(sent.times[0]), int(sent.times[-1]) + 1)
            warnings += checks.overwriting(name, sent.values, stored.at(sent.times))
    if "temperature" in batch and (count := is_impossible(batch["temperature"].values).sum()):
        warnings.append(f"{count} temperatures are impossible: they are flagged, and not used.")
    return batch, warnings


def moves_grid(series: LoadSeries, settings: SeriesSettings) -> bool:
    """Whether new settings move the grid, which they may only do while there are no loads."""
    if settings.step is None:
        return False
    old, new = series.timeline, settings.timeline
    if series.settings.step is None:
        if series.last_load is None or new.on_grid(np.array([series.last_load])).all():
            return False
    elif (old.step, old.phase) == (new.step, new.phase) and (old.step < DAY or old == new):
        return False
    if series.loads:
        raise Conflict(
            "step_is_fixed",
            "The series already has load readings, so its time grid cannot change to "
            f"{settings.step} in {settings.timezone}. Keep its step, time zone and `day_start`, "
            "or create a new series.",
        )
    return True
