"""Accuracy, coverage and cost on real load. Give it a folder with cases.json and its files."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import peers
from benchmarks.cases import TASKS, Case, geometric_mean, load_cases
from benchmarks.timing import seconds, table
from plar_core.forecasting.backtest import replay
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.pipeline import train

LEVELS = (0.5, 0.8, 0.9, 0.99)
UNSCORED_DAYS = 28  # the peers' bands need this long to start


def measure(case: Case, task: str) -> tuple[list[float], list[float]]:
    """Error, its ratio and the interval score's; then coverage by level, and in extreme weather."""
    predictions = list(replay(case.frame, Spec(), case.rounds(task)))
    error = case.error(forecast := np.concatenate([each.mean for each in predictions]))
    actual = case.frame.load[-len(forecast) :]
    bands = {level: np.hstack([each.band(level) for each in predictions]) for level in LEVELS}
    outside = {level: np.abs(actual - actual.clip(*band)) for level, band in bands.items()}

    score, listed = np.nan, case.listed.get("interval_score")
    if listed and task == "day-ahead":
        later = slice(UNSCORED_DAYS * case.frame.per_day, None)
        scores = bands[0.9][1] - bands[0.9][0] + 20 * outside[0.9]
        score = 100 * np.nanmean(scores[later]) / np.nanmean(np.abs(actual[later])) / listed

    temperature, known = case.frame.weather["temperature"][-len(forecast) :], np.isfinite(actual)
    cold, hot = np.nanquantile(temperature, [0.05, 0.95])
    coverage = [np.mean(outside[level][known] == 0) for level in LEVELS]
    coverage += [
        np.mean(outside[0.9][known & at] == 0) for at in (temperature <= cold, temperature >= hot)
    ]
    return [error, error / case.best_peer(task), score], coverage


def accuracy(cases: list[Case]) -> None:
    for task in TASKS:
        found = {case.name: measure(case, task) for case in cases}
        rows = [
            [name, *(f"{x:.3f}" for x in sizes), *(f"{100 * x:.1f}" for x in coverage)]
            for name, (sizes, coverage) in found.items()
        ]
        ratios = np.array([sizes[1:] for sizes, _ in found.values()]).T
        means = [
            f"{geometric_mean(each):.3f}" if np.isfinite(each).any() else "nan" for each in ratios
        ]
        header = [task, "Error, %", "Over best peer", "Interval score over best peer"]
        header += [*(f"{level:.0%} covers" for level in LEVELS), "90%, coldest", "90%, hottest"]
        print(table(header, [*rows, ["mean", "", *means, *[""] * 6]]).replace("nan", ""))


def leads(cases: list[Case]) -> None:
    """A delay moves the origin back, so the delivery day ends that much further ahead."""
    delays = {"1.5": "PT0S", "3": "PT36H", "5": "PT84H", "7": "PT132H"}
    rows = []
    for case in cases:
        scores = [case.backtest("day-ahead", delay=d).outcomes.scores() for d in delays.values()]
        rows.append([case.name, *(f"{1 - s.skill:.2f} ({100 * s.coverage:.0f})" for s in scores)])
    print(table(["Error over naive (90% covers)", *(f"to {days} days" for days in delays)], rows))


def rerun_peers(cases: list[Case]) -> None:
    rows = []
    for case in cases:
        for task in TASKS:
            ours = case.backtest(task).outcomes.forecast
            errors = map(
                case.error, (ours, peers.with_lightgbm(case, task), peers.with_mgcv(case, task))
            )
            listed = (case.listed["mae"][task][name] for name in ("lightgbm", "mgcv"))
            rows.append([case.name, task, *(f"{error:.3f}" for error in (*errors, *listed))])
    header = ["Case", "Task", "Ours", "LightGBM", "mgcv", "LightGBM, listed", "mgcv, listed"]
    print(table(header, rows))


def further_inputs(cases: list[Case]) -> None:
    rows = []
    for case in cases:
        if richer := case.with_further_inputs():
            errors = [
                each.error(each.backtest(task).outcomes.forecast)
                for task in TASKS
                for each in (case, richer)
            ]
            rows.append(
                [case.name, ", ".join(richer.settings.inputs), *(f"{e:.3f}" for e in errors)]
            )
    print(table(["Case", "Inputs", "Day-ahead, without", "with", "Next, without", "with"], rows))


def cost(cases: list[Case]) -> None:
    case = cases[0]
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


PARTS: dict[str, Callable[[list[Case]], None]] = {
    "accuracy": accuracy,
    "leads": leads,
    "peers": rerun_peers,
    "inputs": further_inputs,
    "cost": cost,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS, action="append")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for part in arguments.only or PARTS:
            PARTS[part](load_cases(arguments.folder))
