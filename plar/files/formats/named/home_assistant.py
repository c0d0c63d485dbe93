"""Home Assistant's history: a row when an entity's state changes, which then holds.

Beyond the days for which states are kept, a row is an hour's statistic instead, stamped at the
hour's start: the mean of power, or a running total as it stood at the hour's end.
"""

from dataclasses import replace

import polars as pl

from plar.files.formats.source import Source
from plar.files.tables import vocabulary as says
from plar.files.tables.options import ambiguous
from plar.files.tables.selection import ask_which, conditions_of
from plar.files.tables.table import Table, check_size

ENTITY, STATE, TIME = "entity_id", "state", "last_changed"
STAMP, FEWEST_STATISTICS = "%Y-%m-%dT%H:%M:%S%.fZ", 3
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
        detail = (
            f"It is unclear whether {doubted[0]} is a load. If it is, set `values=held` for power "
            "that lasts until the next reading, or `values=total` for a running total."
        )
        raise ambiguous("values", detail, ["held", "total"])
    # An entity is named after its device, and then after what it measures.
    measures = [word for each in loads for word in says.words(each).split() if word in MEASURES]
    is_energy = bool(measures) and MEASURES[measures[-1]]
    values = source.options.values or ("total" if is_energy else "held")
    table = _with_statistics_in_place(table, loads, values, source.options.stamp)
    return table.read_as(
        "Home Assistant history",
        ENTITY,
        time_column=[TIME],
        load_column=[columns[each] for each in loads] or [""],
        temperature_column=next(iter(thermal), None),
        values="total" if is_energy else "held",
    )


def _with_statistics_in_place(
    table: Table, loads: list[str], values: str, stamp: str | None
) -> Table:
    """An entity's first rows are statistics for as long as they are exactly on the hour.

    Only the history page's download has any, and it writes milliseconds.
    """
    time = pl.col(TIME).str.to_datetime(STAMP, time_zone="UTC", strict=False, time_unit="ms")
    on_the_hour = (time == time.dt.truncate("1h")) & (
        pl.col(TIME).str.ends_with(".000Z") | bool(stamp)
    )
    stamp = stamp or "start"
    first_state = time.filter(~on_the_hour).min().over(ENTITY)
    hourly = pl.col(ENTITY).is_in(loads) & on_the_hour & (time < first_state).fill_null(True)
    hourly = (hourly & (hourly.sum().over(ENTITY) >= FEWEST_STATISTICS)).fill_null(False)
    hours = {("total", "start"): 1, ("held", "end"): -1}.get((values, stamp), 0)
    moved = time + pl.duration(hours=hours)
    found = table.cells.select(
        hourly=hourly,
        stamps=pl.when(hourly).then(moved.dt.to_string(STAMP)).otherwise(pl.col(TIME)),
        overtaken=(hourly & (moved > first_state)).fill_null(False),
    )
    if not (count := int(found["hourly"].sum())):
        return table
    note = (
        f"{count} rows are hourly statistics, and their timestamps were taken to mark each hour's "
        f"{stamp}. If that is wrong, set `stamp`."
    )
    table = replace(table, notes=(*table.notes, note), used=table.used | {"stamp"})
    return table.with_cells(**{TIME: found["stamps"]}).only(~found["overtaken"].to_numpy())


def _is_electric(entity: str) -> bool:
    if any(entity in each for each in (says.NOT_A_READING, says.NOT_THE_LOAD, says.OTHER_WEATHER)):
        return False
    return any(entity in each for each in (says.LOAD, says.LOAD_UNIT, says.IMPORT, says.TARIFF))
