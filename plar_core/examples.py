"""The paper's three simulated examples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from plar_core.arrays import Floats

THETAS = {
    "ar1_positive": (0.7,),
    "ar1_negative": (-0.7,),
    "ar4": (1, -0.0625, -0.25, 0.078125),  # the roots ±0.5 and 0.5 ± 0.25i
}
SEASON = (-1.2, 3.1, 1.8, -2.51, -3.2, -0.25)
BURN_IN = 300


def b(e: ArrayLike) -> Floats:
    return np.asarray(np.sqrt(np.abs(e)))


def sigma(e: ArrayLike) -> Floats:
    return np.asarray(1 + np.square(e) / 24)


def simulate(
    theta: Sequence[float], n: int, seed: int | None = None, drift: float = 0.0
) -> tuple[Floats, Floats]:
    """X and e, where X(n) = θ·lags + b(e(n)) + σ(e(n))·ε(n) and e is periodic plus uniform noise.

    With `drift` 0.1, the input's pace strays up to 10% either way from its period of 6.
    """
    from scipy.signal import lfilter  # slow to import, and nothing else here needs it

    random, steps = np.random.default_rng(seed), np.arange(n + BURN_IN)
    phase = np.cumsum(1 + drift * np.sin(2 * np.pi * steps / 1000)).round().astype(int) - 1
    e = np.array(SEASON)[phase % len(SEASON)] + random.uniform(-3, 3, len(steps))
    x = lfilter([1], [1, *np.negative(theta)], b(e) + sigma(e) * random.normal(size=len(steps)))
    return x[BURN_IN:], e[BURN_IN:]
