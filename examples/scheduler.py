"""Commit generators for tomorrow against the load's scenarios, at the least expected cost.

python examples/scheduler.py [SERIES] [URL]
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import plar

Floats = NDArray[np.float64]
PATHS = 20
# Sizes are shares of the highest load in any path. Prices are for that load, for one step.
NAMES = ("nuclear", "coal", "gas", "peaker")
CAPACITY = np.array([0.45, 0.25, 0.25, 0.2])
LEAST = np.array([0.2, 0.08, 0.04, 0.0])  # the output of a unit that is on
ENERGY_PRICE = np.array([10, 40, 70, 150])
RUNNING_PRICE = np.array([0.5, 1.0, 0.8, 0.4])
START_PRICE = np.array([500, 20, 5, 0.5])


def commit(paths: Floats) -> tuple[Floats, Floats]:
    """Which units are on, as (units, steps), and their output, as (paths, units, steps).

    Units are committed before the day, so that they can serve every path. Output then follows it.
    """
    (count, steps), size = paths.shape, paths.max()
    slots = len(NAMES) * steps
    # The variables: on, started, and for each path the output.
    output, for_all_paths = sparse.eye(count * slots), np.ones((count, 1))
    most, least = (
        sparse.kron(for_all_paths, sparse.diags(np.repeat(each, steps)))
        for each in (CAPACITY, LEAST)
    )
    rises = np.diff(np.eye(steps), axis=0, prepend=np.eye(steps)[:1])
    totals = sparse.kron(sparse.eye(count), sparse.hstack([sparse.eye(steps)] * len(NAMES)))
    matrix = sparse.bmat(
        [
            [most, None, -output],
            [-least, None, output],
            [-sparse.kron(sparse.eye(len(NAMES)), rises), sparse.eye(slots), None],
            [None, None, totals],
        ]
    )
    loads, limits = paths.ravel() / size, (2 * count + 1) * slots
    costs = [np.repeat(each, steps) for each in (RUNNING_PRICE, START_PRICE)]
    costs.append(np.tile(np.repeat(ENERGY_PRICE, steps), count) / count)
    is_a_switch = np.arange(matrix.shape[1]) < slots
    solved = milp(
        np.concatenate(costs),
        constraints=LinearConstraint(
            matrix, np.append(np.zeros(limits), loads), np.append(np.full(limits, np.inf), loads)
        ),
        integrality=is_a_switch,
        bounds=Bounds(0, np.where(is_a_switch, 1, np.inf)),
        options={"mip_rel_gap": 0.005},
    )
    if not solved.success:
        sys.exit("These units cannot serve every path, as when one goes below zero.")
    on, outputs = solved.x[:slots].round(), solved.x[2 * slots :]
    return on.reshape(-1, steps), size * outputs.reshape(count, -1, steps)


def main(series: str = "demo", url: str = "http://127.0.0.1:8000") -> None:
    with plar.Client(url) as client:
        scenarios = client.scenarios(series, day="tomorrow", count=PATHS)
    paths = np.array(scenarios.paths, dtype=float)
    on, outputs = commit(paths)
    load, output = paths.mean(axis=0), outputs.mean(axis=0)
    reserve = paths.max() * CAPACITY @ on - load
    print(f"{'start':25}", *(f"{name:>9}" for name in ("load", *NAMES, "reserve")))
    for k, start in enumerate(scenarios.starts):
        print(start, *(f"{x:9.1f}" for x in (load[k], *output[:, k], reserve[k])))
    for warning in scenarios.warnings:
        print("Warning:", warning, file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
