"""BADC-CSV, as the Met Office's MIDAS archive writes it: a long header, then rows in UTC."""

import re

import polars as pl

from plar.files.formats.source import Source
from plar.files.tables.options import unreadable
from plar.files.tables.table import Table
from plar.files.values.wind import KNOT

TIME, TEMPERATURE, STATION = "ob_time", "air_temperature", "src_id"
WIND, WIND_UNIT, METRES_A_SECOND = "wind_speed", "wind_speed_unit_id", [0, 1]  # else it is knots


def recognises(source: Source) -> bool:
    return re.match(rb"(?i)(sep=.\n)?\W*Conventions\W+G\W+BADC-CSV", source.head) is not None


def read(source: Source) -> Table:
    start, end = (
        re.search(rb'(?im)^"?%s[",;\t ]*$\n?' % mark, source.text)
        for mark in (b"data", b"end[ _]data")
    )
    if start is None:
        raise unreadable(
            "The BADC-CSV file has no `data` line, so it is cut short. Download it again."
        )
    table = source.table_in(start.end(), end.start() if end else None)
    table = table.spelt(TIME, TEMPERATURE, STATION, WIND, WIND_UNIT, "version_num")
    if "version_num" in table.header:  # version 0 is a report as it was before it was corrected
        current = table.cells["version_num"] != "0"
        table = table.only(current.to_numpy()) if current.any() else table
    if not {TIME, TEMPERATURE} <= set(table.header):
        return table.read_as("BADC-CSV", STATION, load_column=[""], timezone="UTC")
    # A station may report one hour in several messages, such as SYNOP and METAR.
    table = table.first_at_each_time([TIME, STATION], pl.col(TEMPERATURE).is_in(["", "NA"]).not_())
    table = _with_wind_in_metres(table) if WIND in table.header else table
    return table.read_as(
        "MIDAS",
        STATION,
        time_column=[TIME],
        load_column=[""],
        temperature_column=TEMPERATURE,
        temperature_unit="C",
        timezone="UTC",
    )


def _with_wind_in_metres(table: Table) -> Table:
    """A cell that is no number stays as it is."""
    unit = (
        pl.col(WIND_UNIT).cast(pl.Float64, strict=False) if WIND_UNIT in table.header else pl.lit(4)
    )
    factor = (
        pl.when(unit.cast(pl.Int64, strict=False).is_in(METRES_A_SECOND)).then(1.0).otherwise(KNOT)
    )
    speeds = (pl.col(WIND).cast(pl.Float64, strict=False) * factor).round(6).cast(pl.String)
    return table.with_cells(**table.cells.select(speeds.fill_null(pl.col(WIND))).to_dict())
