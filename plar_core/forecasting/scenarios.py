"""Whole paths of errors, as ranks: a Gaussian copula with the dependence of a model's past errors.

Each path is a random mix of the past stretches that began at the same time of day. So it has their
covariance, such as errors that last from morning to evening, and no matrix need be factored.
"""

import numpy as np
from scipy import special
from scipy.signal import lfilter

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.correction import ERROR_HOURS
from plar_core.forecasting.intervals.past_errors import PastErrors

PRIOR_STRETCHES = 7  # few stretches lean on errors that fade as usual
USUAL_HOURS = 6
FEWEST_TO_RANK = 100


def draw_levels(
    past: PastErrors | None,
    origin: int,
    steps: Ints,
    per_day: int,
    lasting: Floats,
    count: int,
    seed: int,
) -> Floats:
    """The level of the quantile that each path takes at each step, as (paths, steps).

    `lasting` is the share of each step's variance that comes from the weather and like doubts.
    """
    random, shape = np.random.default_rng(seed), (max(count, FEWEST_TO_RANK), len(steps))
    own = _fading(random, shape, USUAL_HOURS * per_day / 24)
    if past is not None and len(stretches := _stretches(past, origin, steps, per_day)):
        mixed = random.standard_normal((shape[0], len(stretches))) @ stretches
        own = _standardised(mixed + np.sqrt(PRIOR_STRETCHES) * own)
        # Between the kept errors, a step has a part of its own, as under an autoregression.
        share = np.where((steps - past.start) % past.stride, past.fresh**2 / (2 - past.fresh**2), 0)
        own = np.sqrt(1 - share) * own + np.sqrt(share) * random.standard_normal(shape)
    doubts = _fading(random, shape, 2 * ERROR_HOURS * per_day / 24)
    scores = np.sqrt(1 - lasting) * own + np.sqrt(lasting) * doubts
    # Ranks give each step the forecast's own quantiles, without the noise of sampling.
    return np.asarray((scores.argsort(axis=0).argsort(axis=0) + 0.5) / shape[0])


def at_levels(levels: Floats, known: Floats, quantiles: Floats) -> Floats:
    """Loads from `quantiles`, as (known levels, steps). Between those they are taken as normal."""
    scores, knots = special.ndtri(levels), special.ndtri(known)
    return np.column_stack(
        [np.interp(each, knots, values) for each, values in zip(scores.T, quantiles.T, strict=True)]
    )


def _stretches(past: PastErrors, origin: int, steps: Ints, per_day: int) -> Floats:
    """As (stretches, steps), less what the error at the origin would have told of them."""
    wanted = np.concatenate([[origin - 1], steps])
    shifts = np.arange(
        -(-(wanted.max() - past.stop + 1) // per_day), (wanted.min() - past.start) // per_day + 1
    )
    places = wanted - per_day * shifts[:, None]
    share = (places - past.start) % past.stride / past.stride
    before, after = past.at(places), past.at(places + past.stride - 1)
    errors = before + share * np.nan_to_num(after - before)
    errors = np.nan_to_num(errors[np.isfinite(errors).mean(axis=1) > 0.8])
    at_origin, coming = errors[:, :1], errors[:, 1:]
    return np.asarray(coming - at_origin * (at_origin.T @ coming) / ((at_origin**2).sum() + 1))


def _fading(random: np.random.Generator, shape: tuple[int, int], memory: float) -> Floats:
    """Paths of unit variance, whose correlation falls by a factor e in `memory` steps."""
    kept, shocks = np.exp(-1 / memory), random.standard_normal(shape)
    shocks[:, 1:] *= np.sqrt(1 - kept**2)
    paths: Floats = lfilter([1], [1, -kept], shocks)
    return paths


def _standardised(paths: Floats) -> Floats:
    return np.asarray(paths / paths.std(axis=0))
