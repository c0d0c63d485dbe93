"""Find the table among a file's first rows: where its header is, and where its data starts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from service.files.cells import has_date, is_number
from service.files.vocabulary import DEGREES, LOAD_UNIT

SAMPLE_ROWS = 150
Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    header: list[str]
    first: int  # the index of the first row below the header
    preamble: list[Row]
    data_rows: int  # in the sample, by which separators are compared
    dated: bool


def find_layout(rows: Sequence[Row]) -> Layout | None:
    rows = [[cell.strip() for cell in row] for row in rows]
    filled = [k for k, row in enumerate(rows) if any(row)]
    runs = [list(run) for is_data, run in groupby(filled, lambda k: _is_data(rows[k])) if is_data]
    if not runs:
        return None
    run = max(reversed(runs), key=len)
    dates = Counter(c for k in run[:20] for c, cell in enumerate(rows[k]) if has_date(cell))
    column = dates.most_common(1)[0][0] if dates else 0
    width = max(len(rows[k]) for k in run)

    def like_the_run(row: Row) -> bool:
        if dates:
            return len(row) > column and has_date(row[column]) and (column == 0 or _is_data(row))
        return _is_data(row) and len(row) == width and len(row[0]) == len(rows[run[0]][0])

    start = next((k for k in filled if like_the_run(rows[k])), run[0])
    above = [k for k in filled if k < start and _is_header(rows[k], column)]
    if not above:
        header, first, top = [""] * width, start, start
    else:
        header, first, top = list(rows[above[-1]]), above[-1] + 1, above[-1]
        if top - 1 in above and _holds_units(header, column):
            top -= 1
            names = [*rows[top], *[""] * len(header)]
            header = [f"{name} {unit}".strip() for name, unit in zip(names, header, strict=False)]
    data_rows = sum(len(each) for each in runs)
    return Layout(_distinct(header), first, list(rows[:top]), data_rows, bool(dates))


def _is_data(row: Row) -> bool:
    dates = sum(map(has_date, row[:12]))
    return len(row) > 1 and (dates > 0 or sum(map(is_number, row)) >= 2)


def _is_header(row: Row, time_column: int) -> bool:
    cells = [cell for cell in row if cell]
    broken_stamp = len(row) > time_column and row[time_column][:1].isdigit()
    worded = [cell for cell in cells if not is_number(cell) and not has_date(cell)]
    return len(row) > 1 and not broken_stamp and 2 * len(worded) > len(cells) - (cells != row)


def _holds_units(row: Row, time_column: int) -> bool:
    def is_unit(cell: str) -> bool:
        return len(cell) <= 7 and (cell in LOAD_UNIT or cell in DEGREES)

    time_cell = row[time_column] if len(row) > time_column else ""
    unnamed = not time_cell.strip("-") or time_cell[0] in "([" or "yy" in time_cell.lower()
    dashes = not "".join(row).strip("-")
    return dashes or (any(map(is_unit, row)) and (unnamed or time_cell.upper() == "UTC"))


def _distinct(header: Row) -> list[str]:
    names: list[str] = []
    for k, name in enumerate(header, 1):
        name = " ".join(name.lstrip("#").split())[:200] or f"column {k}"
        names.append(f"{name} ({k})" if name in names else name)
    return names
