"""Pick one series from a table that stacks several."""

from collections.abc import Sequence

import polars as pl

from plar.base.errors import Invalid
from plar.files.tables import vocabulary as says
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table
from plar_core.arrays import Ints

MOST_CHOICES, MOST_SIDES = 100, 8


def conditions_of(table: Table, where: Sequence[str]) -> dict[str, list[str]]:
    """The values that are wanted of each column. A header may have a colon of its own."""
    conditions: dict[str, list[str]] = {}
    for condition in where:
        whole = [name for name in table.header if condition.startswith(f"{name}:")]
        name = max(whole, key=len, default=condition.partition(":")[0])
        if name == condition:
            raise ambiguous("where", f"Write `where` as Column:value, not {condition!r}.")
        value = condition[len(name) + 1 :].strip()
        conditions.setdefault(table.named(name, "where"), []).append(value)
    return conditions


def selected(table: Table, where: Sequence[str], notes: list[str]) -> Table:
    conditions = conditions_of(table, table.defaults.get("where", ())) | conditions_of(table, where)
    for name, values in conditions.items():
        cells = table.cells[name]
        if absent := [value for value in values if not (cells == value).any()]:
            raise ask_which(table, name, f"No row has {name}:{absent[0]}")
        table = table.only(cells.is_in(values).to_numpy())
        notes += _other_tariffs(name, values, cells)
    for name in table.keys:
        filled = pl.sum_horizontal(pl.all() != "")  # a remark or a footer fills few cells
        rows = table.only(table.cells.select(filled > filled.median() * 0.6).to_series().to_numpy())
        if name not in conditions and rows.cells[name].n_unique() > 1:
            raise ask_which(rows, name, "The file holds several series")
    for name in table.header:
        if name not in conditions and (drawn := _consumption(table, name)):
            notes.append(
                f"Only the rows whose {name!r} is in {drawn} were read. To read others, set "
                "`where`."
            )
            table = table.only(table.cells[name].is_in(drawn).to_numpy())
    return table


def ask_which(table: Table, name: str, cause: str) -> Invalid:
    values = table.cells[name].unique(maintain_order=True).head(MOST_CHOICES).to_list()
    detail = f"{cause}. Set `where={name}:VALUE`, with one of {values} as the value."
    if any(map(_is_tariff, values)):
        detail += " Repeat the option to combine tariffs that apply at different times."
    return ambiguous("where", detail, [f"{name}:{value}" for value in values])


def stacked(table: Table, places: Ints, times: Ints, taken: Sequence[str]) -> Invalid:
    """For the rows at those places, whose times repeat: the column that best tells them apart."""
    cause, told_apart = "Most timestamps appear more than once", {}
    for name in [name for name in table.header if name not in taken]:
        cells = table.cells[name].gather(places)
        if 1 < (count := cells.n_unique()) <= len(cells) / 2:
            pairs = pl.DataFrame({"time": times, "cell": cells}).n_unique()
            # A column with more values than it takes to tell the rows apart holds readings.
            if count <= max(4 * len(times) / pl.Series(times).n_unique(), MOST_SIDES):
                told_apart[name] = pairs, not table.is_numeric(name), -count
    best = max(told_apart, key=told_apart.__getitem__, default=None)
    if best and told_apart[best][0] > 1.3 * pl.Series(times).n_unique():
        return ask_which(table, best, cause)
    if len(names := [name for _, name in table.members]) > 1:
        return ambiguous("sheet", f"{cause}. Set `sheet` to one of {names[:50]}.", names[:100])
    remedy = "set `time_column` once for the date column and once for the hour column"
    return ambiguous(
        "time_column", f"{cause}: {remedy}, or keep only one series in the file.", table.header
    )


def _consumption(table: Table, name: str) -> list[str]:
    """The values for what was drawn, if a column's others are for what was fed in or forecast."""
    first = table.cells[name][0]
    if not (_is_something_else(first) or _is_drawn(first)):
        return []
    values = table.cells[name].unique(maintain_order=True).head(MOST_SIDES + 1).to_list()
    drawn = [value for value in values if not _is_something_else(value)]
    two_sided = len(drawn) < len(values) <= MOST_SIDES and all(map(_is_drawn, drawn))
    return drawn if two_sided else []


def _is_something_else(value: str) -> bool:
    return value in says.NOT_THE_LOAD or value in says.NOT_A_READING


def _is_drawn(value: str) -> bool:
    return value in says.LOAD or value in says.IMPORT


def _is_tariff(value: str) -> bool:
    return value in says.TARIFF


def _other_tariffs(name: str, chosen: list[str], cells: pl.Series) -> list[str]:
    families = {says.without_tariff(value) for value in chosen if _is_tariff(value)}
    others = [
        value
        for value in (cells.unique(maintain_order=True).head(MOST_CHOICES) if families else ())
        if value not in chosen and says.without_tariff(value) in families
    ]
    return [
        f"The rows of another tariff were left out. To include them, add `where={name}:{v}`."
        for v in others
    ]
