from dataclasses import dataclass
from math import isfinite
from typing import Any, Literal, Self, TypeAlias

from plar_core.kernels import KERNELS, KernelName

Bandwidth: TypeAlias = Literal["cv", "paper", "rate"] | float

CHOICES = {
    "kernel": tuple(KERNELS),
    "kernel_order": (2, 4, 6),
    "smoother": ("local-constant", "local-linear"),
    "method": ("direct", "iterate"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to fit. docs/estimator.md describes each field."""

    lags: tuple[int, ...] = (1,)
    q: int = 0
    sigma_q: int = 0
    sigma_inputs: tuple[str, ...] = ()
    bandwidth: Bandwidth = "cv"
    sigma_bandwidth: Bandwidth | None = None
    smoothness: float = 2.0
    kernel: KernelName = "gaussian"
    kernel_order: Literal[2, 4, 6] = 2
    smoother: Literal["local-constant", "local-linear"] = "local-constant"
    method: Literal["direct", "iterate"] = "direct"
    centre: bool = True
    tolerance: float = 1e-3
    max_iterations: int = 1000

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """The estimator exactly as the paper's simulations run it."""
        literal: dict[str, Any] = {"bandwidth": "paper", "method": "iterate", "centre": False}
        return cls(**literal | changes)

    def __post_init__(self) -> None:
        lags = tuple(self.lags)
        if not lags or len(set(lags)) < len(lags) or any(lag < 1 or lag % 1 for lag in lags):
            raise ValueError(f"lags is {lags}: give distinct whole numbers from 1 up.")
        object.__setattr__(self, "lags", tuple(map(int, lags)))
        for name, choices in CHOICES.items():
            if (choice := getattr(self, name)) not in choices:
                raise ValueError(f"{name} is {choice!r}: give one of {choices}.")
        _check_bandwidth("bandwidth", self.bandwidth)
        if self.sigma_bandwidth is not None:
            _check_bandwidth("sigma_bandwidth", self.sigma_bandwidth)
        for name, least in {"q": 0, "sigma_q": 0, "tolerance": 0, "max_iterations": 1}.items():
            if not getattr(self, name) >= least:
                raise ValueError(f"{name} is {getattr(self, name)}: give {least} or more.")
        if not self.smoothness > 0:
            raise ValueError(f"smoothness is {self.smoothness}: give a positive number.")
        if self.kernel_order > 2 and self.smoother == "local-linear":
            raise ValueError("A kernel_order above 2 needs the local-constant smoother.")


def _check_bandwidth(name: str, rule: Bandwidth) -> None:
    named = rule in ("cv", "paper", "rate")
    if not (named if isinstance(rule, str) else isfinite(rule) and rule > 0):
        raise ValueError(f"{name} is {rule!r}: give 'cv', 'paper', 'rate' or a positive number.")
