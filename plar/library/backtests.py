"""Replay the past, and look at how it went."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from plar.base.errors import Invalid
from plar.base.notices import warn
from plar.base.progress import Progress, shown
from plar.base.signatures import with_keywords
from plar.evaluation import backtest as replay
from plar.evaluation.backtest import Result
from plar.evaluation.breakdowns import By, breakdown
from plar.evaluation.schemas import BacktestRequest
from plar.frames.convert import Backend, DataFrame, backend_of, times_in, to_backend
from plar.frames.long import id_column_of, stacked
from plar.frames.reading import history_of, other_forecast, unused_columns, zone_of
from plar.library import charts, keywords, notebooks, plots, report
from plar.library.keywords import checked, settings_of
from plar.library.many import ById, for_each, with_their_own
from plar.settings.series import SeriesSettings
from plar.settings.source import SourceOptions
from plar_core.arrays import Floats
from plar_core.forecasting.scores import Outcomes, Scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

OWN_KEYWORDS = BacktestRequest.model_fields.keys() - {"first", "last", "model"}
SHOWN = {
    "n": "Steps",
    "mae": "MAE",
    "mae_percent": "MAE, %",
    "bias": "Bias",
    "coverage": "Coverage",
}


class Backtest:
    """From `backtest`. `scores`, `by_lead` and `by_time_of_day` hold scores; `notes`, caveats."""

    def __init__(
        self,
        result: Result,
        backend: Backend = "polars",
        others: Mapping[str, Floats] | None = None,
    ) -> None:
        self._result, self._backend, self._others = result, backend, others or {}
        summary = result.report()
        self.scores, self.notes = summary.scores, summary.notes
        self.by_lead = {int(lead): scores for lead, scores in summary.by_lead.items()}
        self.by_time_of_day = summary.by_time_of_day

    def __repr__(self) -> str:
        return f"<plar.Backtest: {self.scores}>"

    def _repr_html_(self) -> str:
        request, rows = self._result.request, breakdown(self._result, self._others, None)
        caption = f"plar.Backtest, {request.first} to {request.last}. {' '.join(self.notes)}"
        cells = ([row.get("forecaster", "plar"), *map(row.get, SHOWN)] for row in rows)
        return notebooks.table(caption, ["Forecaster", *SHOWN.values()], cells)

    @cached_property
    def forecasts(self) -> DataFrame:
        """A row a step: `start`, `actual`, `forecast`, `lower`, `upper`, `mean`, and `compare`."""
        return to_backend(self._forecasts(), self._backend)

    def to_frame(self, by: By | None = None) -> DataFrame:
        """The scores: overall, or by lead, time_of_day, weekday, day or month.

        With `compare` there is a row for each `forecaster`, over the steps that all of them have.
        """
        return to_backend(self._scores(by), self._backend)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The forecasts and their errors. Given matplotlib axes, only the last days' forecasts."""
        return plots.figure(charts.of_backtest(self._result), ax)

    def save_report(self, file: str | PathLike[str], title: str = "Backtest") -> None:
        """One page of scores and charts, which needs nothing else to be read."""
        Path(file).write_text(report.page(self._result, title), encoding="utf-8")

    def _forecasts(self) -> pl.DataFrame:
        starts = times_in(self._result.settings.timezone, self._result.starts)
        columns = {"start": starts, **self._result.columns()}
        others = {f"{n}_given" if n in columns else n: each for n, each in self._others.items()}
        return pl.DataFrame(columns | others, nan_to_null=True)

    def _scores(self, by: By | None) -> pl.DataFrame:
        kinds = dict.fromkeys(asdict(self.scores), pl.Float64) | {"n": pl.Int64}
        return pl.DataFrame(breakdown(self._result, self._others, by), schema_overrides=kinds)


class Backtests(ById[Backtest]):
    """A Backtest for each id of a long frame. `errors` has the Problem of each that has none."""

    def _repr_html_(self) -> str:
        rows = ([k, *map(asdict(each.scores).get, SHOWN)] for k, each in self.items())
        return notebooks.table(repr(self).strip("<>"), [self._id_column, *SHOWN.values()], rows)

    @cached_property
    def scores(self) -> Scores:
        """Over the steps of all the series together, so a large one counts for more."""
        each = [list(vars(one._result.outcomes).values()) for one in self.values()]
        return Outcomes(*np.hstack(each)).scores() if each else Scores(0)

    @cached_property
    def forecasts(self) -> DataFrame:
        """Each one's `forecasts`, as one long frame."""
        return self._long({series: each._forecasts() for series, each in self.items()})

    def to_frame(self, by: By | None = None) -> DataFrame:
        """Each one's scores, as one long frame. `by` is as for `Backtest.to_frame`."""
        return self._long({series: each._scores(by) for series, each in self.items()})

    def _long(self, frames: Mapping[Any, pl.DataFrame]) -> DataFrame:
        backend: Backend = next((each._backend for each in self.values()), "polars")
        return to_backend(stacked(frames, self._id_column), backend)


@overload
def backtest(
    history: DataFrame,
    *,
    timezone: str | None = None,
    start: date | str,
    end: date | str,
    compare: str | Sequence[str] = (),
    id_column: None = None,
    n_jobs: int | None = None,
    progress: bool | Progress = True,
    **settings: Unpack[keywords.Backtest],
) -> Backtest: ...
@overload
def backtest(
    history: DataFrame,
    *,
    timezone: str | None = None,
    start: date | str,
    end: date | str,
    compare: str | Sequence[str] = (),
    id_column: str,
    n_jobs: int | None = None,
    progress: bool | Progress = True,
    **settings: Unpack[keywords.Backtest],
) -> Backtests: ...
@with_keywords(BacktestRequest, SeriesSettings, SourceOptions)
def backtest(
    history: DataFrame,
    *,
    timezone: str | None = None,
    start: date | str,
    end: date | str,
    compare: str | Sequence[str] = (),
    id_column: str | None = None,
    n_jobs: int | None = None,
    progress: bool | Progress = True,
    **settings: Unpack[keywords.Backtest],
) -> Backtest | Backtests:
    """Forecast each local day from `start` to `end` as the service would have, and score it.

    `compare` names columns of the history that hold your own forecasts, to be scored beside ours.
    With `weather`, a model sees after each gate only the forecasts issued by then. A long frame
    gives `Backtests`. `timezone`, `id_column`, `n_jobs` and `progress` are as for `fit`; a single
    series shares its refits among the `n_jobs`.
    """
    zone, warnings = zone_of(history, timezone, settings)
    given = {**settings, "from": start, "to": end}
    _request_and_settings(given, zone)  # what is wrong for every series is raised
    common = zone, [compare] if isinstance(compare, str) else list(compare), backend_of(history)
    if (id_column := id_column_of(history, id_column)) is None:
        with shown(progress, "Backtest") as advance:
            found, of_the_work = _replayed(history, given, *common, advance, n_jobs)
        warn(warnings + of_the_work)
        return found
    arguments = {
        k: (*each, *common) for k, each in with_their_own(history, id_column, given).items()
    }
    done = for_each(_replayed, arguments, n_jobs, progress, "Backtest")
    warn(warnings + done.warnings)
    return Backtests(done.found, done.errors, id_column)


def _request_and_settings(
    given: Mapping[str, Any], zone: str
) -> tuple[BacktestRequest, SeriesSettings]:
    if "adjustments" in given:
        raise Invalid(
            "invalid_request", "A backtest scores the model alone, so leave `adjustments` out."
        )
    own = {name: each for name, each in given.items() if name in {*OWN_KEYWORDS, "from", "to"}}
    temperatures = "observed" if given.get("weather") is None else "forecast"
    request = checked(BacktestRequest, {"temperatures": temperatures} | own)
    return request, settings_of(zone, {n: each for n, each in given.items() if n not in own})


def _replayed(
    history: DataFrame,
    given: Mapping[str, Any],
    zone: str,
    compare: list[str],
    backend: Backend,
    progress: Progress = lambda _: None,
    n_jobs: int | None = 1,
) -> tuple[Backtest, list[str]]:
    request, settings = _request_and_settings(given, zone)
    beside = {name: given[name] for name in ("weather", "accept", "events") if name in given}
    readings, warnings = history_of(history, settings, **beside)
    settings = readings.series.settings
    others = {name: other_forecast(history, settings, name) for name in compare}
    with threadpool_limits(1):
        result = replay.run(readings, request, progress, n_jobs)
    at_our_steps = {name: each.at(result.starts) for name, each in others.items()}
    if empty := [name for name, each in at_our_steps.items() if np.isnan(each).all()]:
        warnings.append(f"{empty} have no forecasts in that period, so nothing can be compared.")
    warnings = unused_columns(history, settings, compare) + warnings + settings.advice
    return Backtest(result, backend, at_our_steps), warnings
