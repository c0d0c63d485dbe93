"""Rerun the paper's simulation section: print its tables, and draw into docs/figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks import paper_figures as figures
from benchmarks.timing import table
from plar_core import Curve, Fit, Settings, examples, fit
from plar_core.arrays import Floats
from plar_core.examples import THETAS, simulate

SIZES = [200, *range(500, 10_001, 500)]
TRAJECTORIES = 50
DOMAIN = np.linspace(min(examples.SEASON) - 3, max(examples.SEASON) + 3, 2000)
PAPER = Settings.paper()


def fitted(theta: Sequence[float], x: Floats, e: Floats, settings: Settings) -> Fit:
    return fit(x, e, replace(settings, lags=tuple(range(1, len(theta) + 1))))


def rounds(count: int) -> Settings:
    return Settings.paper(tolerance=0, max_iterations=count)


def norms(error: Floats) -> list[float]:
    """N₁, N₂ and N∞."""
    root = np.sqrt(np.ptp(DOMAIN))
    return [root * np.abs(error).mean(), root * rms(error), root * np.abs(error).max()]


def rms(error: Floats) -> float:
    return float(np.sqrt(np.mean(error**2)))


def distances(noise: Floats) -> list[float]:
    """Total variation and Hellinger on 2·n^(1/3) equally likely cells; then Kolmogorov."""
    cells = round(2 * len(noise) ** (1 / 3))
    shares = np.histogram(stats.norm.cdf(noise), cells, (0, 1))[0] / len(noise)
    hellinger = np.sqrt(np.sum((np.sqrt(shares) - cells**-0.5) ** 2) / 2)
    return [np.abs(shares - 1 / cells).sum() / 2, hellinger, stats.kstest(noise, "norm").statistic]


def errors(n: int, seed: int) -> list[float]:
    theta = THETAS["ar1_negative"]
    x, e = simulate(theta, n, seed)
    found = fitted(theta, x, e, rounds(20))
    b: Curve = found.b[0]
    noise = (x[1:] - found.theta * x[:-1] - b(e[1:])) / found.sigma[0](e[1:])
    return [
        float(np.linalg.norm(found.theta - theta)),
        *norms(b(DOMAIN) - examples.b(DOMAIN)),
        *norms(found.sigma[0](DOMAIN) - examples.sigma(DOMAIN)),
        *distances(noise),
    ]


def rates() -> str:
    means = np.array([np.mean([errors(n, n + s) for s in range(TRAJECTORIES)], 0) for n in SIZES])
    figures.rates(SIZES, means)
    sizes = np.array(SIZES)
    slopes = np.polyfit(np.log(np.log(sizes) / sizes)[4:], np.log(means[4:]), 1)[0]
    rows = zip(figures.MEASURES, means[0], means[4], means[-1], slopes, strict=True)
    header = ["Error", "n = 200", "2,000", "10,000", "Power of ln n / n, from 2,000"]
    return table(header, ([name, *(f"{each:.3f}" for each in row)] for name, *row in rows))


def three_examples() -> str:
    rows = []
    for name, theta in THETAS.items():
        x, e = simulate(theta, 5000, seed=0)
        figures.example(name, theta, x, e, [fitted(theta, x, e, rounds(k)) for k in range(1, 51)])
        paths = [simulate(theta, 5000, seed) for seed in range(TRAJECTORIES)]
        row = [
            np.mean(
                [np.linalg.norm(fitted(theta, *path, rounds(k)).theta - theta) for path in paths]
            )
            for k in (1, 50)
        ]
        last = [fitted(theta, *path, rounds(50)) for path in paths]
        row.append(np.mean([each.contraction for each in last]))
        row += [np.mean([each.b[0](at) - examples.b(at) for each in last]) for at in (0, 2)]
        rows.append([name, *(f"{each:.3f}" for each in row)])
    header = ["Example", "‖θ̂ − θ‖, 1 round", "50 rounds", "Contraction", "Bias of b̂(0)", "of b̂(2)"]
    return table(header, rows)


def stopping_times() -> str:
    def stop(theta: Sequence[float], n: int, seed: int) -> int:
        trace = fitted(theta, *simulate(theta, n, seed), PAPER).trace
        return len(trace.theta) if trace else 0

    sizes = range(100, 1001, 100)
    times = {
        name: np.array([[stop(theta, n, n + seed) for seed in range(5)] for n in sizes])
        for name, theta in THETAS.items()
    }
    figures.stopping_times(sizes, times)
    rows = ([name, *(f"{k[i].min()}–{k[i].max()}" for i in (0, -1))] for name, k in times.items())
    return table(["Example", "k(100)", "k(1,000)"], rows)


def quality(theta: Sequence[float], n: int, settings: Settings, drift: float = 0) -> list[str]:
    def scores() -> Iterator[list[float]]:
        for seed in range(4 * TRAJECTORIES):
            x, e = simulate(theta, n + 1000, seed, drift)
            found = fitted(theta, x[:n], e[:n], settings)
            interval = "asymptotic" if settings == PAPER else "calibrated"
            _, lower, upper = found.predict(x, e, interval=interval)
            yield [
                float(np.linalg.norm(found.theta - theta)),
                rms(found.b[0](e[:n]) - examples.b(e[:n])),
                rms(found.sigma[0](e[:n]) - examples.sigma(e[:n])),
                np.mean(((lower <= x) & (x <= upper))[n:]),
                np.mean(np.abs(found.theta - theta) < 1.96 * found.standard_errors),
            ]

    *sizes, interval, errors = np.mean(list(scores()), axis=0)
    return [*(f"{each:.3f}" for each in sizes), f"{interval:.1%}", f"{errors:.1%}"]


def main() -> None:
    print(three_examples(), rates(), stopping_times(), sep="\n")
    scores = ["‖θ̂ − θ‖", "RMS of b̂", "RMS of σ̂", "90% interval covers", "θ̂ ± 1.96 s.e. covers"]
    drifts = ([f"{d:.0%}", *quality([0.7], 5000, PAPER, d)] for d in (0, 0.05, 0.3))
    print(table(["Drift", *scores], drifts))
    rows = (
        [name, n, label, *quality(theta, n, settings)]
        for name, theta in THETAS.items()
        for n in (200, 1000, 5000)
        for label, settings in {"paper": PAPER, "default": Settings()}.items()
    )
    print(table(["Example", "n", "Settings", *scores], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
