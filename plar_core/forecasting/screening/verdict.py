"""What the screening found in a frame, and the frame as a model should then see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.screening.levels import Change


@dataclass(frozen=True)
class Screening:
    """Rows are the frame's, and a change's `start` is a grid index."""

    sent: Frame
    flags: dict[str, Ints]
    changes: tuple[Change, ...]  # all that have lasted
    pending: Change | None  # too new to tell
    factor: (
        Floats  # each row's load per unit is `factor` times that on the model's level, + `offset`
    )
    offset: Floats
    expected: Floats  # on the meter's level, where a load is flagged
    off_from: int | None  # the row since which the site has been off
    reviewed: int  # the readings from this row on were only compared with what was expected

    @cached_property
    def frame(self) -> Frame:
        """Without the flagged readings or those of a site that is off, and on the model's level."""
        load = (self.sent.load / self.sent.units - self.offset) / self.factor
        load[len(load) if self.off_from is None else self.off_from :] = np.nan
        values = self.sent.weather | {"load": load}
        values |= {name: np.where(each, np.nan, values[name]) for name, each in self.flags.items()}
        return replace(self.sent, load=values.pop("load"), weather=values, scale=None)

    def units_at(self, rows: Ints) -> Floats | float:
        """What turns a load per unit into that of the meter."""
        return self.sent.scale.values[rows].clip(0) if self.sent.scale else 1

    @property
    def has_changed_sign(self) -> bool:
        """Whether a sound load has been negative, other than by a flip of the meter's sign."""
        return bool(((self.sent.load * self.factor < 0) & (self.flags["load"] == 0)).any())


def to_meter(frame: Frame, changes: Sequence[Change], level: int) -> tuple[Floats, Floats]:
    """For each row, the factor and the offset from the level after so many changes to its own."""
    factor, offset = np.ones(len(frame)), np.zeros(len(frame))
    for change in changes[level:]:
        rows = slice(max(change.start - frame.start, 0), None)
        factor[rows], offset[rows] = change.factor * factor[rows], change(offset[rows])
    for change in changes[:level][::-1]:
        rows, back = slice(max(change.start - frame.start, 0)), change.undone(change.start)
        factor[rows], offset[rows] = back.factor * factor[rows], back(offset[rows])
    return factor, offset
