"""The network that weighs earlier days. NumPy runs this forward pass, and JAX trains it.

As with the paper's b̂, a forecast is a weighted mean of past loads. Here the weights come from a
small network, which also corrects each past load for how that day differed from the present. It
sees one target at a time, with a row for each earlier day, and treats all rows alike. So it serves
any step, lead and length of history. A target costs about 0.7 million multiplications.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

NEWEST = 1  # the version of the weights that new fits take. The stored format rises with it
LEVELS = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])
MEDIAN = 4  # its place among them
BLOCKS = 3
MOST_LOG_GAP = 6

Array = Any  # of NumPy or of JAX
Weights = Mapping[str, Array]


class Inputs(NamedTuple):
    """Loads are less each target's reference, and over its scale."""

    context: Array  # (targets, inputs)
    days: Array  # (targets, days, inputs)
    starts: Array  # (targets, days): each day's load, moved towards the last reading
    corrections: Array  # (targets, days, terms), of which the network adds a share to `starts`
    present: Array  # (targets, days): false where the history does not reach


@cache
def shipped(version: int) -> Weights:
    """A released version is never altered or removed, as stored models name it."""
    with files(__package__).joinpath("weights", f"{version}.npz").open("rb") as stored:
        return {name: each.astype(np.float32) for name, each in np.load(stored).items()}


def quantiles(weights: Weights, inputs: Inputs, xp: Any = np) -> Array:
    """As (targets, LEVELS). `xp` is the namespace of the arrays."""

    def layer(name: str, x: Array) -> Array:
        flat = x.reshape(-1, x.shape[-1]) @ weights[name] + weights[f"{name} bias"]
        return flat.reshape(*x.shape[:-1], -1)

    def relu(x: Array) -> Array:
        return xp.maximum(x, 0)

    def kernel(scores: Array) -> Array:
        """From (targets, days, heads), weights as (targets, heads, days) that sum to 1."""
        scores = xp.where(inputs.present[:, None], xp.swapaxes(scores, 1, 2), -1e9)
        powers = xp.exp(scores - scores.max(axis=-1, keepdims=True))
        return powers / powers.sum(axis=-1, keepdims=True)

    def updated(name: str, summary: Array, pools: Array) -> Array:
        both = xp.concatenate([summary, pools.reshape(len(pools), -1)], axis=-1)
        return summary + relu(layer(name, both))

    summary = relu(layer("context", inputs.context))
    days = relu(layer("days", inputs.days) + layer("context to days", summary)[:, None])
    days = relu(layer("days again", days))
    for k in range(BLOCKS):  # the days are pooled into the summary, and then learn of it
        summary = updated(f"summary {k}", summary, kernel(layer(f"heads {k}", days)) @ days)
        days = days + relu(
            layer(f"days {k}", days) + layer(f"summary to days {k}", summary)[:, None]
        )

    shares = kernel(layer("kernel", days))
    loads = inputs.starts + (layer("corrections", days) * inputs.corrections).sum(axis=-1)
    median = (shares[:, 0] * loads).sum(axis=-1, keepdims=True)

    # Each gap between quantiles has a part of its own, and one from how the days spread that way.
    summary = updated("last summary", summary, shares @ days)
    sizes = xp.exp(xp.minimum(layer("gaps", summary), MOST_LOG_GAP)).reshape(-1, 2, 2, MEDIAN)
    spread = xp.stack([relu(median - loads), relu(loads - median)], axis=1) * shares[:, 1:]
    gaps = xp.cumsum(sizes[:, 0] + sizes[:, 1] * spread.sum(axis=-1, keepdims=True), axis=-1)
    return xp.concatenate([median - gaps[:, 0, ::-1], median, median + gaps[:, 1]], axis=-1)
