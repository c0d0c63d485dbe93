"""Any frame as polars, and back. pandas stays optional, and pyarrow is never needed."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import narwhals as nw
import polars as pl

from plar.base import forks
from plar.base.errors import Invalid
from plar_core.arrays import Ints

DataFrame: TypeAlias = Any  # of pandas or of polars
Backend: TypeAlias = Literal["pandas", "polars"]
ID, TIME_NAMES = "unique_id", ("timestamp", "ds")


def is_frame(given: object) -> bool:
    return isinstance(given, pl.DataFrame) or nw.dependencies.is_pandas_dataframe(given)


def backend_of(frame: DataFrame) -> Backend:
    of_pandas = nw.dependencies.is_pandas_dataframe(frame) or nw.dependencies.is_pandas_series(
        frame
    )
    return "pandas" if of_pandas else "polars"


def to_polars(frame: DataFrame, id_column: str = ID) -> pl.DataFrame:
    """A pandas index that holds times or ids becomes a column. A pandas Series is of loads."""
    forks.check()
    if nw.dependencies.is_pandas_series(frame):
        frame = frame.to_frame("load")
    if not is_frame(frame):
        remedy = "give a pandas or polars DataFrame; `plar.read` makes one from a file"
        raise Invalid("invalid_frame", f"This is a {type(frame).__name__}: {remedy}.")
    if isinstance(frame, pl.DataFrame):
        return frame
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        raise Invalid("invalid_frame", "Two columns have the same name: keep one.")
    is_times = frame.index.inferred_type in ("datetime64", "datetime", "date")
    if is_times and not {*TIME_NAMES} & {*frame.columns}:
        frame = frame.rename_axis("timestamp")
    wanted = {*TIME_NAMES, id_column} - {*frame.columns}
    frame = frame.reset_index([name for name in frame.index.names if name in wanted])
    return pl.DataFrame(
        [_column(each) for each in nw.from_native(frame, eager_only=True).iter_columns()]
    )


def _column(column: nw.Series[Any]) -> pl.Series:
    if isinstance(column.dtype, nw.Datetime):
        if column.dtype.time_zone is None:
            return pl.Series(column.name, column.cast(nw.Datetime("us")).to_numpy())
        in_utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return _on_the_clock(_column(in_utc).dt.replace_time_zone("UTC"), column.dtype.time_zone)
    if column.dtype.is_integer() and not column.null_count():  # as an id may be
        return pl.Series(column.name, column.cast(nw.Int64).to_numpy())
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        return pl.Series(column.name, column.cast(nw.Float64).to_numpy(), nan_to_null=True)
    cells = zip(column.to_list(), column.is_null().to_list(), strict=True)
    return pl.Series(column.name, [None if null else str(cell) for cell, null in cells], pl.String)


def to_backend(frame: pl.DataFrame, backend: Backend) -> DataFrame:
    if backend == "polars":
        return frame
    import pandas as pd

    def column(values: pl.Series) -> Any:
        if isinstance(values.dtype, pl.Datetime):
            times = pd.Series(values.dt.epoch("us").to_numpy().astype("datetime64[us]"))
            return times.dt.tz_localize("UTC").dt.tz_convert(values.dtype.time_zone)
        return values.to_numpy() if values.dtype.is_numeric() else values.to_list()

    return pd.DataFrame({each.name: column(each) for each in frame})


def times_in(zone: str, instants: Ints | Sequence[int]) -> pl.Series:
    forks.check()
    times = (pl.Series(instants, dtype=pl.Int64) * 10**6).cast(pl.Datetime("us", "UTC"))
    return _on_the_clock(times, zone)


def _on_the_clock(times: pl.Series, zone: str) -> pl.Series:
    try:
        return times.dt.convert_time_zone(zone)
    except pl.exceptions.ComputeError:  # its list of zones can lag tzdata's
        return times


def zone_name(frame: DataFrame, column: str) -> str | None:
    """That of a column of times, or of a pandas index, as its own library names it."""
    if isinstance(frame, pl.DataFrame):
        return getattr(frame.schema.get(column), "time_zone", None)
    times = frame[column] if column in getattr(frame, "columns", ()) else frame.index
    if column in getattr(times, "names", ()):
        times = times.get_level_values(column)
    return str(zone) if (zone := getattr(times.dtype, "tz", None)) else None
