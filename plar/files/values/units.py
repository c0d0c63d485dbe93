"""Units of load: which one a file states, and how it converts to the series'."""

import re
from itertools import pairwise

import numpy as np

from plar.files.tables import vocabulary as says
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table
from plar.settings.series import SeriesSettings
from plar.settings.units import UNIT, Unit, parse_unit
from plar.time.clock import HOUR
from plar_core.arrays import Floats

IN_A_HEADER = re.compile(rf"(?<![a-z0-9]){UNIT}(?![a-z0-9/])")
UNIT_COLUMN = says.Meaning("units? unite einheit eenheid uom unidad")


def stated_unit(table: Table, name: str) -> Unit | None:
    """In the header, else after the values, else in a column of units or a line above."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[kMG]?Wh?\b)", " ", name)
    for text in (spaced, *table.sample(name)[:1]):
        if found := list(IN_A_HEADER.finditer(text.lower().lstrip("0123456789.,- "))):
            as_written = re.search(re.escape(found[-1][0]), text, re.IGNORECASE)
            return parse_unit(as_written[0] if as_written else found[-1][0])
    cells = [table.cells[each][0] for each in table.header if each in UNIT_COLUMN]
    return next(filter(None, map(parse_unit, cells)), None) or unit_above(table)


def unit_above(table: Table) -> Unit | None:
    lines = (re.split(r"[:=]", ":".join(filter(None, row)), maxsplit=1) for row in table.preamble)
    beside = [line[1] for line in lines if len(line) > 1 and line[0] in UNIT_COLUMN]
    below = [
        cell
        for labels, cells in pairwise(table.preamble)
        for label, cell in zip(labels, cells, strict=False)
        if label in UNIT_COLUMN
    ]
    return next(filter(None, map(parse_unit, beside + below)), None)


def read_in(option: str | None, assumed: Unit | None, settings: SeriesSettings) -> Unit | None:
    """That of `load_unit`. A log is `assumed` to be of power or of energy, as its kind says."""
    if not option:
        return assumed
    if (unit := parse_unit(option)) is None:
        choices = [prefix + each for each in ("W", "Wh") for prefix in ("", "k", "M", "G")]
        detail = f"{option!r} is not a unit of load. Set `load_unit` to one of {choices}."
        raise ambiguous("load_unit", detail, choices)
    if parse_unit(settings.unit) is None:
        detail = (
            f"Readings cannot be converted to {settings.unit!r}. Set the series' `unit` to a "
            "standard unit such as kW."
        )
        raise ambiguous("unit", detail)
    if assumed and unit.is_energy != assumed.is_energy:
        wanted = (
            "kWh for a running total"
            if assumed.is_energy
            else "kW for power that lasts until the next reading"
        )
        raise ambiguous("load_unit", f"Set `load_unit` to a unit such as {wanted}.")
    return unit


def factor(unit: Unit, seconds: Floats, step_seconds: Floats, settings: SeriesSettings) -> Floats:
    """From readings that cover so many seconds each, to what the series averages or adds up."""
    ours = settings.measure
    power = unit.watts / ours.watts * (HOUR / seconds if unit.is_energy else np.ones(len(seconds)))
    if not ours.is_energy:
        return power
    return power * (seconds if settings.quantity == "energy" else step_seconds) / HOUR
