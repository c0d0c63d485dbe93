"""Home Assistant's history: a row when an entity's state changes, which then holds."""

from dataclasses import replace

import polars as pl

from plar.files.formats.source import Source
from plar.files.tables import vocabulary as says
from plar.files.tables.options import ambiguous
from plar.files.tables.selection import ask_which, conditions_of
from plar.files.tables.table import Table, check_size

ENTITY, STATE, TIME = "entity_id", "state", "last_changed"
MEASURES = {"energy": True, "kwh": True, "power": False, "w": False}  # whether it is a total


def recognises(source: Source) -> bool:
    return source.table.has(ENTITY, STATE, TIME)


def read(source: Source) -> Table:
    table = source.table.spelt(ENTITY, STATE, TIME)
    # The API may name an entity on its first row only.
    table = table.with_cells(
        **{ENTITY: table.cells[ENTITY].replace("", None).forward_fill().fill_null("")}
    )
    named = conditions_of(table, source.options.where).get(ENTITY, [])
    chosen = list(dict.fromkeys(named)) or table.cells[ENTITY].unique().to_list()
    if len(chosen) > 1 and not named:
        raise ask_which(table, ENTITY, "The file holds several entities")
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
    vouched = source.options.load_column or source.options.values or source.options.load_unit
    if not vouched and (doubted := [each for each in loads if not _is_electric(each)]):
        detail = f"{doubted[0]} may or may not be a load: if it is, give `values`, held or total."
        raise ambiguous("values", detail, ["held", "total"])
    # An entity is named after its device, and then after what it measures.
    measures = [word for each in loads for word in says.words(each).split() if word in MEASURES]
    is_energy = bool(measures) and MEASURES[measures[-1]]
    return table.read_as(
        "Home Assistant history",
        ENTITY,
        time_column=[TIME],
        load_column=[columns[each] for each in loads] or [""],
        temperature_column=next(iter(thermal), None),
        values="total" if is_energy else "held",
    )


def _is_electric(entity: str) -> bool:
    if any(entity in each for each in (says.NOT_A_READING, says.NOT_THE_LOAD, says.OTHER_WEATHER)):
        return False
    return any(entity in each for each in (says.LOAD, says.LOAD_UNIT, says.IMPORT, says.TARIFF))
