"""Results that a caller may keep from one forecast of a series to the next, to save work.

Each is kept with the fingerprint of the rows that it was made from, and is only used for a frame
that has the same. So a memo needs no word of corrections, and forecasts are the same without it.
It serves one model.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple, TypeVar

from plar_core.forecasting.inputs.frame import Frame

Result = TypeVar("Result")
ROW_BYTES = 64  # of a fingerprint and its result


class Entry(NamedTuple):
    stop: int  # it was made from the rows before this one
    made_from: object
    result: Any


class Memo:
    """The last result of each name. Entries are only ever replaced, so threads may share it."""

    def __init__(self) -> None:
        self.entries: dict[Hashable, Entry] = {}

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        return ROW_BYTES * sum(entry.stop for entry in self.entries.values())

    def find(self, name: Hashable, frame: Frame, stop: int, given: object = None) -> Entry | None:
        """The kept one, if it was made from no more than this frame's first `stop` rows."""
        entry = self.entries.get(name)
        if (
            entry
            and entry.stop <= stop
            and entry.made_from == (given, frame.fingerprint(entry.stop))
        ):
            return entry
        return None

    def keep(
        self, name: Hashable, frame: Frame, stop: int, result: Result, given: object = None
    ) -> Result:
        """`result` may rest on the rows before `stop`, on `given`, and on the model."""
        self.entries = self.entries | {name: Entry(stop, (given, frame.fingerprint(stop)), result)}
        return result
