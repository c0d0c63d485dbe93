"""Readings and forecasts as polars frames."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from plar.forecasts.schemas import Forecast
from plar.frames.convert import times_in
from plar.readings.timeseries import Column, TimeSeries, distinct
from plar.time import clock

TIMES = ("timestamp", "issued_at", "start", "end")
TYPES: dict[str, Any] = {
    "period": pl.Int64,
    "steps": pl.Int64,
    "temperature_source": pl.String,
    "flags": pl.List(pl.String),
}


def of_readings(columns: Mapping[str, Column], zone: str) -> pl.DataFrame:
    times = distinct(np.concatenate([column.times for column in columns.values()]))
    ordered = {name: column.in_order() for name, column in columns.items()}
    values = {name: TimeSeries(each.times, each.values).at(times) for name, each in ordered.items()}
    return pl.DataFrame({"timestamp": times_in(zone, times), **values}, nan_to_null=True)


def of_points(points: Iterable[Mapping[str, Any]], zone: str) -> pl.DataFrame:
    """From rows as a reply holds them. Quantiles and components get columns of their own."""
    rows = list(map(_flat, points))
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    return pl.DataFrame(
        {
            name: times_in(zone, list(map(clock.instant_of, values)))
            if name in TIMES
            else pl.Series(values, dtype=TYPES.get(name, pl.Float64))
            for name, values in columns.items()
        }
    )


def with_levels(table: pl.DataFrame, by_level: Iterable[Forecast]) -> pl.DataFrame:
    """With each one's interval, as columns such as `lower_80` and `upper_80`."""
    bounds = {
        f"{bound}_{100 * each.level:g}": [point.get(bound) for point in each.points]
        for each in by_level
        for bound in ("lower", "upper")
    }
    return table.with_columns(pl.Series(name, each, pl.Float64) for name, each in bounds.items())


def _flat(point: Mapping[str, Any]) -> dict[str, Any]:
    plain = {name: value for name, value in point.items() if not isinstance(value, dict)}
    quantiles = {f"q{share}": value for share, value in point.get("quantiles", {}).items()}
    return {**plain, **quantiles, **point.get("components", {})}
