from dataclasses import dataclass

from plar_core.arrays import Floats


@dataclass(frozen=True)
class Frame:
    """A stretch of a series on its regular grid. NaN marks a gap, and the future."""

    start: int  # the grid index of row 0
    per_day: int
    load: Floats
    weather: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.load)
