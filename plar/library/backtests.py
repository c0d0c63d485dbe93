"""Replay the past, and look at how it went."""

from contextlib import nullcontext
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
from threadpoolctl import threadpool_limits

from plar.base.notices import warn
from plar.base.progress import Progress, progress_bar
from plar.evaluation import backtest as replay
from plar.evaluation.backtest import Result
from plar.evaluation.schemas import BacktestRequest
from plar.frames.convert import Backend, DataFrame, backend_of, times_in, to_backend
from plar.frames.reading import Records, Spans, history_of, unused_columns
from plar.library import charts, plots, report
from plar.library.reading import settings_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OWN_KEYWORDS = ("task", "horizon", "gate", "delay", "refit_every", "level", "temperatures")
PATIENCE_SECONDS = 1  # before a bar is shown


class Backtest:
    """From `backtest`. `by_lead` and `by_time_of_day` hold scores too."""

    def __init__(self, result: Result, backend: Backend = "polars") -> None:
        self._result, self._backend, summary = result, backend, result.report()
        self.scores, self.notes = summary.scores, summary.notes
        self.by_lead = {int(lead): scores for lead, scores in summary.by_lead.items()}
        self.by_time_of_day = summary.by_time_of_day

    def __repr__(self) -> str:
        return f"<plar.Backtest: {self.scores}>"

    @cached_property
    def forecasts(self) -> DataFrame:
        """A row for each step: `start`, `actual`, `forecast`, `lower`, `upper` and `mean`."""
        starts = times_in(self._result.settings.timezone, self._result.starts)
        frame = pl.DataFrame({"start": starts, **self._result.columns()}, nan_to_null=True)
        return to_backend(frame, self._backend)

    def plot(self) -> "Figure":
        return plots.figure(charts.of_backtest(self._result))

    def save_report(self, file: str | PathLike[str], title: str = "Backtest") -> None:
        """One page of scores and charts, which needs nothing else to be read."""
        Path(file).write_text(report.page(self._result, title), encoding="utf-8")


def backtest(
    history: DataFrame,
    *,
    timezone: str,
    start: date | str,
    end: date | str,
    weather: DataFrame | None = None,
    accept: Spans = (),
    events: Records = (),
    progress: bool | Progress = True,
    **settings: Any,
) -> Backtest:
    """Forecast each local day from `start` to `end` as the service would have.

    `settings` are a series', and `task`, `horizon`, `gate`, `delay`, `refit_every` and `level`.
    With `weather`, or `temperatures="forecast"`, a model sees after each gate only the
    forecasts issued by then.
    """
    own = {name: settings.pop(name) for name in OWN_KEYWORDS if name in settings}
    temperatures = "observed" if weather is None else "forecast"
    request = BacktestRequest.checked(
        {"from": start, "to": end, "temperatures": temperatures} | own
    )
    readings, warnings = history_of(
        history, settings_of(timezone, settings), weather, accept, events
    )
    warn(
        unused_columns(history, readings.series.settings)
        + warnings
        + readings.series.settings.advice
    )
    shown = (
        progress_bar("Backtest", PATIENCE_SECONDS)
        if progress is True
        else nullcontext(progress or (lambda _: None))
    )
    with shown as advance, threadpool_limits(1):
        return Backtest(replay.run(readings, request, advance), backend_of(history))
