"""BADC-CSV, as the Met Office's MIDAS archive writes it: a long header, then rows in UTC."""

import re

import polars as pl

from plar.files.formats.source import Source
from plar.files.tables.options import unreadable
from plar.files.tables.table import Table

TIME, TEMPERATURE, STATION = "ob_time", "air_temperature", "src_id"


def recognises(source: Source) -> bool:
    return re.match(rb"(?i)(sep=.\n)?\W*Conventions\W+G\W+BADC-CSV", source.head) is not None


def read(source: Source) -> Table:
    start, end = (
        re.search(rb'(?im)^"?%s[",;\t ]*$\n?' % mark, source.text)
        for mark in (b"data", b"end[ _]data")
    )
    if start is None:
        raise unreadable(
            "The BADC-CSV file has no line `data`, so it is cut short: fetch it again."
        )
    table = source.table_in(start.end(), end.start() if end else None)
    table = table.spelt(TIME, TEMPERATURE, STATION, "version_num")
    if "version_num" in table.header:  # version 0 is a report as it was before it was corrected
        current = table.cells["version_num"] != "0"
        table = table.only(current.to_numpy()) if current.any() else table
    if not {TIME, TEMPERATURE} <= set(table.header):
        return table.read_as("BADC-CSV", STATION, load_column=[""], timezone="UTC")
    # A station may report one hour in several messages, such as SYNOP and METAR.
    table = table.first_at_each_time([TIME, STATION], pl.col(TEMPERATURE).is_in(["", "NA"]).not_())
    return table.read_as(
        "MIDAS",
        STATION,
        time_column=[TIME],
        load_column=[""],
        temperature_column=TEMPERATURE,
        temperature_unit="C",
        timezone="UTC",
    )
