import uuid

import numpy as np
from sqlalchemy import Connection

from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import between_regular, runs
from plar_core.forecasting.inputs.screening import Flag, Screen
from service.errors import Conflict, Invalid, NotFound
from service.jobs import store as jobs
from service.models import refits
from service.observations.frames import load_frame
from service.quality.schemas import MOST_EXCLUSIONS, Exclusion, NewExclusion
from service.schemas import instant
from service.series import store as series_store
from service.series.store import Excluded, Series

Finding = tuple[int, int, str, Flag]  # first step, the step after the last, name, flag or none


def findings(connection: Connection, series: Series) -> list[Finding]:
    """Every gap and flag from the first load to the last, in time order."""
    if series.first_load is None:
        return []
    frame = load_frame(connection, series, series.timeline.index(series.first_load), series.origin)
    return sorted(_gaps(frame) + flags(frame, Screen.learn(frame)))


def _gaps(frame: Frame) -> list[Finding]:
    weather = {name: between_regular(each, frame.per_day) for name, each in frame.weather.items()}
    return [
        (frame.start + int(first), frame.start + int(stop), name, Flag.NONE)
        for name, values in ({"load": frame.load} | weather).items()
        for first, stop in zip(*runs(np.isnan(values)), strict=True)
    ]


def flags(frame: Frame, screen: Screen) -> list[Finding]:
    return [
        (frame.start + int(first), frame.start + int(stop), name, Flag(flag))
        for name, flagged in screen.flags(frame, len(frame)).items()
        for flag in np.unique(flagged[flagged > 0])
        for first, stop in zip(*runs(flagged == flag), strict=True)
    ]


def exclude(connection: Connection, series: Series, new: NewExclusion) -> Exclusion:
    start, end = (instant(each, series.settings.timezone) for each in (new.start, new.end))
    if end <= start:
        raise Invalid("invalid_span", "Give an `end` that is after `start`.")
    if len(series.exclusions) >= MOST_EXCLUSIONS:
        detail = f"A series may have {MOST_EXCLUSIONS} exclusions: remove or merge some."
        raise Conflict("too_many_exclusions", detail)
    added = Excluded(id=uuid.uuid4().hex[:12], start=start, end=end, reason=new.reason)
    _set(connection, series, [*series.exclusions, added])
    return shown(series, added)


def include(connection: Connection, series: Series, exclusion_id: str) -> None:
    kept = [each for each in series.exclusions if each["id"] != exclusion_id]
    if len(kept) == len(series.exclusions):
        raise NotFound(
            "exclusion_not_found", "There is no such exclusion: list them for their ids."
        )
    _set(connection, series, kept)


def shown(series: Series, excluded: Excluded) -> Exclusion:
    ends = {"start": series.stamp(excluded["start"]), "end": series.stamp(excluded["end"])}
    return Exclusion.model_validate(excluded | ends)


def _set(connection: Connection, series: Series, exclusions: list[Excluded]) -> None:
    series = series_store.change(connection, series, exclusions=exclusions)
    refits.queue_if_due(connection, series, stale=True)
    if series.last_publication:
        jobs.ensure(connection, series.key, "score")
