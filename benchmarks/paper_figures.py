"""The figures of the paper's simulation section."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from plar_core import Fit, examples
from plar_core.arrays import Floats

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
NORMS = ["N₁", "N₂", "N∞"]
PANELS = {
    "θ": ["‖·‖₂"],
    "b": NORMS,
    "σ": NORMS,
    "noise": ["total variation", "Hellinger", "Kolmogorov"],
}
MEASURES = [f"{panel}, {measure}" for panel, measures in PANELS.items() for measure in measures]


def example(name: str, theta: Sequence[float], x: Floats, e: Floats, fits: Sequence[Fit]) -> None:
    figure, last = Figure((9, 6), layout="constrained"), fits[-1]
    cloud, history, path, noise = figure.subplots(2, 2).flat
    grid = last.b[0].grid
    cloud.plot(e, x - last.predict(x, e).forecast + last.b[0](e), ".", color="0.8", markersize=2)
    cloud.plot(grid, last.b[0].values)
    for k, each in enumerate(fits):
        history.plot(grid, each.b[0].values, color=colormaps["viridis_r"](k / len(fits)), lw=0.5)
    path.plot(range(1, len(fits) + 1), [each.theta for each in fits])
    path.hlines(theta, 1, len(fits), "k", "--")
    noise.plot(grid, last.sigma[0].values)
    for axes, truth in ((cloud, examples.b), (history, examples.b), (noise, examples.sigma)):
        axes.plot(grid, truth(grid), "k--")
        axes.set_xlabel("e")
    cloud.set_title("Estimate of b, and the partial residuals")
    history.set_title("Estimates of b, from round 1 (yellow) to 50")
    path.set(title="Estimate of θ", xlabel="round")
    noise.set_title("Estimate of σ")
    figure.suptitle(f"{name}, n = {len(x)}; the truth is dashed")
    _save(figure, name)


def rates(sizes: Sequence[int], means: Floats) -> None:
    figure, columns = Figure((12, 6), layout="constrained"), iter(means.T)
    rate = (np.log(sizes) / sizes) ** 0.25
    for (linear, logs), (panel, names) in zip(figure.subplots(2, 4).T, PANELS.items(), strict=True):
        for name, errors in zip(names, columns, strict=False):
            linear.plot(sizes, errors, label=name)
            logs.loglog(sizes, errors)
            logs.loglog(sizes, rate * errors[4] / rate[4], "k:", lw=1)
        linear.set(title=f"Error of {panel}", ylim=0)
        linear.legend()
        logs.set_xlabel("n")
    figure.suptitle("Mean errors; below on log scales, with c·(ln n / n)^(1/4) dotted")
    _save(figure, "rates")


def stopping_times(sizes: Sequence[int], times: Mapping[str, Floats]) -> None:
    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    for k, (name, lines) in enumerate(times.items()):
        axes.plot(sizes, lines, color=f"C{k}", lw=1)[0].set_label(name)
    axes.set(xlabel="n", ylabel="k(n)", title="Rounds to the stopping rule", ylim=0)
    axes.legend()
    _save(figure, "stopping_times")


def _save(figure: Figure, name: str) -> None:
    FOLDER.mkdir(exist_ok=True)
    figure.savefig(FOLDER / f"{name}.png", dpi=80)
