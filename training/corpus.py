"""The corpus: series to train on, and those that are held out to choose settings by."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from plar.settings.series import SeriesSettings
from plar_core.arrays import Floats

HELD_OUT_EVERY = 8  # series, in a group that has as many as `FEWEST_TO_SPARE`
FEWEST_TO_SPARE = 4
STEPS = {"15min": "PT15M", "30min": "PT30M", "60min": "PT1H"}


@dataclass(frozen=True)
class Group:
    """Series that share a clock and a weather station."""

    name: str
    kind: str
    settings: SeriesSettings
    start: int  # the grid index of the first row
    loads: dict[str, Floats]
    temperature: Floats | None

    @property
    def per_day(self) -> int:
        return self.settings.timeline.per_day


def read_corpus(folder: Path, held_out: bool = False) -> list[Group]:
    """Those to train on: marked `training`, less every eighth. With `held_out`, all the others."""
    groups = []
    for listed in json.loads((folder / "corpus.json").read_text()):
        if listed["use"] != "training" and not held_out:
            continue
        table = pl.read_parquet(folder / listed["file"])
        names = [name for name in table.columns if name not in ("timestamp", "temperature")]
        spared = names[2::HELD_OUT_EVERY] if len(names) >= FEWEST_TO_SPARE else []
        spared = spared if listed["use"] == "training" else names
        if wanted := [name for name in names if (name in spared) == held_out]:
            groups.append(_group(listed, table, wanted))
    return groups


def _group(listed: dict[str, str], table: pl.DataFrame, names: list[str]) -> Group:
    place = {key: listed[key] for key in ("timezone", "country", "subdivision")}
    settings = SeriesSettings.model_validate(place | {"step": STEPS[listed["step"]]})
    timeline, times = settings.timeline, table["timestamp"].dt.epoch("s").to_numpy()
    start, stop = timeline.index(times[0]), timeline.index(times[-1]) + 1

    def column(name: str) -> Floats:
        return timeline.spread(times, table[name].to_numpy().astype(np.float64), start, stop)

    temperature = column("temperature") if "temperature" in table.columns else None
    loads = {name: column(name) for name in names}
    return Group(Path(listed["file"]).stem, listed["kind"], settings, start, loads, temperature)
