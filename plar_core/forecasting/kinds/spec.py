from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from plar_core.sample import rows_needed
from plar_core.settings import Settings

Kind: TypeAlias = Literal["auto", "naive", "plar", "periodic", "pretrained"]
PERIODIC_DAYS, PERIODIC_LOADS = 8, 28


@dataclass(frozen=True)
class Spec:
    """Which model to train. All but `kind` concern the `plar` kind."""

    kind: Kind = "auto"
    lags: tuple[int, ...] | Literal["auto"] | None = None
    choose_q: bool = False
    settings: Settings = field(default_factory=Settings)

    def choose(self, loads: int, per_day: int) -> tuple[Kind, str]:
        """The kind to train, and why."""
        if self.kind != "auto":
            return self.kind, f"The settings ask for the kind {self.kind}."
        if self != Spec():
            return "plar", "The settings include options that only the kind plar has."
        days, needed = loads / per_day, Spec("periodic").loads_needed(per_day) / per_day
        history = f"There are {days:,.{int(days < 100)}f} days of load readings"
        if days >= needed:
            return "periodic", f"{history}, enough for periodic, the most accurate kind."
        return (
            "pretrained",
            f"{history}. The periodic model starts to take over at {needed:g} days.",
        )

    def loads_needed(self, per_day: int) -> int:
        if self._can_be_pretrained:
            return per_day
        if self.kind == "periodic":
            return max(PERIODIC_DAYS * per_day, PERIODIC_LOADS)
        if self.kind != "naive" and isinstance(self.lags, tuple):
            return max(self.lags) + rows_needed(len(self.lags))
        return max(2 * per_day, 14)

    def usable_loads_needed(self, per_day: int) -> int:
        """Of those that the screening leaves. The pretrained model fits nothing to them."""
        return 1 if self._can_be_pretrained else self.loads_needed(per_day)

    @property
    def _can_be_pretrained(self) -> bool:
        return self.kind == "pretrained" or self == Spec()
