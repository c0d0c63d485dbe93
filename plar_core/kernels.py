"""Kernels, of order 2 or higher.

One of order r is the plain kernel times the even polynomial that cancels its moments 1 to r − 1,
as the paper's corollary on smooth b requires. No kernel is normalised: smoothers divide by its sum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy import linalg

from plar_core.arrays import Floats

KernelName: TypeAlias = Literal["gaussian", "epanechnikov", "biweight", "triangular"]


@dataclass(frozen=True)
class Kernel:
    shape: Callable[[Floats], Floats]
    reach: float  # in bandwidths; beyond it the kernel is zero, or as good as

    def __call__(self, u: Floats, order: int = 2) -> Floats:
        if order == 2:
            return self.shape(u)
        terms = order // 2
        moments = linalg.hankel(self._moments[:terms], self._moments[terms - 1 : 2 * terms - 1])
        coefficients = np.linalg.solve(moments, np.eye(terms)[0])
        return self.shape(u) * np.polyval(coefficients[::-1], u**2)

    @property
    def deviation(self) -> float:
        """Its standard deviation, by which different kernels' bandwidths compare."""
        return float(np.sqrt(self._moments[1]))

    @cached_property
    def _moments(self) -> Floats:
        """Of u⁰, u², u⁴ and so on."""
        u = np.linspace(-self.reach, self.reach, 4001)
        return np.array([np.average(u ** (2 * k), weights=self.shape(u)) for k in range(5)])


KERNELS: dict[KernelName, Kernel] = {
    "gaussian": Kernel(lambda u: np.exp(-(u**2) / 2), 5),
    "epanechnikov": Kernel(lambda u: np.maximum(1 - u**2, 0), 1),
    "biweight": Kernel(lambda u: np.maximum(1 - u**2, 0) ** 2, 1),
    "triangular": Kernel(lambda u: np.maximum(1 - np.abs(u), 0), 1),
}
