"""The paper's formulas, transcribed one for one: O(n²), unbinned and slow."""

import numpy as np


def gaussian(u):
    return np.exp(-(u**2) / 2)


def smooth(at, e, values, h, kernel=gaussian):
    weights = kernel((at[:, None] - e[None, :]) / h)
    return weights @ values / weights.sum(axis=1)


def rows(x, e, lags):
    kept = [
        n
        for n in range(max(lags), len(x))
        if np.isfinite([x[n], e[n], *(x[n - lag] for lag in lags)]).all()
    ]
    return np.array([[x[n - lag] for lag in lags] for n in kept]), x[kept], e[kept]


def backfit(phi, x, e, h, rounds=None):
    """θ(k), the partial residuals behind b̂(k − 1), and k; by the stopping rule if not given."""
    grid = np.linspace(e.min(), e.max(), 500)
    theta, k = np.zeros(phi.shape[1]), 0
    while True:
        partial = x - phi @ theta
        new = np.linalg.solve(phi.T @ phi, phi.T @ (x - smooth(e, e, partial, h)))
        change = smooth(grid, e, x - phi @ new, h) - smooth(grid, e, partial, h)
        n1 = np.trapezoid(np.abs(change), grid) / np.sqrt(np.ptp(e))
        settled = max(np.linalg.norm(new - theta), n1) <= 1e-3
        theta, k = new, k + 1
        if k == rounds or (rounds is None and settled):
            return theta, partial, k


def quantile(standardised, alpha):
    """The least a with Q⁻¹(a) ≤ α, where Q⁻¹ is the share of residuals above a."""
    sizes = np.abs(standardised)
    return min(a for a in sizes if np.mean(sizes > a) <= alpha + 1e-12)


def local_linear(at, e, values, h):
    lines = [np.polyfit(e - x, values, 1, w=np.sqrt(gaussian((e - x) / h))) for x in at]
    return np.array([intercept for _, intercept in lines])


def contraction(phi, e, h):
    smoothed = np.column_stack([smooth(e, e, column, h) for column in phi.T])
    return np.abs(np.linalg.eigvals(np.linalg.solve(phi.T @ phi, phi.T @ smoothed))).max()
