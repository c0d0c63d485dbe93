"""EIA-930, from its six-month files, its workbooks or its API. Each stamp ends an hour, in UTC."""

from plar.files.formats.source import Source
from plar.files.tables.table import Table

AREAS = ("Balancing Authority", "Sub-Region", "BA", "Region", "respondent", "subba")
# The time, the demand, and a column that only this layout has.
LAYOUTS = (
    ("UTC Time at End of Hour", "Demand (MW)", "Balancing Authority"),
    ("UTC time", "Demand", "Local date"),
    ("UTC time", "D", "Local date"),
    ("period", "value", "respondent"),
    ("period", "value", "subba"),
)


def recognises(source: Source) -> bool:
    return any(source.table.has(*layout) for layout in LAYOUTS)


def read(source: Source) -> Table:
    table = source.table
    time, demand, _ = next(layout for layout in LAYOUTS if table.has(*layout))
    if "T" not in table.cells[table.named(time, "time_column")][0] and time == "period":
        return table.read_as("EIA-930", *AREAS, "type", "timezone", load_column=[demand])  # by day
    # The API stacks demand with its forecast, generation and interchange.
    where = ["type:D"] if "type" in table.header else []
    return table.read_as(
        "EIA-930",
        *AREAS,
        "fueltype",
        time_column=[time],
        load_column=[demand],
        timezone="UTC",
        stamp="end",
        date_order="mdy",
        decimal=".",
        where=where,
    )
