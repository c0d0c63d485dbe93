"""Totals and their parts. A tree may reach beyond the caller's scope, which is never named."""

from sqlalchemy import Connection, bindparam, delete, insert, select

from plar.base.errors import Conflict, Invalid
from plar.readings.totals import tree_of
from plar.settings.series import SeriesSettings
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


def totals_of(connection: Connection, series: Series) -> list[Series]:
    return [Series.of(row) for row in connection.execute(_TOTALS, {"part": series.key})]


def parts_of(connection: Connection, total: Series) -> list[Series]:
    query = select(table).join(parts, parts.c.part_key == table.c.key).order_by(table.c.id)
    return [
        Series.of(row) for row in connection.execute(query.where(parts.c.total_key == total.key))
    ]


def tree(connection: Connection, root: Series) -> dict[str, Series]:
    """The series and all under it, each before its parts."""
    found = {root.id: root}

    def settings_of(series_id: str) -> SeriesSettings:
        series = found[series_id]
        if series.settings.parts:
            found.update(
                {each.id: each for each in parts_of(connection, series) if each.id not in found}
            )
        return series.settings

    return {name: found[name] for name in tree_of(root.id, settings_of, caller.get().shown)}


def visible_tree(connection: Connection, root: Series) -> dict[str, Series]:
    if not all(map(caller.get().sees, found := tree(connection, root))):
        raise out_of_scope("all the parts of that total")
    return found


def top_of(connection: Connection, series: Series) -> Series:
    """Its highest total, as far as that is one, and all of it is the caller's."""
    while len(totals := totals_of(connection, series)) == 1:
        if caller.get().patterns and not all(map(caller.get().sees, tree(connection, totals[0]))):
            break
        series = totals[0]
    return series


def set_parts(connection: Connection, total: Series) -> None:
    """From its settings. Parts are locked, so that two requests cannot make a cycle together."""
    rows = []
    for name in sorted(total.settings.parts):
        if (part := store.find_for_the_service(connection, name, lock=True)) is None:
            raise Invalid(
                "unknown_part", f"There is no series {name!r}: create it before its total."
            )
        rows.append({"total_key": total.key, "part_key": part.key})
    connection.execute(delete(parts).filter_by(total_key=total.key))
    if rows:
        connection.execute(insert(parts), rows)


def check(connection: Connection, series: Series) -> None:
    """That every tree it belongs to adds up, as it is now stored."""
    tree(connection, series)
    waiting, seen = totals_of(connection, series), {series.key}
    for total in waiting:
        if total.key not in seen:
            seen.add(total.key)
            waiting += (above := totals_of(connection, total))
            if not above:
                tree(connection, total)


def check_unused(connection: Connection, series: Series) -> None:
    if totals := totals_of(connection, series):
        detail = (
            f"It is a part of {caller.get().shown(totals[0].id)}: take it out of `parts` first."
        )
        raise Conflict("part_in_use", detail)
