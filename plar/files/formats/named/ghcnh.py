"""NOAA's hourly Global Historical Climatology Network: in UTC, °C and m/s, with quality codes."""

import polars as pl

from plar.files.formats.source import Source
from plar.files.tables.table import Table

INPUTS = {"temperature": "temperature", "wind_speed": "wind_speed", "relative_humidity": "humidity"}
STATIONS, PARTS = ("STATION", "Station_ID"), ["Year", "Month", "Day", "Hour", "Minute"]
# Any other code names a check that the value failed.
PASSED = ["", "0", "1", "4", "5", "9", "A", "I", "M", "P", "R"]
# From the sources that ISD had, these two mark an edit. From the others they are failed checks.
EDITED, OF_ISD = ["C", "U"], ["313", "314", "315", "322", "335", "343", "344", "346"]


def recognises(source: Source) -> bool:
    table = source.table
    has_times = table.has("DATE") or table.has(*PARTS)
    return has_times and table.has("temperature", "temperature_Quality_Code")


def read(source: Source) -> Table:
    codes = [f"{name}_{kind}_Code" for name in INPUTS for kind in ("Quality", "Source")]
    table = source.table.spelt("DATE", *STATIONS, *PARTS, *INPUTS, *codes)
    times = ["DATE"] if "DATE" in table.header else PARTS
    values = {
        ours: pl.when(_passed(table, name)).then(pl.col(name)).otherwise(pl.lit(""))
        for name, ours in INPUTS.items()
        if name in table.header
    }
    table = table.with_cells(**table.cells.select(**values).to_dict())
    table = table.first_at_each_time([*times, *STATIONS], pl.col("temperature") != "")
    return table.read_as(
        "NOAA GHCNh",
        *STATIONS,
        time_column=times,
        load_column=[""],
        temperature_column="temperature",
        temperature_unit="C",
        timezone="UTC",
        stamp="start",
    )


def _passed(table: Table, name: str) -> pl.Expr:
    quality, source = (
        pl.col(each).str.strip_suffix(".0") if each in table.header else pl.lit("")
        for each in (f"{name}_Quality_Code", f"{name}_Source_Code")
    )
    return quality.is_in(PASSED) | (quality.is_in(EDITED) & source.is_in(OF_ISD))
