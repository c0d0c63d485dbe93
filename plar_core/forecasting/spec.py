from dataclasses import dataclass, field
from typing import Literal

from plar_core.sample import rows_needed
from plar_core.settings import Settings


@dataclass(frozen=True)
class Spec:
    """Which model to train. All but `kind` concern the `plar` kind."""

    kind: Literal["auto", "plar"] = "auto"
    lags: tuple[int, ...] | Literal["auto"] | None = None
    choose_q: bool = False
    settings: Settings = field(default_factory=Settings)

    def loads_needed(self, per_day: int) -> int:
        if isinstance(self.lags, tuple):
            return max(self.lags) + rows_needed(len(self.lags))
        return max(2 * per_day, 14)
