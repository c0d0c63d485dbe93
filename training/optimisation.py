"""The network's first weights, its loss, and the steps that lower it."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator
from tqdm import trange

from plar_core.forecasting.pretrained.network import (
    BLOCKS,
    LEVELS,
    MEDIAN,
    Inputs,
    Weights,
    quantiles,
)
from training.examples import HISTORIES, Examples

DAY_WIDTH, SUMMARY_WIDTH, HEADS = 64, 96, 4
BATCH, RATE, DECAY, WARM_UP = 512, 0.004, 0.05, 0.02
# The tails count for more than their small losses would, and the median most.
LEVEL_WEIGHTS = np.where(LEVELS == 0.5, 4, 0.5 / np.sqrt(LEVELS * (1 - LEVELS)))
CHECKS = 10

Batch = list[Examples]  # one for each length of history


def first_weights(random: Generator, inputs: Inputs) -> Weights:
    """The layers that give results start near zero, so the first forecast is a plain mean."""
    day, summary = DAY_WIDTH, SUMMARY_WIDTH
    layers = {  # inputs, outputs and gain
        "context": (inputs.context.shape[-1], summary, 1),
        "days": (inputs.days.shape[-1], day, 1),
        "context to days": (summary, day, 0.5),
        "days again": (day, day, 1.4),
        "kernel": (day, 3, 0.1),
        "corrections": (day, inputs.corrections.shape[-1], 0.01),
        "last summary": (summary + 3 * day, summary, 0.5),
        "gaps": (summary, 4 * MEDIAN, 0.01),
    }
    for k in range(BLOCKS):
        layers[f"heads {k}"] = day, HEADS, 1
        layers[f"summary {k}"] = summary + HEADS * day, summary, 0.5
        layers[f"days {k}"] = day, day, 0.5
        layers[f"summary to days {k}"] = summary, day, 0.3
    weights = {}
    for name, (rows, columns, gain) in layers.items():
        weights[name] = random.normal(0, gain / np.sqrt(rows), (rows, columns))
        weights[f"{name} bias"] = np.full(columns, -1.0 if name == "gaps" else 0)
    return {name: jnp.float32(each) for name, each in weights.items()}


def loss(weights: Weights, batch: Batch) -> jax.Array:
    """The mean pinball loss."""
    total = 0
    for inputs, loads, shares in batch:
        inputs = Inputs(*(each if each.dtype == bool else jnp.float32(each) for each in inputs))
        misses = loads[:, None] - quantiles(weights, inputs, jnp)
        total += shares @ (misses * (LEVELS - (misses < 0))) @ LEVEL_WEIGHTS
    return total / sum(len(each.loads) for each in batch) / LEVEL_WEIGHTS.sum()


def optimiser(steps: int) -> optax.GradientTransformation:
    """Muon for the inner layers, and AdamW for the biases and the layers that give results."""
    warm = max(int(WARM_UP * steps), 1)
    rates = [optax.linear_schedule(0, RATE, warm), optax.linear_schedule(RATE, 0, steps - warm)]
    rate = optax.join_schedules(rates, [warm])

    def labels(weights: Weights) -> dict[str, str]:
        inner = {
            name: each.ndim == 2 and each.shape[1] >= DAY_WIDTH for name, each in weights.items()
        }
        return {name: "inner" if each else "outer" for name, each in inner.items()}

    both = {
        "inner": optax.contrib.muon(lambda k: 2 * rate(k), weight_decay=DECAY / 2),
        "outer": optax.adamw(lambda k: rate(k) / 4, weight_decay=DECAY),
    }
    return optax.chain(optax.clip_by_global_norm(1), optax.partition(both, labels))


def optimise(
    random: Generator, examples: Batch, steps: int, check: Callable[[int, Weights], None]
) -> Weights:
    weights, method = first_weights(random, examples[0].inputs), optimiser(steps)
    state = method.init(weights)

    @jax.jit
    def step(
        weights: Weights, state: optax.OptState, batch: Batch
    ) -> tuple[Weights, optax.OptState]:
        changes, state = method.update(jax.grad(loss)(weights, batch), state, weights)
        return optax.apply_updates(weights, changes), state

    def some(drawn: Examples, share: float) -> Examples:
        rows = random.integers(len(drawn.loads), size=round(share * BATCH))
        return jax.tree.map(lambda each: each[rows], drawn)

    for k in trange(1, steps + 1, desc="Training", unit="batch", mininterval=5):
        batch = [
            some(each, share)
            for each, (*_, share) in zip(examples, HISTORIES.values(), strict=True)
        ]
        weights, state = step(weights, state, batch)
        if k % max(steps // CHECKS, 1) == 0:
            check(k, weights)
    return weights
