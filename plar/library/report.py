"""A backtest as one page with inline SVG, so that it needs no script, file or extra."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from plar.evaluation.backtest import Result
from plar.library import charts
from plar.library.charts import Bars, Lines
from plar.time.calendars import date_of
from plar.time.clock import DAY
from plar_core.arrays import Floats
from plar_core.forecasting.inputs.gaps import runs

HEIGHT, WIDE, NARROW, MOST_TICKS = 200, 960, 440, 5


def page(result: Result, title: str) -> str:
    source = files("plar.library").joinpath("report.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    drawn = [
        _lines(each) if isinstance(each, Lines) else _bars(each)
        for each in charts.of_backtest(result)
    ]
    return template.render(
        title=title, report=result.report(), settings=result.settings, charts=drawn, height=HEIGHT
    )


def _lines(chart: Lines) -> dict[str, Any]:
    y, ticks = _axis(np.concatenate([chart.actual, chart.lower, chart.upper]))
    span = [chart.walls[0], chart.walls[-1] + 1]
    x = np.interp(chart.walls, span, [0, WIDE])
    days = np.arange(-(-span[0] // DAY), span[1] // DAY + 1)
    days = days[:: len(days) // 8 + 1]
    return {
        "title": chart.title,
        "width": WIDE,
        "ticks": ticks,
        "labels": [(np.interp(day * DAY, span, [0, WIDE]), date_of(day)) for day in days],
        "paths": {
            "band": _path(np.append(x, x[::-1]), y(np.append(chart.upper, chart.lower[::-1]))),
            "forecast": _path(x, y(chart.forecast)),
            "actual": _path(x, y(chart.actual)),
        },
        "bars": [],
    }


def _bars(chart: Bars) -> dict[str, Any]:
    y, ticks = _axis(np.append(chart.values, [0, chart.target or 0]))
    pitch, every = NARROW / len(chart.labels), len(chart.labels) * len(chart.labels[0]) // 45 + 1
    x = pitch * np.arange(len(chart.labels))
    target = np.full(2, chart.target or np.nan)
    bars = zip(x + 0.1 * pitch, y(chart.values), chart.labels, chart.values, strict=True)
    return {
        "title": chart.title,
        "width": NARROW,
        "ticks": ticks,
        "labels": list(zip(x + pitch / 2, chart.labels, strict=True))[::every],
        "paths": {"target": _path(np.array([0.0, NARROW]), y(target))},
        "bars": [(*bar, 0.8 * pitch) for bar in bars if np.isfinite(bar[1])],
    }


def _axis(values: Floats) -> tuple[Callable[[Floats], Floats], list[tuple[float, float]]]:
    """From a value to its place down the chart, and round values to mark with their places."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    rough = (high - low or abs(high) or 1) / MOST_TICKS
    step = next(s for s in 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10]) if s >= rough)
    first = np.floor(low / step)
    marks = step * np.arange(first, max(np.ceil(high / step), first + 1) + 1)

    def place(each: Floats) -> Floats:
        return np.interp(each, marks[[0, -1]], [HEIGHT, 0])

    return place, list(zip(place(marks).tolist(), marks.tolist(), strict=True))


def _path(x: Floats, y: Floats) -> str:
    """It breaks where a value is missing."""
    return "".join(
        "M"
        + " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x[start:stop], y[start:stop], strict=True))
        for start, stop in zip(*runs(np.isfinite(y)), strict=True)
    )
