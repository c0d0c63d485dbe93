"""JSON at any depth: records, rows, parallel arrays, or values keyed by their times."""

import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from plar.base.errors import TooLarge
from plar.files.tables.cells import has_date
from plar.files.tables.layout import Row
from plar.files.tables.options import MOST_COLUMNS, MOST_DEPTH, ambiguous, too_deep, unreadable
from plar.files.tables.table import NO_TABLE, Table, check_lines, check_size, table_of
from plar.readings.batches import MOST_JSON_BYTES

Record = dict[str, Any]
EPOCH = re.compile(r"1\d{9}(\d{3})?(\.\d+)?")
COLUMN_NAMES = ("columns", "column_names", "fields", "header", "headers")


def is_json(text: bytes) -> bool:
    return re.match(rb'\s*(\[\s*)*+(\{\s*["}]|(?<=\[)["\d])|\s*(\[\s*){2}', text[:1000]) is not None


def read_json(text: bytes, wanted: str | None) -> Table:
    check_lines(text, b'"', b",")  # it may be all on one line
    if _is_flat(text):
        try:
            return _flat(text)
        except pl.exceptions.PolarsError:  # such as a column of both numbers and words
            pass
    if len(text) > MOST_JSON_BYTES:
        raise TooLarge(
            "file_too_large", "Nested JSON may be at most 64 MB. Split the file, or use CSV."
        )
    root, tables = _parse(text), defaultdict[str, list[Record]](list)
    # An issue time above the points is that of each.
    issued = {k: v for k, v in _scalars(root).items() if k == "issued_at"}
    _collect(root, "", issued, tables, 0)
    if not tables and isinstance(root, dict):  # a lone record
        tables[""] = [_flattened(root, 0)]
    path, notes = _choose({path: rows for path, rows in tables.items() if _is_timed(rows)}, wanted)
    names = dict.fromkeys(name for row in tables[path] for name in row)
    check_size(len(tables[path]), len(names))
    columns = {
        _text(name) or "value": [_text(row.get(name)) for row in tables[path]] for name in names
    }
    cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    table = table_of(f"JSON{path and f', {path}'}", cells, 1, list(_remarks(root, path)))
    return replace(table, notes=tuple(notes), used=frozenset({"sheet"}))


def _is_flat(text: bytes) -> bool:
    """Records of plain values, which polars reads far more quickly."""
    in_an_array = text.lstrip().startswith(b"[")
    nested = text.count(b"[") > in_an_array or re.search(rb"\{[^{}]*+\{", text)
    return not nested and (in_an_array or text.count(b"{") > 1)


def _flat(text: bytes) -> Table:
    names = set()
    for count, name in enumerate(re.finditer(rb'"[^"]*+"(?=\s*:)', text)):
        names.add(name[0])
        if count % MOST_COLUMNS == 0:
            check_size(0, len(names))
    check_size(text.count(b"{"), len(names))
    read = pl.read_json if text.lstrip().startswith(b"[") else pl.read_ndjson
    return table_of(
        "JSON records", read(io.BytesIO(text), infer_schema_length=None).cast(pl.String), 1
    )


def _parse(text: bytes) -> Any:
    """One document, or one on each line. Numbers stay as they were written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    source, documents, at, space = text.decode().rstrip(), [], 0, re.compile(r"\s*")
    try:
        while at < len(source):
            document, at = decoder.raw_decode(source, space.match(source, at).end())  # type: ignore[union-attr]
            documents.append(document)
    except RecursionError:
        raise too_deep() from None
    except json.JSONDecodeError as error:
        raise unreadable(f"The JSON is cut short or damaged: export it again. ({error})") from None
    return documents[0] if len(documents) == 1 else documents


def _collect(
    node: Any, path: str, above: Record, tables: dict[str, list[Record]], depth: int
) -> None:
    """Add the rows under a node to the table at their path, with the fields above them."""
    if depth > MOST_DEPTH:
        raise too_deep()
    if isinstance(node, list):
        _add(tables, path, above, _rows(node, None))
        for item in node:
            if isinstance(item, dict):
                fields = _flattened(item, depth)
                _add(tables, path, above, [fields])
                if any(isinstance(each, list | dict) for each in item.values()):
                    _collect(item, path, above | fields, tables, depth + 1)
            elif isinstance(item, list) and not _is_plain(item):
                _collect(item, path, above, tables, depth + 1)
    elif isinstance(node, dict):
        if rows := _keyed_by_time(node, depth) or _named_rows(node) or _parallel(node):
            _add(tables, path, above, rows)
            return
        for key, item in node.items():
            if isinstance(item, list | dict):
                item = _with_units(item, node.get(f"{key}_units"))
                _collect(item, f"{path}.{key}".lstrip("."), above, tables, depth + 1)


def _add(tables: dict[str, list[Record]], path: str, above: Record, rows: list[Record]) -> None:
    if rows:
        check_size(len(tables[path]) + len(rows), len(above) + len(rows[0]))
        # A field of the row's own hides one of that name above it.
        tables[path] += [above | row for row in rows] if above else rows


def _is_plain(items: Any) -> bool:
    return isinstance(items, list) and not any(isinstance(each, list | dict) for each in items)


def _is_time(value: Any) -> bool:
    return isinstance(value, str) and bool(has_date(value) or EPOCH.fullmatch(value))


def _is_timed(rows: list[Record]) -> bool:
    return any(_is_time(value) or name.lower() == "year" for name, value in rows[-1].items())


def _scalars(node: Any) -> Record:
    items = node.items() if isinstance(node, dict) else ()
    return {key: value for key, value in items if not isinstance(value, list | dict)}


def _flattened(record: Record, depth: int) -> Record:
    if depth > MOST_DEPTH:
        raise too_deep()
    fields = _scalars(record)
    for key, value in record.items() if len(fields) < len(record) else ():
        if isinstance(value, dict) and not any(map(_is_time, list(value)[:1])):
            fields |= {f"{key}.{name}": v for name, v in _flattened(value, depth + 1).items()}
    return fields


def _rows(items: list[Any], names: list[Any] | None) -> list[Record]:
    """From arrays of plain values, of which the first may be a header."""
    if not items or not all(map(_is_plain, items)):
        return []
    if names is None and not any(map(_is_time, items[0])):
        names, items = items[0], items[1:]
    names = names or [f"column {k + 1}" for k in range(max(map(len, items), default=0))]
    return [dict(zip(map(_text, names), item, strict=False)) for item in items]


def _named_rows(node: Record) -> list[Record]:
    """Rows beside a list of their columns' names, and perhaps an index, as data frames write."""
    names = next((node[key] for key in COLUMN_NAMES if _is_plain(node.get(key))), None)
    lists = (each for each in node.values() if names and isinstance(each, list))
    rows = next(filter(None, (_rows(each, names) for each in lists)), [])
    if (
        _is_plain(index := node.get("index"))
        and index
        and len(index) == len(rows)
        and _is_time(index[0])
    ):
        return [{"time": time} | row for time, row in zip(index, rows, strict=True)]
    return rows


def _parallel(node: Record) -> list[Record]:
    """Arrays as long as one of times: its neighbours, and those a level below them."""
    arrays = {key: each for key, each in node.items() if each and _is_plain(each)}
    length = max((len(each) for each in arrays.values() if _is_time(each[0])), default=0)
    for key, item in node.items() if length else ():
        if isinstance(item, dict):
            arrays |= {f"{key}.{name}": each for name, each in item.items() if _is_plain(each)}
        elif isinstance(item, list):
            for named in (each for each in item if isinstance(each, dict) and "name" in each):
                arrays |= {_text(named["name"]): each for each in named.values() if _is_plain(each)}
    columns = {name: each for name, each in arrays.items() if len(each) == length}
    if len(columns) < 2:
        return []
    check_size(length, len(columns))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _keyed_by_time(node: Record, depth: int) -> list[Record]:
    """{time: value}, {time: record}, or {column: {time: value}}."""
    if node and _is_time(next(iter(node))) and not isinstance(next(iter(node.values())), list):
        return [
            {"time": time} | (_flattened(each, depth) if isinstance(each, dict) else {"": each})
            for time, each in node.items()
        ]
    rows: dict[str, Record] = {}
    for name, column in node.items():
        if isinstance(column, dict) and any(map(_is_time, list(column)[:1])):
            for time, value in _scalars(column).items():
                rows.setdefault(time, {"time": time})[name] = value
    return list(rows.values())


def _with_units(item: Any, units: Any) -> Any:
    if not (isinstance(item, dict) and isinstance(units, dict)):
        return item
    return {f"{k} ({units[k]})" if k in units and k != "time" else k: v for k, v in item.items()}


def _choose(tables: dict[str, list[Record]], wanted: str | None) -> tuple[str, list[str]]:
    """The one asked for, or the one that is far longer than any other."""
    if not tables:
        raise unreadable(NO_TABLE)
    if wanted in tables:
        return wanted, []
    best, *others = sorted(tables, key=lambda path: (-len(tables[path]), len(path)))
    # A record's small lists, such as its weather codes, repeat the record.
    others = [path for path in others if not (path.startswith(best) or best.startswith(path))]
    if wanted is None and not (others and 2 * len(tables[others[0]]) > len(tables[best])):
        return best, [
            f"The table {best!r} was read. To read another, set `sheet` to one of {others[:10]}."
        ] * bool(others)
    choices = [best, *others][:50]
    raise ambiguous(
        "sheet", f"The JSON holds several tables. Set `sheet` to one of {choices}.", choices
    )


def _remarks(root: Any, path: str) -> Iterator[Row]:
    """The plain fields on the way to a table, which may give its clock."""
    node = root[0] if isinstance(root, list) and root else root
    for key in [*path.split("."), ""]:
        for name, value in list(_scalars(node).items())[:100]:
            if not _is_time(name):
                yield [name, _text(value)]
        node = node.get(key) if isinstance(node, dict) else None


def _text(value: Any) -> str:
    """JSON can spell half a surrogate pair, which no table can hold."""
    if value is None or isinstance(value, list | dict):
        return ""
    return (
        value
        if isinstance(value, str) and value.isascii()
        else str(value).encode(errors="replace").decode()
    )
