"""Small tables, as a notebook shows an object."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

MOST_ROWS = 12


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    shown = list(islice(rows, MOST_ROWS + 1))
    if len(shown) > MOST_ROWS:
        shown[-1] = ["…"] * len(header)
    lines = [_row("th", header), *(_row("td", each) for each in shown)]
    return f"<table><caption>{escape(caption)}</caption>{''.join(lines)}</table>"


def _row(tag: str, cells: Sequence[object]) -> str:
    texts = ("" if c is None else f"{c:.4g}" if isinstance(c, float) else str(c) for c in cells)
    return f"<tr>{''.join(f'<{tag}>{escape(each)}</{tag}>' for each in texts)}</tr>"
