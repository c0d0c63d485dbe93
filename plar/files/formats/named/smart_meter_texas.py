"""Smart Meter Texas: quarter-hours on Central Time, with what was fed in on rows of its own."""

from plar.files.formats.source import Source
from plar.files.tables.table import Table

TIME, LOAD = ["USAGE_DATE", "USAGE_START_TIME"], "USAGE_KWH"


def recognises(source: Source) -> bool:
    return source.table.has("ESIID", *TIME, LOAD)


def read(source: Source) -> Table:
    return source.table.read_as(
        "Smart Meter Texas",
        "ESIID",
        time_column=TIME,
        load_column=[LOAD],
        timezone="America/Chicago",
        date_order="mdy",
    )
