"""Score what was published against what happened."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from plar.base.errors import Invalid
from plar.base.fields import Stamp, or_null
from plar.evaluation.exceedances import LimitScores, Watched, limit_scores
from plar.forecasts.schemas import Forecast
from plar.readings.history import History
from plar.readings.quality import screened
from plar.readings.series import LoadSeries
from plar.time import clock
from plar.time.spans import Span
from plar_core.arrays import Bools, Floats, Ints, last_of_each, take
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.kinds.naive import seasonal_rows
from plar_core.forecasting.scores import Outcomes, Scores
from plar_core.forecasting.screening.flags import Flag

MOST_SCORED_DAYS = 366
RECENT_DAYS, NAIVE_DAYS = 7, 22
WORSE, COVERAGE_SLACK, FEWEST_POINTS = 1.5, 0.15, 24
POINT = np.dtype(
    [(name, "<i8") for name in ("origin", "start")]
    + [(name, "<f8") for name in ("forecast", "lower", "upper", "level")]
)


ADJUSTED_POINT = np.dtype([*POINT.descr, ("unadjusted", "<f8")])


class AccuracyQuery(Span):
    days: int = Field(
        30,
        ge=1,
        le=MOST_SCORED_DAYS,
        description="How many days to score, up to `end` or the last reading",
    )
    points: bool = Field(False, description="Adds each step's last published forecast and reading")


class Outcome(BaseModel):
    start: Stamp
    actual: float | None
    forecast: float
    lower: float
    upper: float


class AdjustmentScores(BaseModel):
    """Over the published steps that were adjusted, and now have a reading."""

    n: int
    mae: float
    unadjusted_mae: float
    helped: bool


class Accuracy(BaseModel):
    start: Stamp
    end: Stamp
    level: float | None = Field(description="The coverage that the publications promised")
    scores: Scores
    unscored: int = Field(0, description="Points left out as their reading looks faulty")
    by_lead: dict[str, Scores] = Field(
        description="By how many steps ahead each was forecast, from 1"
    )
    adjustments: AdjustmentScores | None = Field(None, description="Null if there were none")
    limits: LimitScores | None = Field(None, description="How the alerts did, if there are limits")
    warnings: list[str]
    points: list[Outcome] | None = Field(None, exclude_if=lambda points: points is None)


def scored_points(forecast: Forecast) -> NDArray[np.void]:
    """Those from the origin on, as an array of POINT."""
    origin = clock.instant_of(forecast.origin)
    points = [
        (origin, start, point["forecast"], point["lower"], point["upper"], forecast.level)
        for point in forecast.points
        if (start := clock.instant_of(point["start"])) >= origin
    ]
    return np.array(points, POINT)


def unadjusted_points(forecast: Forecast) -> Floats | None:
    """Beside `scored_points`, with NaN for a step that was not adjusted; None if none was."""
    origin = clock.instant_of(forecast.origin)
    coming = [point for point in forecast.points if clock.instant_of(point["start"]) >= origin]
    values = [each.get("unadjusted") if "adjusted" in each["flags"] else None for each in coming]
    return np.array(values, dtype="<f8") if any(each is not None for each in values) else None


def with_unadjusted(points: NDArray[np.void], unadjusted: Floats | float) -> NDArray[np.void]:
    both = np.empty(len(points), ADJUSTED_POINT)
    both[list(POINT.names or ())], both["unadjusted"] = points, unadjusted
    return both


def accuracy(
    history: History,
    published: NDArray[np.void],
    span: tuple[int, int],
    with_points: bool,
    watched: Sequence[Watched] = (),
) -> Accuracy:
    """`published` holds each ADJUSTED_POINT that starts in the span, oldest publication first."""
    series, timeline, (start, end) = history.series, history.series.timeline, span
    points = _last_of_each(published)
    first = timeline.index(start) - NAIVE_DAYS * timeline.per_day
    frame = history.usable_frame(first, timeline.index(end) + 1)
    targets, origins = (timeline.indices(points[name]) - first for name in ("start", "origin"))
    faulty = _faulty(history, frame)
    frame.load[faulty] = np.nan
    naive = take(frame.load, seasonal_rows(frame.calendar, origins, targets, days=7))
    forecast, lower, upper = (points[name] for name in ("forecast", "lower", "upper"))
    outcomes = Outcomes(frame.load[targets], forecast, lower, upper, naive, points["level"])
    known = np.isfinite(outcomes.actual)
    by_lead = outcomes.only(known).by((targets - origins + 1)[known])
    starts, limits = timeline.starts(first + np.arange(len(frame))), series.settings.limits
    scored = starts >= start
    return Accuracy(
        start=series.stamp(start),
        end=series.stamp(end),
        level=round(float(outcomes.level.mean()), 6) if len(points) else None,
        scores=outcomes.scores(),
        unscored=int(faulty[targets].sum()),
        by_lead={str(lead): scores for lead, scores in by_lead.items()},
        adjustments=_of_adjustments(outcomes, points["unadjusted"]),
        limits=limits and limit_scores(limits, watched, starts[scored], frame.load[scored]),
        warnings=list(
            _degradation(outcomes, points["start"] >= timeline.days_before(end, RECENT_DAYS))
        ),
        points=_last_published(series, points["start"], outcomes) if with_points else None,
    )


def _faulty(history: History, frame: Frame) -> Bools:
    """The rows whose loads are flagged, and those since a meter went dead.

    A one-off is scored: it may well be real, and leaving it out would hide the worst misses.
    """
    span = map(history.series.timeline.start, (frame.start, frame.start + len(frame)))
    if (screening := screened(history, *span)) is None:
        return np.zeros(len(frame), dtype=bool)
    rows = frame.start + np.arange(len(frame)) - screening.sent.start
    faulty = np.isfinite(frame.load) & np.isnan(take(screening.frame.load, rows))
    return np.asarray(faulty & (screening.flags["load"].take(rows, mode="clip") != Flag.ONE_OFF))


def window(series: LoadSeries, query: AccuracyQuery, now: float) -> tuple[int, int]:
    start, end = query.instants(series.settings.timezone)
    if not query.end:
        end = series.timeline.start(series.origin) if series.loads else int(now)
    start = min(start, end) if query.start else max(series.timeline.days_before(end, query.days), 0)
    if (
        series.timeline.index(start)
        < series.timeline.index(end) - MOST_SCORED_DAYS * series.timeline.per_day
    ):
        raise Invalid("invalid_span", f"Give a window of {MOST_SCORED_DAYS} days at most.")
    return start, end


def _last_of_each(points: NDArray[np.void]) -> NDArray[np.void]:
    """A step published again from the same origin counts once, as it was last published."""
    kept = last_of_each(np.column_stack([points["origin"], points["start"]]))
    return points[np.sort(kept)]


def _of_adjustments(outcomes: Outcomes, unadjusted: Floats) -> AdjustmentScores | None:
    if not (ours := np.isfinite(unadjusted + outcomes.actual)).any():
        return None
    mae, without = (
        float(np.abs(each - outcomes.actual)[ours].mean())
        for each in (outcomes.forecast, unadjusted)
    )
    return AdjustmentScores(
        n=int(ours.sum()), mae=mae, unadjusted_mae=without, helped=mae < without
    )


def _degradation(outcomes: Outcomes, lately: Bools) -> Iterator[str]:
    recent, before = outcomes.only(lately).scores(), outcomes.only(~lately).scores()
    if recent.n < min(FEWEST_POINTS, max(lately.sum(), RECENT_DAYS)):
        return
    if before.n >= recent.n / 2 and (recent.mae or 0) > WORSE * (before.mae or np.inf):
        yield f"The error has degraded: {recent.mae:.3g} in the last week, from {before.mae:.3g}."
    if (recent.coverage or 0) < (level := outcomes.level[lately].mean()) - COVERAGE_SLACK:
        yield f"Coverage has degraded: {recent.coverage:.0%} in the last week, for {level:.0%}."
    if (recent.skill or 0) < 0:
        yield "Skill has degraded: in the last week, repeating the week before did better."


def _last_published(series: LoadSeries, starts: Ints, outcomes: Outcomes) -> list[Outcome]:
    kept = last_of_each(starts)
    times, last = starts[kept], outcomes.only(kept)
    rows = zip(times, or_null(last.actual), last.forecast, last.lower, last.upper, strict=True)
    return [
        Outcome(start=series.stamp(at), actual=actual, forecast=forecast, lower=lower, upper=upper)
        for at, actual, forecast, lower, upper in rows
    ]
