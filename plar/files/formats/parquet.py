"""Parquet, and frames in memory: tables whose columns have types."""

import io

import polars as pl

from plar.files.tables.table import Table, check_size, table_of


def read_parquet(content: bytes) -> Table:
    lazy = pl.scan_parquet(io.BytesIO(content))
    schema = lazy.collect_schema()
    check_size(lazy.select(pl.len()).collect().item(), len(schema))
    return typed_table("Parquet", lazy)


def typed_table(kind_of_table: str, lazy: pl.LazyFrame) -> Table:
    schema, columns = lazy.collect_schema(), []
    for name, kind in schema.items():
        column = pl.nth(schema.names().index(name))
        if isinstance(kind, pl.Datetime) and kind.time_zone:  # polars' own zone rules can lag
            columns.append(column.dt.convert_time_zone("UTC").dt.to_string("%FT%T%.fZ"))
        elif not kind.is_nested() and kind not in (pl.Binary, pl.Duration):
            columns.append(column.cast(pl.String))
    return table_of(kind_of_table, lazy.select(columns).collect(), 1)
