"""The paper's backfitting, on cross-products whose size does not depend on n.

Write Z = [Φ, X] for the lags and the value. The smoother is linear, so the curve for any θ is
T·(−θ, 1), where T holds the smooth of each column of Z. One round of the paper's iteration is then
θ ← Aθ + r with A = (Φ'Φ)⁻¹Φ'B·T_Φ, and its limit solves (I − A)θ = r.

Arrays lead with an axis of training sets: one without each fold, then one with every row.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import permutations

import numpy as np

from plar_core import bandwidths
from plar_core.arrays import Floats
from plar_core.binning import Bins, training_sets
from plar_core.kernels import KERNELS
from plar_core.sample import Sample, by_fold
from plar_core.settings import Settings
from plar_core.smoothing import Smoother

DAMPING = 1e-9  # keeps the curves of identical inputs solvable
DIVERGED = 1e6  # a round that moves this many times as far as the first will never settle
NEGLIGIBLE = 1e-12  # a direction of the lags with less of their energy is rounding noise


class Moments:
    """Z'Z, B'Z and B'B for each fold, from one pass over the rows."""

    def __init__(self, sample: Sample, bins: Sequence[Bins]) -> None:
        self.bins = bins
        self.gram = by_fold(sample.pieces, (each.T @ each for each in sample.columns))
        self.sums = np.concatenate([each.sums(sample.columns) for each in bins], axis=-1)
        self.cross = {(j, k): bins[j].cross(bins[k]) for j, k in permutations(range(len(bins)), 2)}
        ends = np.cumsum([each.grid.size for each in bins])
        self.spans = [slice(end - b.grid.size, end) for end, b in zip(ends, bins, strict=True)]

    @cached_property
    def _overlaps(self) -> list[Floats]:
        return [each.overlap() for each in self.bins]

    def held_out_error(self, theta: Floats, curves: Floats) -> float:
        """The squared error on each fold of the fit that left it out, summed."""
        weights, curves = residual_weights(theta[:-1]), curves[:-1]
        error = np.einsum("fa,fab,fb->", weights, self.gram, weights)
        error -= 2 * np.einsum("fa,fag,fg->", weights, self.sums, curves)
        for bins, overlap, span in zip(self.bins, self._overlaps, self.spans, strict=True):
            error += np.sum(bins.counts * curves[:, span] ** 2)
            error -= np.sum(overlap * np.diff(curves[:, span]) ** 2)
        for (j, k), cross in self.cross.items():
            ours, theirs = curves[:, self.spans[j]], curves[:, self.spans[k]]
            error += np.einsum("fa,fab,fb->", theirs, cross, ours)
        return float(error)


class Backfit:
    def __init__(self, moments: Moments, widths: Floats, settings: Settings) -> None:
        self.moments = moments
        kind = KERNELS[settings.kernel], settings.kernel_order, settings.smoother == "local-linear"
        smoothers = [Smoother(b, h, *kind) for b, h in zip(moments.bins, widths, strict=True)]
        sums = training_sets(moments.sums)
        self.gram = training_sets(moments.gram)
        self.smooths = _additive_smooths(moments, smoothers, sums)
        self.explained = sums @ self.smooths.swapaxes(1, 2)

    def curves(self, theta: Floats) -> Floats:
        """Step 1: the smooth of the partial residuals X − Φθ, all curves end to end."""
        curves: Floats = np.einsum("fa,fag->fg", residual_weights(theta), self.smooths)
        return curves

    @cached_property
    def bread(self) -> Floats:
        """(Φ'Φ·(I − A))⁻¹."""
        return self._invert((self.gram - self.explained)[:, :-1, :-1])

    def limit(self) -> Floats:
        theta: Floats = (self.bread @ (self.gram - self.explained)[:, :-1, -1:])[..., 0]
        return theta

    @property
    def contraction(self) -> float:
        """The spectral radius of A: the share of θ's error that a round leaves."""
        return float(np.abs(np.linalg.eigvals(self._round[0][-1])).max())

    def iterate(self, tolerance: float, most: int) -> tuple[Floats, Floats]:
        """θ from 0 until the paper's stopping rule holds, and how far each round moved."""
        slope, offset = self._round
        thetas, moves = [np.zeros_like(offset)], []
        for _ in range(most):
            thetas.append(np.einsum("fab,fb->fa", slope, thetas[-1]) + offset)
            moves.append(self.movement(thetas[-1][-1] - thetas[-2][-1]))
            if not tolerance < moves[-1] < DIVERGED * moves[0]:
                break
        return np.stack(thetas), np.array(moves)

    def movement(self, change: Floats) -> float:
        """The larger of ‖Δθ‖₂ and N₁(Δb), for a change of θ in the fit to all rows."""
        moved = np.abs(change @ self.smooths[-1, :-1])
        norms = (
            np.trapezoid(moved[span], dx=bins.grid.spacing) / np.sqrt(bins.grid.width)
            for bins, span in zip(self.moments.bins, self.moments.spans, strict=True)
        )
        return float(max(np.linalg.norm(change), *norms))

    @cached_property
    def _round(self) -> tuple[Floats, Floats]:
        """A and r."""
        inverse = self._invert(self.gram[:, :-1, :-1])
        unexplained = (self.gram - self.explained)[:, :-1, -1:]
        return inverse @ self.explained[:, :-1, :-1], (inverse @ unexplained)[..., 0]

    def _invert(self, matrices: Floats) -> Floats:
        """A pseudo-inverse, so that constant or exactly periodic series still get a θ."""
        left, values, right = np.linalg.svd(matrices)
        floor = NEGLIGIBLE * np.trace(self.gram[-1])
        inverted = np.divide(1, values, out=np.zeros_like(values), where=values > floor)
        inverse: Floats = (right.swapaxes(1, 2) * inverted[:, None]) @ left.swapaxes(1, 2)
        return inverse


def cross_validate(moments: Moments, settings: Settings) -> Floats:
    """The bandwidths with the least error on held-out blocks, all on the same rung of a ladder."""

    def error(widths: Floats) -> float:
        backfit = Backfit(moments, widths, settings)
        theta = backfit.limit()
        return moments.held_out_error(theta, backfit.curves(theta))

    kernel = KERNELS[settings.kernel]
    ladder = np.column_stack([bandwidths.candidates(bins, kernel) for bins in moments.bins])
    best: Floats = min(np.unique(ladder, axis=0), key=error)
    return best


def residual_weights(theta: Floats) -> Floats:
    """(−θ, 1), which turns a row of Z into X − Φθ."""
    return np.concatenate([-theta, np.ones((*theta.shape[:-1], 1))], axis=-1)


def _additive_smooths(moments: Moments, smoothers: Sequence[Smoother], sums: Floats) -> Floats:
    """T: solve bⱼ = Sⱼ·Bⱼ'(z − Σ Bₖbₖ over k ≠ j) for every column z at once."""
    if len(smoothers) == 1:
        return smoothers[0](sums)

    def smooth(j: int, binned: Floats) -> Floats:
        curves = smoothers[j](binned)
        if j == 0:  # the first curve carries the level; the others average zero
            return curves
        counts = training_sets(moments.bins[j].counts)[:, None]
        centred: Floats = curves - (curves * counts).sum(-1, keepdims=True) / counts.sum(
            -1, keepdims=True
        )
        return centred

    spans = moments.spans
    alone = np.concatenate([smooth(j, sums[..., span]) for j, span in enumerate(spans)], axis=-1)
    system = np.tile((1 + DAMPING) * np.eye(sums.shape[-1]), (len(sums), 1, 1))
    for (j, k), cross in moments.cross.items():
        system[:, spans[j], spans[k]] = smooth(j, training_sets(cross)).swapaxes(1, 2)
    return np.linalg.solve(system, alone.swapaxes(1, 2)).swapaxes(1, 2)
