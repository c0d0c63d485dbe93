"""Reconciliation and scenarios on real load. Give it the folder of the cases."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import plar
from benchmarks.accuracy import each_on_a_core, run_parts
from benchmarks.cases import Case, load_cases
from benchmarks.timing import seconds, table
from plar.forecasts.forecast import forecast
from plar.forecasts.reconciled import Member, reconciled
from plar.forecasts.scenarios import scenarios
from plar.forecasts.schemas import Parameters, ScenarioParameters
from plar.frames.reading import history_of
from plar.models.fitted import FittedModel
from plar.readings.history import InMemory
from plar.settings.series import SeriesSettings
from plar.time import clock
from plar.time.calendars import day_number

REFIT_DAYS, FULL_YEAR = 28, 360


def at_each_gate(
    history: InMemory, first: str, last: str
) -> Iterator[tuple[date, InMemory, FittedModel, float]]:
    """What was known at noon before each day, and the model of the time, as in a backtest."""
    series, timeline = history.series, history.series.timeline
    for k in range((date.fromisoformat(last) - date.fromisoformat(first)).days + 1):
        day = date.fromisoformat(first) + timedelta(k)
        noon = np.array([day_number(day) * clock.DAY - 12 * clock.HOUR])
        gate, end = (
            int(clock.instants_of(noon, timeline.zone)[0][0]),
            timeline.start(timeline.day(day_number(day))[1]),
        )
        known = {
            name: history.readings(
                name, clock.EARLIEST, gate if name == "load" or history.forecasts else end
            )
            for name in history.by_name
        }
        then = InMemory.of(series.settings, known, history.forecasts)
        if k % REFIT_DAYS == 0:
            model = FittedModel.fit(then, gate)
        yield day, then, model, gate


def risks(case: Case) -> list[str]:
    covered = []
    for day, then, model, gate in at_each_gate(
        case.history, case.listed["from"], case.listed["to"]
    ):
        (found,) = scenarios(
            then,
            model,
            ScenarioParameters(day=day, level=0.8, count=400, seed=day_number(day)),
            gate,
        ).days
        timeline = case.settings.timeline
        loads = case.history.frame(*timeline.day(day_number(day))).load
        if np.isfinite(loads).all():
            actual = {"energy": loads.sum() * timeline.step / clock.HOUR, "peak": loads.max()}
            covered.append(
                [
                    each["lower"] <= actual[name] <= each["upper"]
                    for name, each in (("energy", found["energy"]), ("peak", found["peak"]))
                ]
            )
    return [case.name, *(f"{100 * share:.1f}" for share in np.mean(covered, axis=0))]


def scenario_coverage(folder: Path) -> None:
    cases = [
        case
        for kind in load_cases(folder).values()
        for case in kind
        if (case.request("next").last - case.request("next").first).days >= FULL_YEAR
    ]
    print(
        table(
            ["80% intervals cover, %", "A day's energy", "Its peak"], each_on_a_core(risks, cases)
        )
    )


def tree_errors(folder: Path, own_weather: bool) -> list[list[str]]:
    (listed,) = (each for each in json.loads((folder / "more.json").read_text()) if "loads" in each)
    *names, total = listed["loads"]
    given = {name: listed[name] for name in ("timezone", "country", "subdivision")}
    file, histories = pl.read_csv(folder / listed["file"], infer_schema_length=None), {}
    for name in (total, *names):
        weather = {"temperature": f"temperature_{name}"} if own_weather or name != total else {}
        settings = SeriesSettings(parts=names if name == total else [], **given)
        histories[name] = history_of(file.select("timestamp", load=name, **weather), settings)[0]
    own, coherent, actual = [], [], []
    for known in zip(
        *(at_each_gate(each, listed["from"], listed["to"]) for each in histories.values()),
        strict=True,
    ):
        (day, _, _, gate), tree = (
            known[0],
            {name: Member(*each[1:3]) for name, each in zip(histories, known, strict=True)},
        )
        query = Parameters(day=day)
        own.append(
            [
                [p["forecast"] for p in forecast(*each[:2], query, gate).points]
                for each in tree.values()
            ]
        )
        found = reconciled(tree, query, gate).forecasts.values()
        coherent.append(
            [[(p["forecast"], p["lower"], p["upper"]) for p in each.points] for each in found]
        )
        actual.append(
            [
                each.frame(*each.series.timeline.day(day_number(day))).load
                for each in histories.values()
            ]
        )
    before, loads = np.hstack(own), np.hstack(actual)
    after, lower, upper = np.moveaxis(np.hstack(coherent), 2, 0)

    def error(forecasts: np.ndarray, k: int) -> str:
        return f"{100 * np.nanmean(np.abs(forecasts - loads[k])) / np.nanmean(loads[k]):.3f}"

    inside = np.where(np.isnan(loads), np.nan, (lower <= loads) & (loads <= upper))
    rows = [
        [name, error(before[k], k), "", error(after[k], k), f"{100 * np.nanmean(inside[k]):.1f}"]
        for k, name in enumerate(histories)
    ]
    rows[0][2] = error(before[1:].sum(axis=0), 0)
    return rows


def reconciliation(folder: Path) -> None:
    usual, without = each_on_a_core(partial(tree_errors, folder), [True, False])
    without[0][0] += ", given no weather of its own"
    header = ["Error, %", "Its own forecast", "Its parts' sum", "Reconciled", "90% covers"]
    print(table(header, [*usual, without[0]]))


def tree_cost(_: Path) -> None:
    """Totals of nine parts each, under one. They share a model, as only the time is of interest."""
    settings = SeriesSettings(timezone="Europe/Paris", country="FR")
    history = history_of(plar.example()[-24 * 100 :], settings)[0]
    model, rows = FittedModel.fit(history, time.time()), []
    for groups in (2, 20, 80):
        parts = {f"g{g}": [f"p{g}-{k}" for k in range(9)] for g in range(groups)}
        parts = {"all": list(parts)} | parts
        tree = {}
        for name in (*parts, *(part for g in range(groups) for part in parts[f"g{g}"])):
            own = history.series.settings.model_copy(update={"parts": parts.get(name, [])})
            tree[name] = Member(
                replace(history, series=replace(history.series, id=name, settings=own)),
                model,
            )
        taken = seconds(partial(reconciled, tree, Parameters(horizon=24), time.time()), 1)
        rows.append((len(tree), taken))
    first = rows[0][1] / rows[0][0]
    shown = ([str(size), f"{taken:.2f}", f"{taken / size / first:.2f}"] for size, taken in rows)
    print(table(["Series in a tree", "Seconds", "For each, over the smallest tree's"], shown))


PARTS = {"totals": reconciliation, "size": tree_cost, "scenarios": scenario_coverage}

if __name__ == "__main__":
    run_parts(PARTS, Path, __doc__)
