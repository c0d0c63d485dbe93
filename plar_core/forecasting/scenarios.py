"""Whole paths of errors, as ranks: a Gaussian copula with the dependence of a model's past errors.

Each path is a random mix of the past stretches that began at the same time of day. So it has their
covariance, such as errors that last from morning to evening, and no matrix need be factored.
"""

import numpy as np
from scipy import special
from scipy.signal import lfilter

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.correction import ERROR_HOURS
from plar_core.forecasting.intervals.metered import LongRange
from plar_core.forecasting.intervals.outlook import Outlook
from plar_core.forecasting.intervals.past_errors import PastErrors

PRIOR_STRETCHES = 7  # few stretches lean on errors that fade as usual
USUAL_HOURS = 6
FEWEST_TO_RANK = 100
STRETCH_DAYS = 56  # a longer path is made of several stretches
# Beyond a week, so much of the errors' variance lasts for so many days; and the level lasts longer.
SLOW_SHARE, SLOW_DAYS, LEVEL_DAYS = 0.5, 20, 180


def draw_levels(
    past: PastErrors | None,
    origin: int,
    steps: Ints,
    per_day: int,
    lasting: Floats,
    count: int,
    seed: int,
    long_range: LongRange | None = None,
) -> Floats:
    """The level of the quantile that each path takes at each step, as (paths, steps).

    `lasting` is the share of each step's variance that comes from the weather and like doubts.
    """
    random, shape = np.random.default_rng(seed), (max(count, FEWEST_TO_RANK), len(steps))
    own = _fading(random, shape, USUAL_HOURS * per_day / 24)
    for first in range(0, len(steps), STRETCH_DAYS * per_day) if past else ():
        part = slice(first, first + STRETCH_DAYS * per_day)
        if past and len(stretches := _stretches(past, origin, steps[part], per_day)):
            own[:, part] = _like_the_past(random, own[:, part], stretches, past, steps[part])
    doubts = _fading(random, shape, 2 * ERROR_HOURS * per_day / 24)
    scores = np.sqrt(1 - lasting) * own + np.sqrt(lasting) * doubts
    if long_range:
        far = long_range.shares > 0
        theirs = _beyond_a_week(random, own[:, far], long_range.outlook, per_day)
        shares = long_range.shares[far]
        scores[:, far] = (1 - shares) * scores[:, far] + shares * theirs
    # Ranks give each step the forecast's own quantiles, without the noise of sampling.
    return np.asarray((scores.argsort(axis=0).argsort(axis=0) + 0.5) / shape[0])


def at_levels(levels: Floats, known: Floats, quantiles: Floats) -> Floats:
    """Loads from `quantiles`, as (known levels, steps). Between those they are taken as normal."""
    scores, knots = special.ndtri(levels), special.ndtri(known)
    return np.column_stack(
        [np.interp(each, knots, values) for each, values in zip(scores.T, quantiles.T, strict=True)]
    )


def share_below(load: float, known: Floats, quantiles: Floats) -> Floats:
    """At each step, the level whose quantile is that load: the inverse of `at_levels`."""
    count, steps = (quantiles < load).sum(axis=0), np.arange(quantiles.shape[1])
    upper, knots = count.clip(1, len(known) - 1), special.ndtri(known)
    low, high = quantiles[upper - 1, steps], quantiles[upper, steps]
    between = ((load - low) / np.where(high > low, high - low, 1)).clip(0, 1)
    shares = special.ndtr(knots[upper - 1] + between * (knots[upper] - knots[upper - 1]))
    return np.select([np.isnan(low), count == 0, count == len(known)], [np.nan, 0, 1], shares)


def _like_the_past(
    random: np.random.Generator, usual: Floats, stretches: Floats, past: PastErrors, steps: Ints
) -> Floats:
    mixed = random.standard_normal((len(usual), len(stretches))) @ stretches
    own = _standardised(mixed + np.sqrt(PRIOR_STRETCHES) * usual)
    # Between the kept errors, a step has a part of its own, as under an autoregression.
    share = np.where((steps - past.start) % past.stride, past.fresh**2 / (2 - past.fresh**2), 0)
    return np.asarray(np.sqrt(1 - share) * own + np.sqrt(share) * random.standard_normal(own.shape))


def _beyond_a_week(
    random: np.random.Generator, own: Floats, outlook: Outlook, per_day: int
) -> Floats:
    """Each path follows one path of the weather throughout, so that a cold spell lasts."""
    shape, (_, of_level, of_errors) = (len(own), own.shape[1]), outlook.variances
    chosen = random.permutation(len(own)) % len(outlook.paths)
    scores = (outlook.paths - outlook.paths.mean(axis=0))[chosen]
    scores += np.sqrt(of_level) * _fading(random, shape, LEVEL_DAYS * per_day)
    scores += np.sqrt(SLOW_SHARE * of_errors) * _fading(random, shape, SLOW_DAYS * per_day)
    scores += np.sqrt((1 - SLOW_SHARE) * of_errors) * own
    return np.asarray(scores / np.sqrt(outlook.variances.sum(axis=0)))


def _stretches(past: PastErrors, origin: int, steps: Ints, per_day: int) -> Floats:
    """As (stretches, steps), less what the error at the origin would have told of them."""
    # An origin that is weeks before them tells nothing, and would leave few stretches.
    wanted = np.concatenate([[max(origin, steps[0] - STRETCH_DAYS * per_day) - 1], steps])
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
