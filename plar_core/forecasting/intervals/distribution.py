"""What every kind of model gives for its targets: a distribution of the load at each."""

from typing import Protocol, Self

from plar_core.arrays import Floats
from plar_core.result import IntervalKind


class Distribution(Protocol):
    @property
    def forecast(self) -> Floats:
        """It aims at the median."""

    @property
    def mean(self) -> Floats: ...

    @property
    def added(self) -> Floats | float:
        """The share of its variance that `widened` has added."""

    def band(self, level: float, interval: IntervalKind, /) -> tuple[Floats, Floats]: ...

    def quantile(self, level: float, interval: IntervalKind, /) -> Floats: ...

    def widened(self, deviation: Floats, beyond_like_days: bool = False) -> Self:
        """With an independent error of that standard deviation added."""

    def shortage(self, level: float) -> str | None:
        """A warning, if a band of that level is extrapolated."""
