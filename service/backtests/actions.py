from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plar_core import NotEnoughData
from plar_core.arrays import Ints, take
from plar_core.forecasting.backtest import replay
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts
from plar_core.forecasting.kinds.naive import seasonal_rows
from plar_core.forecasting.scores import Outcomes
from service import clock
from service.backtests import plan
from service.backtests.schemas import BacktestRequest, Report
from service.calendars import day_number
from service.errors import Conflict, Invalid
from service.jobs.task import Progress
from service.models.schemas import ModelSettings
from service.observations.frames import frame_of, mask_exclusions
from service.observations.readings import TimeSeries
from service.series.schemas import SeriesSettings
from service.series.store import Excluded

OBSERVED = (
    "Observed temperatures stood in for their forecasts, which flatters these scores: "
    "real weather forecasts are wrong by a degree or three."
)
SHORT_DAYS = 28
FORECAST = (
    "Temperatures were the forecasts issued by each gate, or estimates where there were none."
)


@dataclass(frozen=True)
class Backtest:
    settings: SeriesSettings
    tracks: Mapping[str, TimeSeries]
    request: BacktestRequest
    exclusions: Sequence[Excluded] = ()
    issues: WeatherForecasts | None = None


@dataclass(frozen=True)
class Result:
    backtest: Backtest
    starts: Ints
    leads: Ints
    fits: int
    first_days: float  # of history, at the first fit
    outcomes: Outcomes

    def report(self) -> Report:
        request, zone = self.backtest.request, self.backtest.settings.timezone
        minutes = (self.starts + clock.offsets(self.starts, zone)) % clock.DAY // 60
        by_time = self.outcomes.by(minutes).items()
        notes = [OBSERVED if request.temperatures == "observed" else FORECAST]
        if self.first_days < SHORT_DAYS:
            notes.append(f"The first fit had only {self.first_days:.0f} days of history.")
        return Report(
            task=request.task,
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

    def table(self) -> Iterator[list[object]]:
        yield ["start", "actual", "forecast", "lower", "upper"]
        each, zone = self.outcomes, self.backtest.settings.timezone
        values = np.column_stack([each.actual, each.forecast, each.lower, each.upper])
        for start, (actual, *others) in zip(self.starts.tolist(), values.tolist(), strict=True):
            yield [clock.stamp(start, zone), "" if np.isnan(actual) else actual, *others]


def check_span(settings: SeriesSettings, request: BacktestRequest, loads: tuple[int, int]) -> None:
    """`loads` holds the times of the first and the last one."""
    timeline, (first, last) = settings.timeline, loads
    cut_off = plan.gates(request, timeline)[0] - request.delay.total_seconds()
    if cut_off <= first or timeline.day(day_number(request.last))[0] > timeline.index(last):
        span = " to ".join(clock.stamp(each, timeline.zone)[:10] for each in loads)
        raise Invalid(
            "invalid_span",
            f"The loads run from {span}: give `from` and `to` within that, and leave some history "
            "before `from` to train on.",
        )


def run(backtest: Backtest, progress: Progress) -> Result:
    settings, request, loads = backtest.settings, backtest.request, backtest.tracks["load"].times
    check_span(settings, request, (int(loads[0]), int(loads[-1])))
    timeline, model = settings.timeline, request.model or settings.model
    spec = (ModelSettings(kind=model) if isinstance(model, str) else model).spec()
    start = timeline.index(loads[0])
    frame = frame_of(settings, backtest.tracks, start, timeline.day(day_number(request.last))[1])
    rounds = list(plan.rounds(request, timeline, start))
    seen = mask_exclusions(frame, backtest.exclusions, timeline)
    try:
        forecast_weather = request.temperatures == "forecast"
        predictions = replay(seen, spec, rounds, progress, backtest.issues, forecast_weather)
        bands = [(p.mean, *p.band(request.level)) for p in predictions]
    except NotEnoughData as error:
        raise Conflict("not_enough_data", f"Give a later `from`. Before it: {error}") from error

    origins = np.concatenate([each.origins for each in rounds])
    targets = np.concatenate([each.targets for each in rounds])
    forecast, lower, upper = settings.clip(np.hstack(bands))
    naive = take(seen.load, seasonal_rows(frame.calendar, origins, targets, days=7))
    level = np.full(len(targets), request.level)
    outcomes = Outcomes(seen.load[targets], forecast, lower, upper, naive, level)
    fits = len({each.fitted_at for each in rounds})
    days = rounds[0].fitted_at / timeline.per_day
    return Result(
        backtest, timeline.starts(start + targets), targets - origins + 1, fits, days, outcomes
    )
