"""Charts for a notebook, with matplotlib."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np
import polars as pl

from plar.base.errors import Invalid
from plar.base.signatures import with_keywords
from plar.frames.convert import DataFrame, to_polars, zone_name
from plar.frames.long import id_column_of, split
from plar.frames.reading import history_of
from plar.library import keywords
from plar.library.charts import Bars, Lines
from plar.library.keywords import settings_of
from plar.readings.timeseries import TimeSeries
from plar.settings.series import SeriesSettings
from plar.settings.source import SourceOptions
from plar.time import clock
from plar.time.clock import DAY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HISTORY_DAYS, MOST_SERIES, ACCENT = 3, 12, "#2563eb"


@with_keywords(SeriesSettings, SourceOptions)
def plot(
    forecast: DataFrame,
    history: DataFrame | None = None,
    *,
    ax: "Axes | None" = None,
    timezone: str | None = None,
    id_column: str | None = None,
    **settings: Unpack[keywords.History],
) -> "Figure":
    """A forecast with its interval; with the history, the loads of its days and those before.

    It is drawn on the matplotlib axes `ax`, if given, and on the clock of `timezone`, which is by
    default the forecast's. A long forecast gets a chart a series; `id_column` is as for `fit`.
    """
    zone = timezone or zone_name(forecast, "start") or "UTC"
    if (id_column := id_column_of(forecast, id_column)) is None:
        return figure([_chart("Forecast and interval", forecast, history, zone, settings)], ax)
    tables, most = split(forecast, id_column), 1 if ax else MOST_SERIES
    if len(tables) > most:
        detail = (
            f"There are {len(tables):,} series, but a plot has room for {most}. Select the rows "
            "of fewer series."
        )
        raise Invalid("invalid_frame", detail)
    own = {} if history is None else split(history, id_column)
    return figure(
        [_chart(str(k), each, own.get(k), zone, settings) for k, each in tables.items()], ax
    )


def _chart(
    title: str,
    forecast: DataFrame,
    history: DataFrame | None,
    zone: str,
    settings: Mapping[str, Any],
) -> Lines:
    table = to_polars(forecast)
    if lacking := {"start", "forecast", "lower", "upper"} - {*table.columns}:
        detail = (
            f"The first frame has no {min(lacking)!r}. Pass the forecast first, and then the "
            "history."
        )
        raise Invalid("invalid_frame", detail)
    starts = table["start"].dt.epoch("s").to_numpy()
    loads = TimeSeries.empty()
    if history is not None:
        readings, _ = history_of(history, settings_of(zone, settings))
        first = min(starts[0], readings.series.last_load or 0) - HISTORY_DAYS * DAY
        loads = readings.readings("load", first, starts[-1] + 1)
    times = np.union1d(starts, loads.times)
    middle, lower, upper = (
        TimeSeries(starts, table[name].cast(pl.Float64).to_numpy()).at(times)
        for name in ("forecast", "lower", "upper")
    )
    walls = times + clock.offsets(times, zone)
    return Lines(title, walls, loads.at(times), middle, lower, upper, zone)


def figure(charts: Sequence[Lines | Bars], ax: "Axes | None" = None) -> "Figure":
    """Lines take a row each, and bars share one in pairs. Given axes get only the first."""
    if ax is not None:
        _draw(ax, charts[0])
        return cast("Figure", ax.figure)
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
        _draw(each, chart)
    return drawn


def _draw(axes: "Axes", chart: Lines | Bars) -> None:
    axes.set_title(chart.title, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    _lines(axes, chart) if isinstance(chart, Lines) else _bars(axes, chart)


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
    axes.set_xlabel(f"Time in {chart.zone}")
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))


def _bars(axes: "Axes", chart: Bars) -> None:
    axes.bar(chart.labels, chart.values, color=ACCENT)
    every = len(chart.labels) * len(chart.labels[0]) // 45 + 1
    axes.set_xticks(range(0, len(chart.labels), every), chart.labels[::every])
    if chart.target:
        axes.axhline(chart.target, color="black", linestyle="--", linewidth=1)
