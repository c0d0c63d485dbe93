"""The estimator's speed beside statsmodels' KernelReg and a bare least-squares solve."""

from functools import partial

import numpy as np
from statsmodels.nonparametric.kernel_regression import KernelReg
from threadpoolctl import threadpool_limits

from benchmarks.timing import peak_bytes, seconds, table
from plar_core import Settings, examples, fit

LOAD_LAGS = (1, 2, 3, 47, 48, 49, 50, 335, 336, 337, 338)


def against_kernelreg(smoother: str, reg_type: str, bandwidth: float) -> list[str]:
    x, e = examples.simulate(examples.THETAS["ar1_positive"], 5000, seed=0)
    ours = partial(fit, x, e, Settings(bandwidth=bandwidth, smoother=smoother))
    fitted = ours()
    partial_residuals = x[1:] - fitted.theta[0] * x[:-1]
    theirs = KernelReg(partial_residuals, e[1:], "c", reg_type=reg_type, bw=[bandwidth]).fit
    curve = theirs()[0]
    difference = np.abs(fitted.b[0](e[1:]) - curve).max() / np.ptp(curve)
    our_time, their_time = seconds(ours, 200), seconds(theirs, 3)
    times = [f"{1000 * our_time:.1f}", f"{1000 * their_time:.0f}", f"{their_time / our_time:.0f}"]
    return [smoother, str(bandwidth), *times, f"{difference:.1e}"]


def growth(lags: tuple[int, ...]) -> list[str]:
    x, e = examples.simulate(examples.THETAS["ar4"], 10**6, seed=0)
    settings = Settings(lags=lags, bandwidth=0.3)
    small, large = (partial(fit, x[:n], e[:n], settings) for n in (10**5, 10**6))
    design = np.column_stack([x[lags[-1] - lag : -lag] for lag in lags])
    floor, time = seconds(partial(np.linalg.lstsq, design, x[lags[-1] :])), seconds(large, 10)
    ratios = time / seconds(small, 10), peak_bytes(large) / peak_bytes(small), time / floor
    return [str(len(lags)), f"{1000 * time:.0f}", *(f"{ratio:.1f}" for ratio in ratios)]


def main() -> None:
    header = ["Smoother", "h", "Whole fit, ms", "KernelReg pass, ms", "Ratio", "Largest difference"]
    kinds = {"local-constant": "lc", "local-linear": "ll"}
    print(
        table(header, [against_kernelreg(*kind, h) for kind in kinds.items() for h in (0.3, 0.06)])
    )
    header = ["Lags", "Fit of 10⁶, ms", "Time over 10⁵", "Memory over 10⁵", "Time over lstsq"]
    print(table(header, map(growth, [(1,), (1, 2, 3, 4), LOAD_LAGS])))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
