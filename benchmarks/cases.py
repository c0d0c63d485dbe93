"""The benchmark's cases, from a folder that holds cases.json and the files that it names."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from plar.evaluation import plan
from plar.evaluation.backtest import Result, run
from plar.evaluation.schemas import BacktestRequest
from plar.files.reader import read
from plar.files.tables.options import FileOptions
from plar.readings.history import InMemory
from plar.readings.timeseries import TimeSeries
from plar.settings.series import SeriesSettings
from plar.time.calendars import day_number
from plar_core.arrays import Floats
from plar_core.forecasting.backtest import Round
from plar_core.forecasting.inputs.frame import Frame

TASKS = ("day-ahead", "next")


@dataclass(frozen=True)
class Case:
    name: str
    listed: dict[str, Any]
    settings: SeriesSettings
    tracks: dict[str, TimeSeries]
    path: Path

    @classmethod
    def read(cls, listed: dict[str, Any], path: Path, inputs: Sequence[str] = ()) -> Self:
        given = {name: listed.get(name) for name in ("timezone", "country", "subdivision")}
        file = read(path.read_bytes(), FileOptions(), SeriesSettings(inputs=inputs, **given))
        settings = SeriesSettings(step=file.report.step, inputs=inputs, **given)
        return cls(listed["name"], listed, settings, file.tracks, path)

    def with_further_inputs(self) -> Self | None:
        """The file's other columns, but never someone's forecast of the load."""
        others = self.path.read_text().partition("\n")[0].split(",")[3:]
        inputs = [name for name in others if "forecast" not in name]
        return self.read(self.listed, self.path, inputs) if inputs else None

    def request(self, task: str, **options: Any) -> BacktestRequest:
        span = {"from": self.listed["from"], "to": self.listed["to"]}
        return BacktestRequest.model_validate(span | {"task": task} | options)

    def backtest(self, task: str, **options: Any) -> Result:
        return run(
            InMemory.of(self.settings, self.tracks), self.request(task, **options), lambda _: None
        )

    @cached_property
    def frame(self) -> Frame:
        timeline = self.settings.timeline
        stop = timeline.day(day_number(self.request("next").last))[1]
        first = timeline.index(self.tracks["load"].times[0])
        return InMemory.of(self.settings, self.tracks).frame(first, stop)

    def rounds(self, task: str) -> list[Round]:
        return list(plan.rounds(self.request(task), self.settings.timeline, self.frame.start))

    def error(self, forecast: Floats) -> float:
        """MAE as a percentage of the mean absolute load."""
        actual = self.frame.load[-len(forecast) :]
        return float(100 * np.nanmean(np.abs(forecast - actual)) / np.nanmean(np.abs(actual)))

    def best_peer(self, task: str) -> float:
        return float(min(self.listed["mae"][task].values()))


def load_cases(folder: Path) -> list[Case]:
    listed = json.loads((folder / "cases.json").read_text())
    return [Case.read(each, folder / each["file"]) for each in listed]


def geometric_mean(ratios: list[float]) -> float:
    return float(np.exp(np.nanmean(np.log(ratios))))
