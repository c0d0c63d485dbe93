"""Parts of a model as plain numbers, for showing."""

from dataclasses import dataclass
from typing import Any

from plar_core.estimates import Curve
from plar_core.forecasting.intervals.prediction import Errors

LEVELS = [0.001, *(k / 200 for k in range(1, 200)), 0.999]


@dataclass(frozen=True)
class Equation:
    """Which to show, of a model that has many."""

    time: float = 0.75  # as a share of the day
    lead: int = 1
    member: str | None = None

    def clock(self, per_day: int) -> str:
        hours, minutes = divmod(int(self.time * per_day + 1e-9) * 1440 // per_day, 60)
        return f"{hours:02d}:{minutes:02d}"


def describe_curve(curve: Curve) -> dict[str, Any]:
    return vars(curve) | {"grid": curve.grid.tolist(), "values": curve.values.tolist()}


def describe_errors(errors: Errors) -> dict[str, Any]:
    tables = {
        "residual_quantiles": errors.signed.predictive,
        "absolute_residual_quantiles": errors.absolute.at,
    }
    return {
        name: {"levels": LEVELS, "values": [quantile(level) for level in LEVELS]}
        for name, quantile in tables.items()
    }
