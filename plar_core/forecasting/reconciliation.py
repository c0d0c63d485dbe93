"""Make the forecasts of a tree add up: minimum trace, with a shrunk covariance.

Wickramasuriya, Athanasopoulos and Hyndman (2019), in the form that projects on the constraints, so
that only a matrix as large as the number of totals is solved. The correlations are those of past
errors, shrunk as by Schäfer and Strimmer (2005). The sizes are each step's own.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.intervals.past_errors import PastErrors

Parts = Mapping[int, list[int]]  # by the place of each total, those of its parts
DAYS, TINY = 180, 1e-12
LEAST_SHRINKAGE, UNKNOWN_CORRELATION = 0.02, 0.3


def correlations(errors: Sequence[PastErrors | None], per_day: int) -> tuple[Floats, Floats]:
    """As they were seen, and shrunk. Errors last, so a week of them counts as one draw."""
    size, known = len(errors), [each for each in errors if each]
    stop, stride = (
        max((e.stop for e in known), default=0),
        max((e.stride for e in known), default=1),
    )
    steps = stop - stride * np.arange(1, DAYS * per_day // stride + 1)
    table = np.column_stack([e.at(steps) if e else np.full(len(steps), np.nan) for e in errors])
    present, table = np.isfinite(table).astype(float), np.nan_to_num(table)
    norms = np.sqrt((table**2).sum(axis=0)).clip(1e-12)
    seen = table.T @ table / np.outer(norms, norms)
    np.fill_diagonal(seen, 1)
    draws = (present.T @ present * stride / per_day / 7).clip(1)
    others = ~np.eye(size, dtype=bool)
    noise = ((1 - seen**2) ** 2 / draws)[others].sum()
    shrinkage = np.clip(noise / ((seen**2)[others].sum() + 1e-12), LEAST_SHRINKAGE, 1)
    # A series that kept no errors may well err with the others, which the intervals allow for.
    unknown = np.array([each is None for each in errors])
    allowed = np.where(others & (unknown | unknown[:, None]), UNKNOWN_CORRELATION, seen)
    return allowed, (1 - shrinkage) * seen + shrinkage * np.eye(size)


def reconcile(
    means: Floats, deviations: Floats, parts: Parts, seen: Floats, shrunk: Floats, doubts: Floats
) -> tuple[Floats, Floats]:
    """The expected loads that add up, and their standard deviations. All are (series, steps).

    `doubts` are further, independent errors that each may have. They only set the weights.
    """
    constraints = sparse.lil_array((len(parts), len(means)))
    for row, (total, its_parts) in enumerate(parts.items()):
        constraints[row, [total, *its_parts]] = [1, *[-1] * len(its_parts)]
    constraints = constraints.tocsr()
    reconciled, variances = np.empty((2, *means.shape))
    for step, (mean, sigma) in enumerate(zip(means.T, deviations.T, strict=True)):
        scaled = constraints * sigma
        # The covariances of each series' error with each total's mismatch, as (totals, series).
        assumed, actual = (scaled @ each * sigma for each in (shrunk, seen))
        assumed += (constraints * doubts[:, step] ** 2).toarray()
        gain = np.linalg.solve(constraints @ assumed.T, assumed)
        reconciled[:, step] = mean - (constraints @ mean) @ gain
        moved = (constraints @ actual.T) @ gain
        variances[:, step] = sigma**2 + (gain * (moved - 2 * actual)).sum(axis=0)
    return reconciled, np.sqrt(variances.clip(0))


def doubts_of(event_sizes: Floats, means: Floats, parts: Parts) -> Floats:
    """Each series' model is told only of its own events, though it has seen the others' too.

    So where a part has events its totals give way to it, and the other way round. Nothing is
    added to any forecast, so no event can count twice.
    """
    below, above = np.zeros((2, *means.shape))
    for total, its_parts in reversed(list(parts.items())):
        below[total] = (event_sizes[its_parts] + below[its_parts]).sum(axis=0)
    for total, its_parts in parts.items():
        sizes = np.abs(np.nan_to_num(means[its_parts])) + TINY
        above[its_parts] = np.hypot(event_sizes[total], above[total]) * np.sqrt(
            sizes / sizes.sum(axis=0)
        )
    return np.asarray(np.hypot(below, above))


def share_out(extra: Floats, loads: Floats, lowest: Floats, movable: Bools) -> Floats:
    """The loads of parts, as (parts, steps), with `extra` shared among them by their sizes.

    What would take one below its `lowest` goes to the others.
    """
    for _ in loads:
        sizes = (movable & ((extra > 0) | (loads > lowest))) * (np.abs(loads) + TINY)
        wanted = loads + extra * sizes / sizes.sum(axis=0).clip(TINY)
        loads = np.maximum(wanted, lowest)
        if not (extra := (wanted - loads).sum(axis=0)).any():
            break
    return loads
