"""NOAA's Integrated Surface Data: as CSV, in fixed columns, or as ISD-Lite. Times are in UTC."""

import re

import polars as pl

from plar.files.formats.source import Source
from plar.files.tables.table import Table, check_lines, check_size, table_of
from plar.files.values.temperatures import from_tenths

FIXED = re.compile(rb"\d{4}\w{11}\d{12}.[-+]\d{5}[-+]\d{6}.{46}[-+]\d{4}")
LITE = re.compile(rb"\d{4} [ \d]\d [ \d]\d [ \d]\d(?=.{48}$)( +-?\d+){8}$", re.MULTILINE)
CODED = r"^([-+]\d{4}),(\w)$"  # tenths of a degree, and a code for their quality
MISSING, DOUBTED = ["+9999", "-9999"], ["2", "3", "6", "7"]  # suspect or erroneous


def recognises(source: Source) -> bool:
    if FIXED.match(source.head) or LITE.match(source.head):
        return True
    table = source.table.spelt("TMP")
    return table.has("DATE", "TMP") and table.mostly("TMP", re.compile(CODED).match)


def read(source: Source) -> Table:
    in_columns = FIXED.match(source.head) or LITE.match(source.head)
    table = _from_columns(source) if in_columns else source.table.spelt("STATION", "DATE", "TMP")
    tenths, quality = (pl.col("TMP").str.extract(CODED, k) for k in (1, 2))
    sound = ~tenths.is_in(MISSING) & ~quality.is_in(DOUBTED)
    # A station may send two kinds of report for one time. A cell that is no code is a bad row.
    table = table.first_at_each_time(["DATE", "STATION"], sound.fill_null(True))
    degrees = from_tenths(table.cells["TMP"].str.replace(CODED, "${1}"))
    return table.with_cells(TMP=degrees).read_as(
        "NOAA ISD",
        "STATION",
        time_column=["DATE"],
        load_column=[""],
        temperature_column="TMP",
        temperature_unit="C",
        timezone="UTC",
    )


def _from_columns(source: Source) -> Table:
    check_lines(source.text, b"\n")
    check_size(source.text.count(b"\n"), 1)
    lines, cut = pl.DataFrame({"line": source.text.decode().split("\n")}), pl.col("line").str.slice
    if FIXED.match(source.head):
        columns = {"STATION": cut(4, 11), "DATE": cut(15, 12), "TMP": cut(87, 5) + "," + cut(92, 1)}
    else:
        date = pl.concat_str(cut(0, 4), cut(5, 2), cut(8, 2), cut(11, 2)).str.replace_all(" ", "0")
        tenths = cut(13, 6).str.strip_chars()
        sign = pl.when(tenths.str.starts_with("-")).then(pl.lit("-")).otherwise(pl.lit("+"))
        columns = {"DATE": date, "TMP": sign + tenths.str.strip_chars("-").str.zfill(4) + ",1"}
    cells = lines.select(
        **{name: pl.when(pl.col("line") != "").then(each) for name, each in columns.items()}
    )
    return table_of("fixed columns", cells, 1)
