"""Examples: the network's inputs for one target, with the load that followed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from plar_core.arrays import Floats, Ints, latest
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.pretrained.inputs import inputs_of
from plar_core.forecasting.pretrained.network import Inputs
from training.corpus import Group
from training.simulation import between
from training.stretches import draw_stretch

# By the most days that an example has: the least and the most days of history, and its share.
# Examples with as many days go into a batch together, so that few of their rows are padding.
HISTORIES = {4: (0.8, 4, 0.24), 9: (4, 9, 0.24), 18: (9, 18, 0.14), 24: (18, 90, 0.38)}
TARGETS = 80  # from one stretch
MOST_WEIGHT, LARGEST = 4, 300


class Examples(NamedTuple):
    inputs: Inputs
    loads: Floats  # on the inputs' scale
    weights: Floats  # which make each error count as a share of its series' usual one


def draw_examples(groups: list[Group], days: int, count: int, seed: list[int]) -> Examples:
    """At least so many, in half precision."""
    random, drawn, found = np.random.default_rng(seed), [], 0
    while found < count:
        frame = draw_stretch(random, groups, max(int(HISTORIES[days][1]) + 9, 30))
        if examples := _of_a_stretch(random, frame, days):
            drawn.append([*examples.inputs, examples.loads, examples.weights])
            found += len(examples.loads)
    *inputs, loads, weights = (np.concatenate(each)[:count] for each in zip(*drawn, strict=True))
    return Examples(Inputs(*inputs), loads, weights)


def _of_a_stretch(random: Generator, whole: Frame, days: int) -> Examples | None:
    origins, targets = _origins_and_targets(random, whole, days)
    frame = replace(whole, load=_with_gaps(random, whole))
    origins = latest(np.isfinite(frame.load))[origins - 1] + 1
    kept = (
        (origins > 0) & np.isfinite(whole.load[targets]) & (targets - origins < 8 * whole.per_day)
    )
    if not kept.any():
        return None
    origins, targets = origins[kept], targets[kept]
    inputs, reference, scale = inputs_of(frame, origins, targets)
    loads = (whole.load[targets] - reference[:, 0]) / scale[:, 0]
    weights = scale[:, 0] / _usual_errors(whole, targets - origins + 1)
    sane = (np.abs(loads) < LARGEST) & (np.abs(inputs.starts).max(axis=1) < LARGEST) & (weights > 0)

    def stored(values: Floats) -> Floats:
        padded = np.zeros(
            (sane.sum(), days, *values.shape[2:]), bool if values.dtype == bool else np.float16
        )
        padded[:, : values.shape[1]] = values[sane, :days]
        return padded

    inputs = Inputs(inputs.context[sane].astype(np.float16), *map(stored, inputs[1:]))
    return Examples(inputs, *np.float32([loads[sane], weights[sane].clip(max=MOST_WEIGHT)]))


def _origins_and_targets(random: Generator, frame: Frame, days: int) -> tuple[Ints, Ints]:
    """Tomorrow from around noon, the next step, the next hours, two days, or a week."""
    (least, most, _), per_day = HISTORIES[days], frame.per_day
    count = TARGETS if days > 9 else TARGETS // 2
    origins = np.maximum(random.uniform(least, most, count) * per_day, 1).astype(int)
    task = random.choice(5, count, p=[0.42, 0.24, 0.08, 0.14, 0.12])
    reach = np.array([per_day, 1, max(per_day // 8, 1), 2 * per_day, 7 * per_day])[task]
    ahead = random.integers(reach)
    to_noon = (per_day // 2 - frame.calendar.slot[origins]) % per_day
    noon = origins + to_noon - per_day * (origins + to_noon > most * per_day)
    origins = np.where(task == 0, noon, origins)
    return origins, origins + ahead + (task == 0) * (per_day - per_day // 2)


def _with_gaps(random: Generator, frame: Frame) -> Floats:
    load, longest = frame.load.copy(), 4 if random.random() < 0.7 else 40  # days
    for _ in range(random.integers(1, 6) * (random.random() < 0.15)):
        start = random.integers(len(load))
        load[start : start + int(between(random, 0.02, longest) * frame.per_day) + 1] = np.nan
    return load


def _usual_errors(frame: Frame, leads: Ints) -> Floats:
    """Of the better of two simple forecasts, over the whole stretch."""
    load, per_day = frame.load, frame.per_day
    daily, weekly = (load[lag:] - load[:-lag] for lag in (per_day, 7 * per_day))
    far, step = (
        min(np.nanmean(np.abs(each)) for each in pair)
        for pair in ((daily, weekly), (np.diff(load), np.diff(weekly)))
    )
    return np.asarray(np.minimum(step * leads**0.7, far) + 1e-9)
