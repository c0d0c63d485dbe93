"""Find the table among a file's first rows: where its header is, and where its data starts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest

from plar.files.tables.cells import has_date, is_number
from plar.files.tables.vocabulary import DEGREES, LOAD_UNIT, TIME

SAMPLE_ROWS, MOST_LINES_ABOVE = 150, 1000
MOST_LOOKALIKES = 20  # lines between a remark that looks like a reading and the real table
Row = Sequence[str]
_NUMBERED_HOURS = {str(hour) for hour in range(10, 24)}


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
        if dates:  # a remark may hold a date too, but seldom a number as well
            return has_date(_cell(row, column)) and any(map(is_number, row))
        return _is_data(row) and len(row) == width and len(row[0]) == len(rows[run[0]][0])

    start = next((k for k in filled if like_the_run(rows[k])), run[0])
    before = [k for k in filled if start <= k < run[0]]
    if 1 < len(before) <= MOST_LOOKALIKES and _starts_anew(rows, start, before[-1], column):
        start = run[0]
    above = [k for k in filled if k < start and _is_header(rows[k], column)]
    if not above:
        header, top, first = [""] * width, start, start
    elif above[-1] - 1 in above and _holds_units(rows[above[-1]], rows[above[-2]], column):
        top, first = above[-2], above[-1] + 1
        pairs = zip_longest(rows[top], rows[above[-1]], fillvalue="")
        header = [f"{name} {unit}" for name, unit in pairs]
    else:
        header, top, first = list(rows[above[-1]]), above[-1], above[-1] + 1
    data_rows = sum(len(each) for each in runs)
    return Layout(_distinct(header), first, list(rows[:top]), data_rows, bool(dates))


def layout_under(header_row: int, rows: Sequence[Row]) -> Layout:
    """By the user's word. `rows` run from the top to some below the header, which may be row 0."""
    body = [[cell.strip() for cell in row] for row in rows[header_row:]]
    header = [cell.strip() for cell in rows[header_row - 1]] if header_row else []
    header = header or [""] * max(map(len, body), default=0)
    dated = any(has_date(cell) for row in body[:20] for cell in row)
    preamble = list(rows[: max(header_row - 1, 0)])
    return Layout(_distinct(header), header_row, preamble, sum(map(_is_data, body)), dated)


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_data(row: Row) -> bool:
    dates = sum(map(has_date, row[:12]))
    return len(row) > 1 and (dates > 0 or sum(map(is_number, row)) >= 2)


def _is_header(row: Row, time_column: int) -> bool:
    if len(row) < 2 or _cell(row, time_column)[:1].isdigit():  # the latter is a broken stamp
        return False
    filled = [cell for cell in row if cell]
    if set(filled) >= _NUMBERED_HOURS:
        return True
    worded = sum(_is_a_name(cell) for cell in filled)
    return 2 * worded >= len(filled) if "" in row else 2 * worded > len(filled)


def _is_a_name(cell: str) -> bool:
    is_an_obis_code = re.fullmatch(r"\d\d?\.\d\d?\.\d", cell)
    return bool(is_an_obis_code) or not (is_number(cell) or has_date(cell))


def _starts_anew(rows: Sequence[Row], start: int, k: int, time_column: int) -> bool:
    """Whether row `k` heads another table than the small one at `start`, which describes it."""
    names_time = _cell(rows[k], time_column) in TIME and _is_header(rows[k], time_column)
    return names_time and rows[k] not in rows[:start]


def _holds_units(row: Row, above: Row, time_column: int) -> bool:
    """Whether the row only adds to the names above it."""
    if not "".join(row).strip("-"):
        return True
    if not any(len(cell) <= 7 and (cell in LOAD_UNIT or cell in DEGREES) for cell in row):
        return False
    time_cell = _cell(row, time_column).lower().strip("-")
    names_no_time = time_cell in ("", "utc") or time_cell[0] in "([" or "yy" in time_cell
    return names_no_time or (len(above) == len(row) and not _cell(above, time_column))


def _distinct(header: Row) -> list[str]:
    names: dict[str, None] = {}
    for k, name in enumerate(header, 1):
        name = " ".join(name.lstrip("#").split())[:200] or f"column {k}"
        while name in names:
            name = f"{name} ({k})"
        names[name] = None
    return list(names)
