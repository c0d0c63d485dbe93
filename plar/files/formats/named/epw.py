"""EnergyPlus weather: eight lines of header, then unnamed rows in local standard time.

Hours run from 1 to 24. Radiation is that of the time before, and all else that of the instant.
"""

import re
from dataclasses import replace

import polars as pl

from plar.files.formats.delimited import read_delimited
from plar.files.formats.source import Source
from plar.files.tables.options import FileOptions, unreadable
from plar.files.tables.table import Table
from plar.files.times.clocks import describe
from plar.time.clock import HOUR

# The place of each field from 0, and the value from which it means missing.
FIELDS = {
    "temperature": (6, 99.9),
    "humidity": (8, 999),
    "irradiance": (13, 9999),
    "wind_speed": (21, 999),
}
TYPICAL_YEAR = (
    "The file's months come from different years, as in a typical-year weather file. Each month "
    "keeps its own year."
)


def recognises(source: Source) -> bool:
    return source.head.startswith(b"LOCATION,") and b"\nDATA PERIODS," in source.text


def read(source: Source) -> Table:
    zone = re.match(
        rb"LOCATION,.*,[-+ \d.]+,[-+ \d.]+, *([-+]?1?\d(?:\.\d+)?) *,[-+ \d.]+,*$",
        source.head.partition(b"\n")[0][:500],
    )
    periods = re.search(rb"\nDATA PERIODS, *\d+, *(\d{1,2}).*\n", source.text)
    if not (zone and periods):
        raise unreadable("The EPW file lacks its time zone or its data periods: export it again.")
    table = read_delimited(
        source.text[periods.end() :], "", FileOptions(separator=",", header_row=0)
    )
    if len(table.header) <= FIELDS["temperature"][0]:
        raise unreadable("The EPW file's rows have no temperature: export it again.")
    year, month, day, hour, minute = (pl.nth(k).cast(pl.Int32, strict=False) for k in range(5))
    minutes = (hour - 1) * 60 + (minute if int(periods[1]) > 1 else 60)
    columns = {
        name: pl.when(pl.nth(k).cast(pl.Float64, strict=False) >= missing)
        .then(pl.lit(""))
        .otherwise(pl.nth(k))
        for name, (k, missing) in FIELDS.items()
        if k < len(table.header)
    }
    if "irradiance" in columns:
        columns["irradiance"] = columns["irradiance"].shift(-1)
    clock = [each.cast(pl.String).str.zfill(2) for each in (minutes // 60, minutes % 60)]
    cells = table.cells.select(
        time=pl.format("{}-{}-{} {}:{}", year, month, day, *clock), **columns
    )
    typical = table.cells.select(((year.diff() != 0) & (month != 1)).any()).item()
    offset = describe(round(float(zone[1]) * HOUR))
    return replace(
        table,
        format="EPW",
        cells=cells.fill_null(""),
        rows=table.rows + source.text.count(b"\n", 0, periods.end()),
        defaults={
            "time_column": ["time"],
            "load_column": [""],
            "temperature_unit": "C",
            "timezone": offset,
            "stamp": "start",
        },
        notes=(TYPICAL_YEAR,) * typical,
        used=frozenset(),
    )
