"""Fitted numbers keep only the digits that matter, so that a stored model is small.

They are rounded as they are fitted, so a model forecasts the same before and after it is stored.
"""

import math

import numpy as np

from plar_core.arrays import Floats

NOISE_SHARE = 0.04  # of a forecast's mean error: at most this much noise adds under 0.1% to it
MOST_NOISE = 0.005  # of the load's deviation, as a noisy load may have its quiet hours
FINEST = 2.0**-40


def rounded(values: Floats, step: float) -> Floats:
    """To multiples of the greatest power of two that is no more than `step`."""
    step = 2.0 ** math.floor(math.log2(max(step, FINEST)))
    return np.ascontiguousarray(np.rint(values / step) * step + 0.0)  # with no negative zeros


def with_bits(values: Floats, bits: int) -> Floats:
    """To so many significant bits, for numbers whose ratios matter."""
    fractions, exponents = np.frexp(values)
    return np.asarray(np.ldexp(rounded(fractions, 2.0**-bits), exponents))


def step_for(errors: Floats, reach: float) -> float:
    """The step for coefficients whose forecasts of a standardised load made those errors.

    `reach` is the root of the sum of squares of the terms that they multiply, in a typical row.
    """
    noise = min(NOISE_SHARE * float(np.abs(errors).mean()), MOST_NOISE)
    return noise * math.sqrt(12) / max(reach, FINEST)  # rounding errs by a step over √12
