"""Parts of a model as plain numbers, for showing."""

from collections.abc import Callable
from typing import Any

from plar_core.result import Curve

LEVELS = [0.001, *(k / 200 for k in range(1, 200)), 0.999]


def describe_curve(curve: Curve) -> dict[str, Any]:
    return vars(curve) | {"grid": curve.grid.tolist(), "values": curve.values.tolist()}


def describe_quantiles(quantile: Callable[[float], float]) -> dict[str, Any]:
    return {"levels": LEVELS, "values": [quantile(level) for level in LEVELS]}
