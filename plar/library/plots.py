"""Charts for a notebook, with matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from plar.frames.convert import DataFrame, to_polars
from plar.frames.reading import history_of
from plar.library.charts import Bars, Lines
from plar.library.reading import settings_of
from plar.readings.timeseries import TimeSeries
from plar.time import clock
from plar.time.clock import DAY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HISTORY_DAYS, ACCENT = 3, "#2563eb"


def plot(forecast: DataFrame, history: DataFrame | None = None, **settings: Any) -> "Figure":
    """A forecast with its interval; with the history, the loads of its days and those before."""
    table = to_polars(forecast)
    zone = getattr(table["start"].dtype, "time_zone", None) or "UTC"
    starts = table["start"].dt.epoch("s").to_numpy()
    loads = TimeSeries.empty()
    if history is not None:
        readings, _ = history_of(history, settings_of(zone, settings))
        first = min(starts[0], readings.series.last_load or 0) - HISTORY_DAYS * DAY
        loads = readings.readings("load", first, starts[-1] + 1)
    times = np.union1d(starts, loads.times)
    ahead = (
        TimeSeries(starts, table[name].cast(pl.Float64).to_numpy()).at(times)
        for name in ("forecast", "lower", "upper")
    )
    return figure(
        [
            Lines(
                "Forecast and interval", times + clock.offsets(times, zone), loads.at(times), *ahead
            )
        ]
    )


def figure(charts: Sequence[Lines | Bars]) -> "Figure":
    """Lines take a row each, and bars share one in pairs."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            "Plots need matplotlib: install plar-forecast with the `plot` extra."
        ) from None
    cells = [
        k for k, chart in enumerate(charts) for _ in range(2 if isinstance(chart, Lines) else 1)
    ]
    mosaic: Any = [[str(k) for k in cells[at : at + 2]] for at in range(0, len(cells), 2)]
    drawn, axes = pyplot.subplot_mosaic(
        mosaic, figsize=(11, 1 + 2.5 * len(mosaic)), layout="constrained"
    )
    for chart, each in zip(charts, axes.values(), strict=True):
        each.set_title(chart.title, loc="left", parse_math=False)
        each.spines[["top", "right"]].set_visible(False)
        _lines(each, chart) if isinstance(chart, Lines) else _bars(each, chart)
    return drawn


def _lines(axes: "Axes", chart: Lines) -> None:
    from matplotlib.dates import ConciseDateFormatter

    times, marker = (
        chart.walls.astype("datetime64[s]"),
        "o" * bool(np.isfinite(chart.forecast).sum() == 1),
    )
    axes.fill_between(times, chart.lower, chart.upper, color=ACCENT, alpha=0.2, label="Interval")
    axes.plot(times, chart.forecast, color=ACCENT, marker=marker, label="Forecast")
    if np.isfinite(chart.actual).any():
        axes.plot(times, chart.actual, color="black", linewidth=1, label="Load")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))


def _bars(axes: "Axes", chart: Bars) -> None:
    axes.bar(chart.labels, chart.values, color=ACCENT)
    every = len(chart.labels) * len(chart.labels[0]) // 45 + 1
    axes.set_xticks(range(0, len(chart.labels), every), chart.labels[::every])
    if chart.target:
        axes.axhline(chart.target, color="black", linestyle="--", linewidth=1)
