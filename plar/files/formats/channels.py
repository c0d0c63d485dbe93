"""What the metering standards share: meters that have channels, whose readings cover intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np
import polars as pl

from plar.base.errors import MOST_LISTED, Fault, bad_rows
from plar.files.tables.options import FileOptions, ambiguous, unreadable
from plar.files.tables.table import Table, check_size, table_of
from plar.time import clock
from plar.time.clock import HOUR

METER, START = "meter", "start"
SCHEMA = {"row": pl.Int64, START: pl.Int64, "seconds": pl.Int64, "value": pl.String}


@dataclass
class Channels:
    """Readings as they are found, which become a table with a column for each channel."""

    kind: str
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    naive: bool = False  # the starts are what a clock showed, not instants
    _found: dict[tuple[str, str], tuple[list[int], list[int], list[int], list[str]]] = field(
        default_factory=dict
    )
    unusable: int = 0  # readings that the file marks as forecasts, or as failed
    _count: int = 0

    def add(
        self, meter: str, channel: str, row: int, start: int, seconds: int, values: Sequence[str]
    ) -> None:
        """Readings of intervals that follow each other. An empty value is missing."""
        self.check_room(len(values))
        if not (clock.EARLIEST < start < start + seconds * len(values) < clock.LATEST):
            self.refuse(row, "This reading's interval is empty, or is not between 1970 and 2199.")
            return
        self._count += len(values)
        rows, starts, lengths, cells = self._found.setdefault((meter, channel), ([], [], [], []))
        rows += [row] * len(values)
        starts += range(start, start + seconds * len(values), seconds)
        lengths += [seconds] * len(values)
        cells += values

    def check_room(self, count: int) -> None:
        check_size(self._count + count, 1)
        check_size(0, len(self._found) // 10)

    def refuse(self, row: int, why: str) -> None:
        if len(self.faults) < 100 * MOST_LISTED:
            self.faults.append(Fault(row=row, detail=why))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(channel for _, channel in self._found))

    def table(self, loads: Iterable[str], options: FileOptions, **defaults: str) -> Table:
        """`loads` are the channels that add up to the load. A later reading replaces an earlier."""
        if not self._found:
            if self.faults:
                raise bad_rows(self.faults)
            raise unreadable(f"The {self.kind} file holds no electricity readings.")
        loads = list(loads)
        if not (loads or options.load_column):
            detail = (
                f"No channel measures consumption. Set `load_column` to one of {self.names[:50]}."
            )
            raise ambiguous("load_column", detail, self.names[:100])
        long = self._snapped(self._long())
        # A channel may come at two resolutions, of which the finer holds.
        long = long.filter(
            pl.col("seconds") == pl.col("seconds").min().over(METER, "channel", START)
        )
        self._note_what_is_lost(long)
        intervals = long.group_by(METER, START).agg(pl.col("row").min()).sort(METER, START)
        check_size(len(intervals), len(self.names))
        wide = long.pivot(
            "channel", index=[METER, START], values="value", aggregate_function="last"
        )
        cells = intervals.join(wide, on=[METER, START], how="left", maintain_order="left")
        stamps = pl.from_epoch(START).dt.to_string("%FT%T" if self.naive else "%FT%TZ")
        table = table_of(self.kind, cells.drop("row").with_columns(stamps), 1)
        table = replace(table, rows=cells["row"].to_numpy())
        return self._with_its_loads(table, long, loads, options, defaults)

    def _note_what_is_lost(self, long: pl.DataFrame) -> None:
        if self.unusable:
            self.notes.append(
                f"{self.unusable} values are marked as forecasts or as unusable, and were left out."
            )
        twice = long.filter(pl.col("value").n_unique().over(METER, "channel", START) > 1)
        if count := twice.n_unique([METER, "channel", START]):
            self.notes.append(
                f"{count} intervals appear again with a different value. The later value was used."
            )

    def _long(self) -> pl.DataFrame:
        return pl.concat(
            pl.DataFrame(dict(zip(SCHEMA, columns, strict=True)), SCHEMA).with_columns(
                meter=pl.lit(meter), channel=pl.lit(channel)
            )
            for (meter, channel), columns in self._found.items()
        )

    def _snapped(self, long: pl.DataFrame) -> pl.DataFrame:
        """A meter whose clock is being set ends a few intervals some minutes early or late."""
        usual, starts = long["seconds"].mode().min(), long[START].to_numpy()
        assert isinstance(usual, int)
        # It is moved if its neighbours leave just one place for it.
        before, after = np.roll(starts, 1), np.roll(starts, -1)
        moved = (after - before == 2 * usual) & (before < starts) & (starts < after)
        moved &= (starts != before + usual) & (before % usual == 0)
        if usual > HOUR or not moved.any():
            return long
        self.notes.append(
            f"{moved.sum()} intervals did not start on a step boundary, and were moved to one."
        )
        seconds = np.where(moved | np.roll(moved, -1), usual, long["seconds"].to_numpy())
        return long.with_columns(start=np.where(moved, before + usual, starts), seconds=seconds)

    def _with_its_loads(
        self,
        table: Table,
        long: pl.DataFrame,
        loads: list[str],
        options: FileOptions,
        defaults: dict[str, str],
    ) -> Table:
        """Only the meters that have the channels to be read are left to choose from."""
        chosen = [table.named(name, "load_column") for name in options.load_column if name] or loads
        ours = long.filter(pl.col("channel").is_in(chosen))
        if not options.load_column and (others := [n for n in self.names if n not in loads]):
            self.notes.append(
                f"The load is {' + '.join(loads)}. You can also choose from {others[:10]} with "
                "`load_column`."
            )
        table = table.only(table.cells[METER].is_in(ours[METER].unique().to_list()).to_numpy())
        longest = ours["seconds"].max()
        return replace(
            table,
            defaults={"time_column": [START], "load_column": loads, "decimal": ".", **defaults},
            keys=(METER,),
            interval=longest if isinstance(longest, int) else None,
            notes=tuple(self.notes),
            faults=tuple(self.faults),
        )


def seconds_since_1970(moment: datetime) -> int:
    """Of a time without an offset, as if it were in UTC."""
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def whole_number(text: str) -> int | None:
    digits = text.removeprefix("-")
    return int(text) if digits.isascii() and digits.isdigit() and len(digits) < 16 else None
