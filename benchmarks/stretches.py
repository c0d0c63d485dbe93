"""Stretches of load to feed to a server one reading at a time: real ones where they are at hand."""

import csv
import json
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from tests.support.series import Series, ok, readings
from tests.support.server import Server

STEPS = 150
# Each starts so many rows before the end of its file.
USUAL = ("victoria:300", "victoria:6000", "building:3000", "home:3000", "steel:3000")
Row = dict[str, Any]


@dataclass(frozen=True)
class Stretch:
    name: str
    settings: dict[str, Any]
    rows: list[Row]
    start: int
    weather: dict[str, list[Row]] = field(default_factory=dict)  # the points, by their issue time

    @property
    def coming(self) -> list[Row]:
        return self.rows[self.start : self.start + STEPS]

    @property
    def per_day(self) -> int:
        return round(86400 / (_instant(self.rows[1]) - _instant(self.rows[0])))

    def fitted(self, server: Server, age_days: int = 0) -> Series:
        """A series with the readings before the stretch, whose model is so many days old."""
        series = Series(server.http, refit_every="P3000D", **self.settings)
        for issued_at, points in self.weather.items():
            if _instant({"timestamp": issued_at}) <= _instant(self.coming[-1]):
                ok(series.post("/weather", {"issued_at": issued_at, "points": points}))
        end = self.start - age_days * self.per_day
        series.fitted(self.rows[:end])
        ok(series.send(self.rows[end : self.start]))
        return series


def real(folder: Path, name: str) -> Stretch:
    """`name` is that of a case, a colon, and the number of rows from the end of its file."""
    case_name, _, from_end = name.partition(":")
    cases = [
        case
        for each in ("cases", "more")
        for case in json.loads((folder / f"{each}.json").read_text())
    ]
    case = next(each for each in cases if each["name"] == case_name)
    settings = {key: case[key] for key in ("timezone", "country", "subdivision") if case.get(key)}
    rows, weather = [_reading(each) for each in _lines(folder / case["file"])], defaultdict(list)
    for each in _lines(folder / case["weather"]) if "weather" in case else ():
        weather[each["issued_at"]].append(_reading(each))
    return Stretch(name, settings, rows, len(rows) - int(from_end), weather)


def simulated() -> Stretch:
    rows = readings(1100, "2022-01-01T00:00:00+01:00", step=1800)
    return Stretch("simulated", {"country": "FR"}, rows, len(rows) - 300)


def _lines(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _reading(line: dict[str, str]) -> Row:
    values = {name: float(line[name]) for name in ("load", "temperature") if line.get(name)}
    return {"timestamp": line["timestamp"], **values}


def _instant(row: Row) -> float:
    return datetime.fromisoformat(row["timestamp"]).timestamp()
