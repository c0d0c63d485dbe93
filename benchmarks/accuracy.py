"""Accuracy, coverage and cost on real load. Give it the folder of the cases."""

import argparse
import shutil
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import peers
from benchmarks.cases import TASKS, Case, geometric_mean, load_cases
from benchmarks.timing import seconds, table
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.training import train

LEVELS = (0.5, 0.8, 0.9, 0.99)
UNSCORED_DAYS = 28  # the peers' bands need this long to start


Kinds = dict[str, list[Case]]
OBSERVED = "with observed weather"


def run_parts(
    parts: Mapping[str, Callable[[Any], None]], load: Callable[[Path], Any], about: str | None
) -> None:
    """The command line: a folder, and which parts to run on what `load` makes of it."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts, action="append")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for part in arguments.only or parts:
            parts[part](load(arguments.folder))


def each_on_a_core(work: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    with ProcessPoolExecutor(
        mp_context=get_context("spawn"), initializer=threadpool_limits, initargs=(1,)
    ) as pool:
        return list(pool.map(work, *arguments))


def error_of(case: Case, task: str = "day-ahead") -> float:
    return case.error(case.backtest(task).outcomes.forecast)


def measure(case: Case, task: str) -> tuple[list[float], list[float]]:
    """Error, its ratio and the interval score's; then the bias of `mean`, and each coverage."""
    predictions = case.predictions(task)
    error = case.error(forecast := np.concatenate([each.forecast for each in predictions]))
    actual = case.frame.load[-len(forecast) :]
    bands = {level: np.hstack([each.band(level) for each in predictions]) for level in LEVELS}
    outside = {level: np.abs(actual - actual.clip(*band)) for level, band in bands.items()}

    score, listed = np.nan, case.listed.get("interval_score")
    if listed and task == "day-ahead":
        later = slice(UNSCORED_DAYS * case.frame.per_day, None)
        scores = bands[0.9][1] - bands[0.9][0] + 20 * outside[0.9]
        score = 100 * np.nanmean(scores[later]) / np.nanmean(np.abs(actual[later])) / listed

    mean = np.concatenate([each.mean for each in predictions])
    temperature, known = case.frame.weather["temperature"][-len(forecast) :], np.isfinite(actual)
    shares = [np.nanmean(mean - actual) / np.nanmean(np.abs(actual))]
    shares += [np.mean(outside[level][known] == 0) for level in LEVELS]
    extremes = [np.nan, np.nan]
    if np.isfinite(temperature).any():
        cold, hot = np.nanquantile(temperature, [0.05, 0.95])
        extremes = [
            np.mean(outside[0.9][known & at] == 0)
            for at in (temperature <= cold, temperature >= hot)
        ]
    return [error, error / min(case.peers(task).values()), score], shares + extremes


def accuracy(kinds: Kinds) -> None:
    for kind, task in [*((kind, "day-ahead") for kind in kinds), (OBSERVED, "next")]:
        found = each_on_a_core(partial(measure, task=task), kinds[kind])
        rows = [
            [case.name, *(f"{x:.3f}" for x in sizes), *(f"{100 * x:.1f}" for x in shares)]
            for case, (sizes, shares) in zip(kinds[kind], found, strict=True)
        ]
        ratios = np.array([sizes[1:] for sizes, _ in found]).T
        means = [
            f"{geometric_mean(each):.3f}" if np.isfinite(each).any() else "nan" for each in ratios
        ]
        header = [
            f"{task}, {kind}",
            "Error, %",
            "Over best peer",
            "Interval score over best peer",
            "Bias of `mean`, %",
        ]
        header += [*(f"{level:.0%} covers" for level in LEVELS), "90%, coldest", "90%, hottest"]
        print(table(header, [*rows, ["mean", "", *means, *[""] * 7]]).replace("nan", ""))


def weather(kinds: Kinds) -> None:
    rows = []
    for case in kinds["with weather forecasts"]:
        errors = each_on_a_core(
            error_of, [case.with_observed_weather(), case, case.without_weather()]
        )
        rows.append([case.name, *(f"{error:.3f}" for error in errors)])
    print(table(["Error, %", "Observed weather", "Its forecasts", "No weather"], rows))


def over_naive(case: Case, delay: str) -> str:
    scores = case.backtest("day-ahead", delay=delay).outcomes.scores()
    return f"{1 - scores.skill:.2f} ({100 * scores.coverage:.0f})"


def leads(kinds: Kinds) -> None:
    """A delay moves the origin back, so the delivery day ends that much further ahead."""
    delays, cases = {"3": "PT36H", "7": "PT132H"}, kinds[OBSERVED]
    columns = [each_on_a_core(partial(over_naive, delay=d), cases) for d in delays.values()]
    rows = zip([case.name for case in cases], *columns, strict=True)
    print(table(["Error over naive (90% covers)", *(f"to {days} days" for days in delays)], rows))


def against_listed(case: Case, task: str, name: str) -> list[str]:
    errors = case.error(peers.PEERS[name](case, task)), case.peers(task)[name]
    return [case.name, task, name, *(f"{error:.3f}" for error in errors)]


def rerun_peers(kinds: Kinds) -> None:
    runs = [
        (case, task, name)
        for kind, cases in kinds.items()
        for case in cases
        for task in (TASKS if kind == OBSERVED else TASKS[:1])
        for name in case.peers(task)
        if name in peers.PEERS and (name != "mgcv" or shutil.which("Rscript"))
    ]
    print(
        table(
            ["Case", "Task", "Peer", "Our run", "Listed"],
            each_on_a_core(against_listed, *zip(*runs, strict=True)),
        )
    )


def further_inputs(kinds: Kinds) -> None:
    rows = []
    for case in (*kinds[OBSERVED], *kinds["irregular"]):
        if richer := case.with_further_inputs():
            errors = each_on_a_core(error_of, [case, richer] * 2, np.repeat(TASKS, 2).tolist())
            rows.append(
                [case.name, ", ".join(richer.settings.inputs), *(f"{e:.3f}" for e in errors)]
            )
    print(table(["Case", "Inputs", "Day-ahead, without", "with", "Next, without", "with"], rows))


def cost(kinds: Kinds) -> None:
    case = kinds[OBSERVED][0]
    end = case.rounds("day-ahead")[0].fitted_at
    history, rows = case.frame.view(0, end, end), peers.features(case.frame, "day-ahead")[:end]
    times = {
        "A refit": (
            seconds(lambda: train(history, Spec())),
            seconds(lambda: peers.fit_lightgbm(rows)),
        )
    }
    for task in TASKS:
        pair = (lambda t=task: case.backtest(t), lambda t=task: peers.with_lightgbm(case, t))
        times[f"A year's backtest, {task}"] = tuple(seconds(each, 1) for each in pair)
    shown = ([name, f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}"] for name, (a, b) in times.items())
    print(table([case.name, "Ours, s", "LightGBM, s", "Ratio"], shown))


PARTS: dict[str, Callable[[Kinds], None]] = {
    "accuracy": accuracy,
    "weather": weather,
    "leads": leads,
    "peers": rerun_peers,
    "inputs": further_inputs,
    "cost": cost,
}

if __name__ == "__main__":
    run_parts(PARTS, load_cases, __doc__)
