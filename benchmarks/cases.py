"""The benchmark's cases, from a folder that holds cases.json, more.json and their files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from plar.evaluation import plan
from plar.evaluation.backtest import Result, run
from plar.evaluation.schemas import BacktestRequest
from plar.files.reader import read
from plar.files.tables.options import FileOptions
from plar.files.weather import by_input, read_weather
from plar.readings.history import InMemory
from plar.settings.series import SeriesSettings
from plar.time.calendars import day_number
from plar_core.arrays import Floats
from plar_core.forecasting.backtest import Round, replay
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.intervals.metered import Metered
from plar_core.forecasting.kinds.spec import Spec

TASKS = ("day-ahead", "next")


@dataclass(frozen=True)
class Case:
    name: str
    listed: dict[str, Any]
    history: InMemory
    path: Path

    @classmethod
    def read(cls, listed: dict[str, Any], path: Path, inputs: Sequence[str] = ()) -> Self:
        given = {name: listed.get(name) for name in ("timezone", "country", "subdivision")}
        settings = SeriesSettings(inputs=inputs, **given)
        file = read(path.read_bytes(), FileOptions(), settings)
        settings, forecasts = settings.with_step(file.report.step), None
        if "weather" in listed:
            content = path.with_name(listed["weather"]).read_bytes()
            forecasts = by_input(
                read_weather(content, FileOptions(), settings), settings.timezone, []
            )
        return cls(listed["name"], listed, InMemory.of(settings, file.tracks, forecasts), path)

    @property
    def settings(self) -> SeriesSettings:
        return self.history.series.settings

    def with_further_inputs(self) -> Self | None:
        """The file's other columns, but never someone's forecast of the load."""
        others = self.path.read_text().partition("\n")[0].split(",")[3:]
        inputs = [name for name in others if "forecast" not in name]
        return self.read(self.listed, self.path, inputs) if inputs else None

    def with_observed_weather(self) -> Self:
        return replace(self, history=InMemory.of(self.settings, self.history.by_name))

    def without_weather(self) -> Self:
        return replace(
            self, history=InMemory.of(self.settings, {"load": self.history.readings("load")})
        )

    def request(self, task: str, **options: Any) -> BacktestRequest:
        span = {"from": self.listed["from"], "to": self.listed["to"]}
        temperatures = "forecast" if self.history.forecasts else "observed"
        return BacktestRequest.model_validate(
            span | {"task": task, "temperatures": temperatures} | options
        )

    def backtest(self, task: str, **options: Any) -> Result:
        return run(self.history, self.request(task, **options), lambda _: None)

    def predictions(self, task: str) -> list[Metered]:
        forecasts = self.history.weather_forecasts()
        rounds = self.rounds(task)
        return list(
            replay(
                self.frame, Spec(), rounds, forecasts=forecasts, forecast_weather=bool(forecasts)
            )
        )

    @cached_property
    def frame(self) -> Frame:
        timeline = self.settings.timeline
        stop = timeline.day(day_number(self.request("next").last))[1]
        return self.history.frame(timeline.index(self.history.series.first_load), stop)

    def rounds(self, task: str) -> list[Round]:
        return list(plan.rounds(self.request(task), self.settings.timeline, self.frame.start))

    def error(self, forecast: Floats) -> float:
        """MAE as a percentage of the mean absolute load."""
        actual = self.frame.load[-len(forecast) :]
        return float(100 * np.nanmean(np.abs(forecast - actual)) / np.nanmean(np.abs(actual)))

    def peers(self, task: str) -> dict[str, float]:
        """The listed errors. Those that name no task are a day ahead."""
        return self.listed["mae"].get(task, self.listed["mae"])


def load_cases(folder: Path) -> dict[str, list[Case]]:
    """By kind."""
    first, more = (
        [
            Case.read(each, folder / each["file"])
            for each in json.loads((folder / name).read_text())
            if "mae" in each
        ]
        for name in ("cases.json", "more.json")
    )
    return {
        "with weather forecasts": [case for case in more if case.history.forecasts],
        "irregular": [case for case in more if not case.history.forecasts],
        "with observed weather": first,
    }


def geometric_mean(ratios: list[float]) -> float:
    return float(np.exp(np.nanmean(np.log(ratios))))
