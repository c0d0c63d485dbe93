"""Totals and their parts. A tree may reach beyond the caller's scope, which is never named."""

from collections.abc import Callable

from sqlalchemy import Connection, bindparam, delete, insert, select

from plar.base.errors import Conflict, Invalid
from plar.readings.totals import check_alike, tree_of
from plar.settings.series import SeriesSettings
from service.base.database import TREES_LOCK, take_turn
from service.series import store
from service.series.store import Series
from service.series.tables import parts
from service.series.tables import series as table
from service.web.caller import caller, out_of_scope

_TOTALS = (
    select(table)
    .join(parts, parts.c.total_key == table.c.key)
    .where(parts.c.part_key == bindparam("part"))
    .order_by(table.c.id)
)
_WITH_A_STEP = (
    select(table)
    .join(parts, parts.c.part_key == table.c.key)
    .where(parts.c.total_key == bindparam("total"), table.c.key != bindparam("but"))
    .where(table.c.settings["step"].as_string().is_not(None))
    .limit(1)
)


def totals_of(connection: Connection, series: Series) -> list[Series]:
    return [Series.of(row) for row in connection.execute(_TOTALS, {"part": series.key})]


def parts_of(connection: Connection, total: Series) -> list[Series]:
    query = select(table).join(parts, parts.c.part_key == table.c.key).order_by(table.c.id)
    return [
        Series.of(row) for row in connection.execute(query.where(parts.c.total_key == total.key))
    ]


def tree(
    connection: Connection, root: Series, shown: Callable[[str], str] | None = None
) -> dict[str, Series]:
    """The series and all under it, each before its parts."""
    found = {root.id: root}

    def settings_of(series_id: str) -> SeriesSettings:
        series = found[series_id]
        if series.settings.parts:
            found.update(
                {each.id: each for each in parts_of(connection, series) if each.id not in found}
            )
        return series.settings

    return {
        name: found[name] for name in tree_of(root.id, settings_of, shown or caller.get().shown)
    }


def visible_tree(connection: Connection, root: Series) -> dict[str, Series]:
    if not all(map(caller.get().sees, found := tree(connection, root))):
        raise out_of_scope("all the parts of that total")
    return found


def above(connection: Connection, series: Series) -> dict[int, list[Series]]:
    """By key, the totals of that series and of every total over it, from the lowest up."""
    found, waiting = dict[int, list[Series]](), [series]
    for each in waiting:
        if each.key not in found:
            found[each.key] = totals_of(connection, each)
            waiting += found[each.key]
    return found


def check_edit(connection: Connection, series: Series) -> None:
    """Store its `parts`, and check that every tree that it belongs to adds up.

    Such edits take turns, or two could make a cycle together. They lock no other series.
    """
    take_turn(connection, TREES_LOCK)
    keys = select(table.c.id, table.c.key).where(table.c.id.in_(series.settings.parts))
    by_name = {row.id: row.key for row in connection.execute(keys)}
    if unknown := [name for name in series.settings.parts if name not in by_name]:
        detail = f"There is no series {unknown[0]!r}: create it before its total."
        raise Invalid("unknown_part", detail)
    connection.execute(delete(parts).filter_by(total_key=series.key))
    if rows := [{"total_key": series.key, "part_key": key} for key in by_name.values()]:
        connection.execute(insert(parts), rows)
    tree(connection, series)
    totals = above(connection, series)
    for key, its_totals in totals.items():
        if key != series.key and not its_totals:
            tree(connection, store.get(connection, key))


def check_step(connection: Connection, series: Series) -> None:
    """That its first readings' step suits its trees, at a cost that does not grow with them."""
    if series.settings.parts:
        return check_edit(connection, series)
    others = [total for totals in above(connection, series).values() for total in totals]
    for total in list(others):
        others += map(
            Series.of, connection.execute(_WITH_A_STEP, {"total": total.key, "but": series.key})
        )
    return check_alike({each.id: each.settings for each in (series, *others)}, caller.get().shown)


def check_unused(connection: Connection, series: Series) -> None:
    take_turn(connection, TREES_LOCK)
    if totals := totals_of(connection, series):
        detail = (
            f"It is a part of {caller.get().shown(totals[0].id)}: take it out of `parts` first."
        )
        raise Conflict("part_in_use", detail)
