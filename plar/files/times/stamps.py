"""From time columns to what the clock showed: a day, a time of day and perhaps an offset."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import (
    RANGE_END,
    REARRANGEMENTS,
    TIME_STARTS,
    is_number,
    offset_in_any_unit,
    parse_date,
    parse_time,
    rearranged,
)
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table
from plar.files.times.columns import COUNT, TimeColumns
from plar.time import clock
from plar.time.clock import DAY, HOUR
from plar_core.arrays import Floats

ORDERS = ("dmy", "mdy", "ymd")
SPREADSHEET_EPOCH = 25569  # the day number of 1970-01-01
COMPACT_STAMP = r"(19|20|21)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?"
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
    stamps = _from_date_columns(table, columns.date, zone)
    if columns.time:
        stamps = _with_time_columns(stamps, table, columns.time, zone, step)
    if columns.zone:
        stated = each_distinct(
            table.cells[columns.zone], lambda text: [offset_in_any_unit(text, zone)]
        )
        offsets = np.where(np.isnan(stamps.offsets), stated[:, 0], stamps.offsets)
        stamps = replace(stamps, offsets=offsets)
    return _with_closing_midnights(stamps)


def fractions(table: Table, columns: TimeColumns) -> Floats:
    """What rounding to seconds took from each stamp, which counts in a log of changes."""
    name = (columns.time or columns.date)[0]
    pattern = r":\d\d:\d\d[.,](\d+)|^1\d{9}\.?(\d+)$"
    if not any(re.search(pattern, cell) for cell in table.sample(name)):
        return np.zeros(len(table.rows))
    digits = table.cells[name].str.extract_groups(pattern).struct.unnest()
    parts = digits.select(
        ("0." + pl.coalesce(pl.all())).cast(pl.Float64, strict=False).fill_null(0)
    )
    fraction = parts.to_series().to_numpy()
    return np.asarray(fraction - (fraction >= 0.5))


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """00:00 is 24:00 if, in a file that is in order, it always follows its own date's last hour."""
    midnights = np.flatnonzero(stamps.seconds == 0)
    if (
        len(midnights) == 0
        or midnights[0] == 0
        or (stamps.seconds[midnights - 1] < 23 * HOUR).any()
    ):
        return stamps
    same_date = any((days[midnights] == days[midnights - 1]).all() for days in stamps.days.values())
    seconds = np.where(stamps.seconds == 0, DAY, stamps.seconds)
    in_order = np.mean(np.diff(seconds) > 0) > 0.9
    return replace(stamps, seconds=seconds) if same_date and in_order else stamps


def _from_date_columns(table: Table, names: list[str], zone: str) -> Stamps:
    cells, sample = table.cells[names[0]], table.sample(names[0])
    is_range = _is_range(sample)
    if len(names) == 3:
        dates = cells + "-" + table.cells[names[1]] + "-" + table.cells[names[2]]
        times = cells.str.slice(0, 0)
    elif not _mostly_numbers(sample):
        dates, times = _split(_range_starts(cells) if is_range else cells, sample)
    elif all(re.fullmatch(rf"{COMPACT_STAMP}(\.0+)?", cell) for cell in sample if is_number(cell)):
        cells = cells.str.replace(r"\.0+$", "")
        dates, times = cells.str.slice(0, 8), cells.str.slice(8)
    else:
        return _from_serials(cells)
    seconds, offsets = _times_of_day(times, zone, if_empty=0)
    return Stamps(_days(dates), seconds, offsets, is_range)


def _with_time_columns(
    dated: Stamps, table: Table, names: list[str], zone: str, step: int | None
) -> Stamps:
    times, sample = table.cells[names[0]], table.sample(names[0])
    is_range = any(re.search(r"\d\s*[-–]\s*\d", cell) for cell in sample)
    if is_range:
        times = times.str.replace(r"\s*[-–].*", "")
    elif len(names) > 1 and names[1] not in says.PERIOD:
        times = times + ":" + table.cells[names[1]].str.zfill(2)
    elif _are_counts(sample):
        counts = [_counts(table.cells[name]) for name in names]
        if len(names) > 1:
            seconds, period = _from_parts_of_hours(*counts)
        else:
            seconds, period = _from_counts(counts[0], names[0], step)
        return Stamps(dated.days, seconds, np.full(len(seconds), np.nan), period=period)
    seconds, offsets = _times_of_day(times, zone, if_empty=None)
    return Stamps(dated.days, seconds, offsets, is_range)


def _times_of_day(cells: pl.Series, zone: str, if_empty: int | None) -> Floats:
    """A row of seconds since midnight, and a row of offsets."""

    def parse(text: str) -> Sequence[float | None]:
        return (parse_time(text, zone) or (None, None)) if text else (if_empty, None)

    return each_distinct(cells, parse).T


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
    for pattern, template in REARRANGEMENTS.items():
        if any(re.match(pattern, cell) for cell in sample):
            cells = cells.str.replace(pattern, template.format("${1}", "${2}", "${3}"))
            sample = list(map(rearranged, sample))
    for pattern in TIME_STARTS:
        if any(re.search(pattern, cell) and not parse_date(cell, "dmy") for cell in sample):
            parts = cells.str.replace(f"({pattern})", "\0${1}").str.split_exact("\0", 1).struct
            return parts[0], parts[1].fill_null("")
    return cells, cells.str.slice(0, 0)


def _mostly_numbers(sample: list[str]) -> bool:
    serial = [is_number(cell) and cell.count(".") < 2 and " " not in cell for cell in sample]
    return 2 * sum(serial) > len(sample)


def _from_serials(cells: pl.Series) -> Stamps:
    """A spreadsheet's days, which are local; or an epoch's seconds or their fractions."""
    values = cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    values = np.where(np.abs(values) < 1e20, values, np.nan)
    size = 0 if np.isnan(values).all() else np.nanmedian(values)
    if size < 1e6:
        seconds, offset = (values - SPREADSHEET_EPOCH) * DAY, np.nan
    else:
        per_second = next((each for each in (1, 1e3, 1e6) if size / each < clock.LATEST), 1e9)
        # An epoch of before 1980 is more likely a date such as 2.0240115e7.
        seconds, offset = np.where(values < 3e8, np.nan, values / per_second), 0.0
    days, seconds = np.divmod(np.floor(seconds + 0.5), DAY)
    return Stamps({None: days}, seconds, np.full(len(values), offset))


def _are_counts(sample: list[str]) -> bool:
    """Unlike 7 PM and 0130. The last cell may be a footer's."""
    sample = sample[:-1] or sample
    if all(re.fullmatch(r"\d{4}", cell) for cell in sample):
        return False
    return all(re.match(COUNT, cell) and "m" not in cell.lower() for cell in sample)


def _counts(cells: pl.Series) -> Floats:
    return cells.str.extract(COUNT).cast(pl.Float64, strict=False).to_numpy()


def _from_parts_of_hours(hours: Floats, parts: Floats) -> tuple[Floats, int | None]:
    """Such as hours 1–24 of quarters 1–4. Either may be counted from 0 instead."""
    hours, parts = hours + (hours == 0).any(), parts + (parts == 0).any()
    per_hour = np.nanmax(parts, initial=0)
    if per_hour not in (2, 4, 6, 12):
        detail = (
            "The numbered intervals do not divide an hour evenly. Set `time_column` to the "
            "columns that hold the date and the time."
        )
        raise ambiguous("time_column", detail)
    period = HOUR // int(per_hour)
    return np.where(hours <= 25, (hours - 1) * HOUR + parts * period, np.nan), period


def _from_counts(counts: Floats, name: str, step: int | None) -> tuple[Floats, int | None]:
    """Hours or periods, counted from 0 or from 1; or times such as 930 and 2330."""
    known = counts[np.isfinite(counts)]
    top = np.quantile(known, 0.999, method="lower") if len(known) else 0  # ignores a slip
    if top > 300 * 25 / 24:
        return np.where(counts % 100 < 60, counts // 100 * HOUR + counts % 100 * 60, np.nan), None
    from_zero = bool((known == 0).any())
    per_day = next((each for each in PERIODS_A_DAY if top <= each * 25 / 24), PERIODS_A_DAY[-1])
    last = known[known <= per_day * 25 / 24].max(initial=0) + from_zero
    if last < per_day * 23 / 24 and name not in says.HOUR:  # no whole day to go by
        if step is None:
            raise ambiguous(
                "step", f"It is unclear how long each {name!r} lasts. Set the series' `step`."
            )
        per_day = DAY // step
    seconds = np.where(counts <= per_day * 25 / 24, counts * (DAY // per_day), np.nan)
    return seconds, None if from_zero else DAY // per_day
