"""Fetch tomorrow's forecast, size a reserve from its upper bound, and dispatch at least cost.

python examples/scheduler.py [SERIES] [URL]
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

import plar

# Capacity and ramp per step are shares of the highest upper bound; prices are per unit and step.
NAMES = ("nuclear", "hydro", "gas", "peaker")
CAPACITY = np.array([0.45, 0.15, 0.35, 0.25])
RAMP = np.array([0.01, 0.15, 0.08, 0.25])
ENERGY_PRICE = np.array([10, 30, 70, 150])
RESERVE_PRICE = np.array([40, 5, 8, 12])


def dispatch(load: NDArray[np.float64], reserve: NDArray[np.float64]) -> NDArray[np.float64]:
    """Output and reserve, as (2, generators, steps)."""
    steps, size = len(load), (load + reserve).max()
    each = sparse.eye(len(NAMES) * steps)
    totals = sparse.kron(np.ones((1, len(NAMES))), sparse.eye(steps))
    changes = sparse.kron(sparse.eye(len(NAMES)), np.diff(np.eye(steps), axis=0))
    ramps = np.repeat(RAMP * size, steps - 1)
    solved = linprog(
        np.repeat([ENERGY_PRICE, RESERVE_PRICE], steps),
        A_ub=sparse.bmat([[each, each], [changes, None], [-changes, None]]),
        b_ub=np.concatenate([np.repeat(CAPACITY * size, steps), ramps, ramps]),
        A_eq=sparse.block_diag([totals, totals]),
        b_eq=np.concatenate([load, reserve]),
    )
    if not solved.success:
        sys.exit(f"These generators cannot follow the load: {solved.message}")
    return solved.x.reshape(2, len(NAMES), steps)


def main(series: str = "demo", url: str = "http://127.0.0.1:8000") -> None:
    with plar.Client(url) as client:
        forecast = client.forecast(series, day="tomorrow", level=0.98)  # 1% of loads lie above
    load, upper = np.array([(point["forecast"], point["upper"]) for point in forecast.points]).T
    output, held = dispatch(load, upper - load)
    print(f"{'start':25}", *(f"{name:>9}" for name in ("load", *NAMES, "reserve")))
    for k, point in enumerate(forecast.points):
        print(point["start"], *(f"{x:9.1f}" for x in (load[k], *output[:, k], held[:, k].sum())))
    for warning in forecast.warnings:
        print("Warning:", warning, file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
