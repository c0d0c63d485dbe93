from dataclasses import dataclass
from math import isfinite
from typing import Literal, TypeAlias

Bandwidth: TypeAlias = Literal["cv", "paper"] | float


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to fit. docs/library.md describes each field."""

    lags: tuple[int, ...] = (1,)
    bandwidth: Bandwidth = "cv"
    method: Literal["direct", "iterate"] = "direct"
    centre: bool = True
    tolerance: float = 1e-3
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        object.__setattr__(self, "lags", tuple(int(lag) for lag in self.lags))
        if not self.lags or min(self.lags) < 1 or len(set(self.lags)) < len(self.lags):
            raise ValueError(f"lags is {self.lags}: give distinct whole numbers from 1 up.")
        rule = self.bandwidth
        if not (rule in ("cv", "paper") if isinstance(rule, str) else isfinite(rule) and rule > 0):
            raise ValueError(f"bandwidth is {rule!r}: give 'cv', 'paper' or a positive number.")
        if self.method not in ("direct", "iterate"):
            raise ValueError(f"method is {self.method!r}: give 'direct' or 'iterate'.")
        if self.max_iterations < 1:
            raise ValueError("max_iterations must be at least 1.")
