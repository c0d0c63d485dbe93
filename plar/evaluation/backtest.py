from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from plar.base.errors import Conflict, Invalid
from plar.base.parallel import in_parallel
from plar.base.progress import Progress
from plar.evaluation import plan
from plar.evaluation.schemas import BacktestRequest, Report
from plar.models.fitted import check_scale
from plar.readings.history import History
from plar.readings.series import LoadSeries
from plar.settings.model import ModelSettings
from plar.settings.series import SeriesSettings
from plar.time import clock
from plar.time.calendars import day_number
from plar.time.durations import checked_steps
from plar_core import NotEnoughData
from plar_core.arrays import Floats, Ints, take
from plar_core.forecasting.backtest import Round, replay
from plar_core.forecasting.inputs.frame import Frame, is_weather
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts
from plar_core.forecasting.kinds.naive import seasonal_rows
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.scores import Outcomes

OBSERVED = (
    "Observed temperatures were used in place of weather forecasts, so these scores are "
    "optimistic: real weather forecasts are typically off by one to three degrees."
)
KNOWN_IN_ADVANCE = (
    "Inputs other than weather were treated as known in advance, unless they had forecasts."
)
SHORT_DAYS = 28
FORECAST = (
    "Temperatures came from the weather forecasts issued by each gate closure (the time at which "
    "a load forecast is made), or were estimated where there were none."
)


@dataclass(frozen=True)
class Result:
    settings: SeriesSettings
    request: BacktestRequest
    starts: Ints
    leads: Ints
    fits: int
    first_days: float  # of history, at the first fit
    outcomes: Outcomes
    mean: Floats

    def report(self) -> Report:
        request, by_time = self.request, self.outcomes.by(self.walls % clock.DAY // 60).items()
        notes = [OBSERVED if request.temperatures == "observed" else FORECAST]
        if any(not is_weather(name) for name in self.settings.inputs):
            notes.append(KNOWN_IN_ADVANCE)
        if self.first_days < SHORT_DAYS:
            notes.append(f"The first fit had only {self.first_days:.0f} days of history.")
        return Report(
            task="horizon" if request.horizon else request.task,
            first=request.first,
            last=request.last,
            level=request.level,
            temperatures=request.temperatures,
            fits=self.fits,
            scores=self.outcomes.scores(),
            by_lead={str(lead): scores for lead, scores in self.outcomes.by(self.leads).items()},
            by_time_of_day={f"{m // 60:02d}:{m % 60:02d}": scores for m, scores in by_time},
            notes=notes,
        )

    @property
    def walls(self) -> Ints:
        """The steps' starts by the local clock."""
        return self.starts + clock.offsets(self.starts, self.settings.timezone)

    def columns(self) -> dict[str, Floats]:
        return {
            name: getattr(self.outcomes, name) for name in ("actual", "forecast", "lower", "upper")
        } | {"mean": self.mean}

    def table(self) -> Iterator[list[object]]:
        columns, zone = self.columns(), self.settings.timezone
        yield ["start", *columns]
        rows = np.column_stack(list(columns.values())).tolist()
        for start, (actual, *others) in zip(self.starts.tolist(), rows, strict=True):
            yield [clock.stamp(start, zone), "" if np.isnan(actual) else actual, *others]


def check(series: LoadSeries, request: BacktestRequest) -> None:
    timeline, first, last = series.timeline, series.first_load, series.last_load
    if first is None or last is None or series.settings.step is None:
        raise Conflict(
            "not_enough_data",
            "The series has too few load readings for a backtest. Add more history.",
        )
    checked_steps(request.horizon or 1, timeline)
    cut_off = plan.gates(request, timeline)[0] - request.delay.total_seconds()
    if cut_off <= first or timeline.day(day_number(request.last))[0] > timeline.index(last):
        span = " to ".join(clock.stamp(each, timeline.zone)[:10] for each in (first, last))
        raise Invalid(
            "invalid_span",
            f"The load readings run from {span}. Choose `from` and `to` within that period, and "
            "leave some history before `from` to train on.",
        )


def run(
    history: History, request: BacktestRequest, progress: Progress, n_jobs: int | None = 1
) -> Result:
    check(history.series, request)
    settings = history.series.settings
    timeline, model = settings.timeline, request.model or settings.model
    spec = (ModelSettings(kind=model) if isinstance(model, str) else model).spec()
    start = timeline.index(history.series.first_load or 0)
    frame = history.usable_frame(start, timeline.day(day_number(request.last))[1])
    check_scale(frame, settings)
    rounds = list(plan.rounds(request, timeline, start))
    common, bands = (frame, spec, history.weather_forecasts(), request), list[Floats]()
    by_fit = [list(each) for _, each in groupby(rounds, lambda each: each.fitted_at)]
    try:
        if n_jobs == 1 or len(by_fit) == 1:
            bands = _bands(rounds, *common, progress)
        else:  # the rounds of one fit need nothing from those of another
            for k, each in enumerate(
                in_parallel(_bands, [(r, *common) for r in by_fit], n_jobs), 1
            ):
                bands += each
                progress(k / len(by_fit))
    except NotEnoughData as error:
        raise Conflict(
            "not_enough_data",
            "Choose a later `from`, because no model can be fitted to the history before it. "
            f"{error}",
        ) from error

    origins = np.concatenate([each.origins for each in rounds])
    targets = np.concatenate([each.targets for each in rounds])
    forecast, lower, upper, mean = settings.clip(np.hstack(bands))
    naive = take(frame.load, seasonal_rows(frame.calendar, origins, targets, days=7))
    level = np.full(len(targets), request.level)
    outcomes = Outcomes(frame.load[targets], forecast, lower, upper, naive, level)
    days = rounds[0].fitted_at / timeline.per_day
    return Result(
        settings,
        request,
        timeline.starts(start + targets),
        targets - origins + 1,
        len(by_fit),
        days,
        outcomes,
        mean,
    )


def _bands(
    rounds: list[Round],
    frame: Frame,
    spec: Spec,
    forecasts: WeatherForecasts,
    request: BacktestRequest,
    progress: Progress = lambda _: None,
) -> list[Floats]:
    """For each batch of forecasts: the forecast, its two bounds and the mean."""
    found = replay(frame, spec, rounds, progress, forecasts, request.temperatures == "forecast")
    return [np.array([each.forecast, *each.band(request.level), each.mean]) for each in found]
