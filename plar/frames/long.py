"""Many series in one long frame, each row with its series' id."""

from collections.abc import Hashable, Mapping
from typing import Any

import polars as pl

from plar.base.errors import Invalid
from plar.frames.convert import ID, DataFrame, to_polars


def id_column_of(frame: DataFrame, given: str | None) -> str | None:
    """None if the frame is not long."""
    names = [*getattr(frame, "columns", ()), *getattr(getattr(frame, "index", None), "names", ())]
    if given and given not in names:
        raise Invalid("invalid_frame", f"The frame has no column {given!r}: correct `id_column`.")
    return given or (ID if ID in names else None)


def split(frame: DataFrame, id_column: str) -> dict[Hashable, pl.DataFrame]:
    """Each series' rows, in the order in which the ids first come."""
    cells = to_polars(frame, id_column)
    if cells.is_empty():
        raise Invalid("invalid_frame", "The frame has no rows: give some readings.")
    if count := cells[id_column].null_count():
        raise Invalid(
            "invalid_frame",
            f"{count} rows have no {id_column!r}. Give each row the id of its series.",
        )
    parts = cells.partition_by(id_column, as_dict=True, include_key=False)
    return {name: each for (name,), each in parts.items()}


def stacked(frames: Mapping[Any, pl.DataFrame], id_column: str) -> pl.DataFrame:
    """With the id first. Times that are on different clocks are given in UTC."""
    if not frames:
        return pl.DataFrame({id_column: []})
    parts = list(frames.values())
    zones = {
        each.time_zone for part in parts for each in part.dtypes if isinstance(each, pl.Datetime)
    }
    if len(zones) > 1:
        parts = [
            each.with_columns(pl.col(pl.Datetime("us", "*")).dt.convert_time_zone("UTC"))
            for each in parts
        ]
    ids = pl.DataFrame({id_column: list(frames), "": list(map(len, parts))})
    repeated = ids.filter(pl.col("") > 0).select(pl.col(id_column).repeat_by("").explode())
    return repeated.hstack(pl.concat(parts, how="diagonal"))
