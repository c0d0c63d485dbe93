"""From time columns to what the clock showed: a day, a time of day and perhaps an offset."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from plar_core.arrays import Floats
from service import clock
from service.clock import DAY, HOUR
from service.files import vocabulary as says
from service.files.cells import (
    RANGE_END,
    TIME_STARTS,
    is_number,
    parse_date,
    parse_offset,
    parse_time,
)
from service.files.columns import TimeColumns
from service.files.schemas import ambiguous
from service.files.tables import Table

ORDERS = ("dmy", "mdy", "ymd")
SPREADSHEET_EPOCH = 25569  # the day number of 1970-01-01
PERIODS_A_DAY = (24, 48, 96, 144, 288)


@dataclass(frozen=True)
class Stamps:
    """NaN where a cell could not be read, or gives no offset."""

    days: dict[str | None, Floats]  # for each order of day and month that makes a difference
    seconds: Floats
    offsets: Floats
    is_range: bool = False
    period: int | None = None  # the length of a numbered period; `seconds` is then its end


def read_stamps(table: Table, columns: TimeColumns, zone: str, step: int | None) -> Stamps:
    dates, none = table.cells[columns.date[0]], np.full(len(table.rows), np.nan)
    if len(columns.date) == 3:
        dates = dates + "-" + table.cells[columns.date[1]] + "-" + table.cells[columns.date[2]]
    sample = table.sample(columns.date[0])
    is_range = _is_range(sample)
    if len(columns.date) == 1 and _all_numbers(sample):
        dates, times, stamps = _from_numbers(dates, sample)
        if stamps and not columns.time:
            return stamps
        days = stamps.days if stamps else _days(dates)
    else:
        dates, times = _split(_range_starts(dates) if is_range else dates, sample)
        days = _days(dates)

    period = None
    if columns.time:
        times, sample = table.cells[columns.time[0]], table.sample(columns.time[0])
        is_range = any(re.search(r"\d\s*[-–]\s*\d", cell) for cell in sample)
        if is_range:
            times = times.str.replace(r"\s*[-–].*", "")
        elif len(columns.time) > 1:
            times = times + ":" + table.cells[columns.time[1]].str.zfill(2)
        elif all(
            re.fullmatch(r"\d{1,4}\s?[A-Za-z*]{0,3}", c) and "m" not in c.lower()
            for c in sample[:-1] or sample
        ):
            counts = times.str.extract(r"^(\d{1,4})\D*$").cast(pl.Float64).to_numpy()
            seconds, period = _from_counts(counts, columns.time[0], step)
            return Stamps(days, seconds, _zone_offsets(table, columns, zone, none), period=period)

    def parse(text: str) -> Sequence[float | None]:
        found = parse_time(text, zone) if text or columns.time else (0, None)
        return found or (None, None)

    seconds, offsets = each_distinct(times, parse).T
    return Stamps(days, seconds, _zone_offsets(table, columns, zone, offsets), is_range, period)


def each_distinct(cells: pl.Series, parse: Callable[[str], Sequence[float | None]]) -> Floats:
    """A row of numbers for each cell; None becomes NaN."""
    distinct = cells.unique()
    parsed = np.array([parse(text) for text in distinct], dtype=float)
    rows: Floats = parsed[cells.cast(pl.Enum(distinct)).to_physical().to_numpy()]
    return rows


def _days(dates: pl.Series) -> dict[str | None, Floats]:
    days = each_distinct(dates, lambda text: [parse_date(text, order) for order in ORDERS]).T
    if np.array_equal(days[0], days[1], equal_nan=True) and not np.isnan(days[0]).all():
        return {None: days[0]}
    return dict(zip(ORDERS, days, strict=True))


def _is_range(sample: list[str]) -> bool:
    """00:00-01:00 is a range, not an offset, if what follows the dash keeps changing."""
    endings = {cell[-5:] for cell in sample if re.search(r"[\sT]\d\d?:\d\d-\d\d?:\d\d$", cell)}
    return len(endings) > 3 or any(re.search(r":\d\d.*" + RANGE_END, cell) for cell in sample[:5])


def _range_starts(cells: pl.Series) -> pl.Series:
    return cells.str.replace(rf"(:\d\d[^-–—/]*?|[-+]\d\d:\d\d)(?:{RANGE_END}|-\d\d?:\d\d$)", "${1}")


def _split(cells: pl.Series, sample: list[str]) -> tuple[pl.Series, pl.Series]:
    """Each cell's date, and its time of day."""
    if all(re.match(r"\d{4}-\d\d-\d\d(T| |$)", cell) for cell in sample[:-1] or sample):
        return cells.str.slice(0, 10), cells.str.slice(10)
    for pattern in TIME_STARTS:
        if any(re.search(pattern, cell) and not parse_date(cell, "dmy") for cell in sample):
            parts = cells.str.replace(f"({pattern})", "\0${1}").str.split_exact("\0", 1).struct
            return parts[0], parts[1].fill_null("")
    return cells, cells.str.slice(0, 0)


def _all_numbers(sample: list[str]) -> bool:
    serial = [is_number(cell) and cell.count(".") < 2 and " " not in cell for cell in sample]
    return 2 * sum(serial) > len(sample)


def _from_numbers(
    cells: pl.Series, sample: list[str]
) -> tuple[pl.Series, pl.Series, Stamps | None]:
    """Compact stamps as a date and a time; or spreadsheet days and epochs, already read."""
    compact = r"(19|20|21)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?"
    if all(re.fullmatch(compact, cell) for cell in sample if is_number(cell)):
        return cells.str.slice(0, 8), cells.str.slice(8), None
    values = cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    size = float(np.nanmedian(values))
    if size < 1e6:
        seconds, offset = (values - SPREADSHEET_EPOCH) * DAY, np.nan
    else:
        seconds, offset = (
            values / next(u for u in (1, 1e3, 1e6, 1e9, np.inf) if size / u < clock.LATEST),
            0,
        )
    days, seconds = np.divmod(np.where(np.isfinite(seconds), seconds.round(), np.nan), DAY)
    return cells, cells, Stamps({None: days}, seconds, np.full(len(values), offset, dtype=float))


def _from_counts(counts: Floats, name: str, step: int | None) -> tuple[Floats, int | None]:
    """Hours or periods, counted from 0 or from 1; or times such as 930 and 2330."""
    known = counts[np.isfinite(counts)]
    top = np.quantile(known, 0.999, method="lower") if len(known) else 0
    if top > 300 * 25 / 24:
        return np.where(counts % 100 < 60, counts // 100 * HOUR + counts % 100 * 60, np.nan), None
    from_zero = bool((known == 0).any())
    per_day = next((each for each in PERIODS_A_DAY if top <= each * 25 / 24), PERIODS_A_DAY[-1])
    if top + from_zero < per_day * 23 / 24 and name not in says.HOUR:  # no whole day to go by
        if step is None:
            raise ambiguous("step", f"The length of a {name!r} is unclear: set the series' `step`.")
        per_day = DAY // step
    seconds = np.where(counts <= per_day * 25 / 24, counts * (DAY // per_day), np.nan)
    return seconds, None if from_zero else DAY // per_day


def _zone_offsets(table: Table, columns: TimeColumns, zone: str, own: Floats) -> Floats:
    if columns.zone is None:
        return own
    offsets = each_distinct(table.cells[columns.zone], lambda text: [parse_offset(text, zone)])
    return np.where(np.isnan(own), offsets[:, 0], own)
