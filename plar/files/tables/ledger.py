from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Self

from plar.base.errors import MOST_LISTED, Fault, bad_rows
from plar.files.tables.table import Table
from plar_core.arrays import Ints


@dataclass
class Ledger:
    """What became of the rows that a file's readings do not hold, and what else is worth saying."""

    errors: list[Fault] = field(default_factory=list)
    error_count: int = 0
    left_out: list[Fault] = field(default_factory=list)
    left_out_count: int = 0
    notes: list[str] = field(default_factory=list)
    members: tuple[tuple[int, str], ...] = ()  # as a table's

    @classmethod
    def of(cls, table: Table) -> Self:
        faults = list(table.faults)
        return cls(faults[:MOST_LISTED], len(faults), notes=[*table.notes], members=table.members)

    def refuse(self, rows: Ints, name: str | None, why: Callable[[int], str]) -> None:
        """`why` takes a place in `rows`."""
        listed = enumerate(rows[:MOST_LISTED].tolist())
        self.add([Fault(row=row, field=name, detail=why(k)) for k, row in listed], len(rows))

    def add(self, faults: Iterable[Fault], count: int) -> None:
        self.errors += faults
        self.error_count += count

    def leave_out(self, rows: Ints, why: str) -> None:
        self.left_out += [Fault(row=row, detail=why) for row in rows[:MOST_LISTED].tolist()]
        self.left_out_count += len(rows)

    def settle(self, skip: bool) -> None:
        """Refuse the file for its bad rows, or count them as left out."""
        self.errors, self.left_out = (
            [self._in_its_file(each) for each in faults] for faults in (self.errors, self.left_out)
        )
        if self.errors and not skip:
            raise bad_rows(
                self.errors,
                self.error_count,
                "Correct the file, or set `on_error=skip` to skip the bad rows.",
            )
        if self.errors:
            self.notes.append(f"{self.error_count} bad rows were skipped; `left_out` lists them.")
        self.left_out = sorted(self.left_out + self.errors, key=lambda fault: fault.row or 0)
        self.left_out_count += self.error_count
        del self.left_out[MOST_LISTED:]

    def _in_its_file(self, fault: Fault) -> Fault:
        earlier = [member for member in self.members if member[0] < (fault.row or 0)]
        if not earlier or fault.row is None:
            return fault
        before, name = earlier[-1]
        return Fault(row=fault.row - before, field=fault.field, detail=f"In {name}: {fault.detail}")
