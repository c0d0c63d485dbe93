"""Home Assistant's history: a row when an entity's state changes, which then holds."""

from dataclasses import replace

import polars as pl

from plar.files.formats.source import Source
from plar.files.tables import vocabulary as says
from plar.files.tables.selection import conditions_of
from plar.files.tables.table import Table, check_size

ENTITY, STATE, TIME = "entity_id", "state", "last_changed"


def recognises(source: Source) -> bool:
    return {ENTITY, STATE, TIME} <= set(source.table.header)


def read(source: Source) -> Table:
    table = source.table
    # The API may name an entity on its first row only.
    table = table.with_cells(
        **{ENTITY: table.cells[ENTITY].replace("", None).forward_fill().fill_null("")}
    )
    chosen = conditions_of(table, source.options.where).get(ENTITY) or [table.cells[ENTITY][0]]
    chosen = list(dict.fromkeys(chosen))
    columns = dict.fromkeys(chosen, STATE)
    if len(chosen) > 1:  # such as two tariffs, or three phases, to be added up
        check_size(len(table.rows), len(chosen))
        states = {
            each: pl.when(pl.col(ENTITY) == each).then(STATE).otherwise(pl.lit(""))
            for each in chosen
        }
        table, columns = (
            replace(table, cells=table.cells.with_columns(**states)),
            {each: each for each in chosen},
        )
    thermal = [columns[each] for each in chosen if each in says.TEMPERATURE]
    loads = [each for each in chosen if each not in says.TEMPERATURE]
    if (
        any(each in says.OTHER_WEATHER and each not in says.LOAD for each in loads)
        and not source.options.load_column
    ):
        loads = []
    is_energy = any(
        word in ("energy", "kwh") for each in loads for word in says.words(each).split()
    )
    return table.read_as(
        "Home Assistant history",
        ENTITY,
        time_column=[TIME],
        load_column=[columns[each] for each in loads] or [""],
        temperature_column=next(iter(thermal), None),
        values="total" if is_energy else "held",
    )
