"""A series' gaps, and its readings that look faulty."""

import numpy as np

from plar.readings.history import History
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import between_regular, runs
from plar_core.forecasting.inputs.screening import Flag, Screen

Finding = tuple[int, int, str, Flag]  # first step, the step after the last, name, flag or none


def findings(history: History) -> list[Finding]:
    """Every gap and flag from the first load to the last, in time order."""
    series = history.series
    if series.first_load is None:
        return []
    frame = history.frame(series.timeline.index(series.first_load), series.origin)
    return sorted(_gaps(frame) + _flags(frame, Screen.learn(frame)))


def _gaps(frame: Frame) -> list[Finding]:
    weather = {name: between_regular(each, frame.per_day) for name, each in frame.weather.items()}
    return [
        (frame.start + int(first), frame.start + int(stop), name, Flag.NONE)
        for name, values in ({"load": frame.load} | weather).items()
        for first, stop in zip(*runs(np.isnan(values)), strict=True)
    ]


def _flags(frame: Frame, screen: Screen) -> list[Finding]:
    return [
        (frame.start + int(first), frame.start + int(stop), name, Flag(flag))
        for name, flagged in screen.flags(frame, len(frame)).items()
        for flag in np.unique(flagged[flagged > 0])
        for first, stop in zip(*runs(flagged == flag), strict=True)
    ]
