"""When a series is refitted. Callers hold the series' lock."""

import time

from sqlalchemy import Connection

from plar.base.errors import Conflict, Problem
from plar.models import refits as rules
from service.base.errors import Unavailable
from service.jobs import store as jobs
from service.jobs.store import Job
from service.series import store as series_store
from service.series.store import Series

QUIET_SECONDS = 1.0  # a burst of batches makes one refit, once it pauses this long
LONGEST_DELAY = 60.0


class FirstFitPending(Unavailable):
    def __init__(self) -> None:
        super().__init__("fit_pending", "The first fit has not finished yet. Try again shortly.")


def queue(connection: Connection, series: Series, delay: float = 0) -> Job:
    """A refit that has yet to load its readings: the one already queued, or a new one.

    One that is asked for at once, and a first fit, are urgent: somebody is waiting for them.
    """
    urgent = delay == 0 or series.model_version is None
    series_store.note(connection, series, refit_through=series.last_load)
    for queued in jobs.queued(connection, series.key, "refit"):
        due_at = min(time.time() + delay, queued.created_at + LONGEST_DELAY)
        if moved := jobs.reschedule(connection, queued, due_at, urgent):
            return moved
    return jobs.add(connection, series.key, "refit", {}, delay, urgent=urgent)


def queue_if_due(connection: Connection, series: Series, stale: bool) -> Job | None:
    """`stale` says that what the last fit rested on has changed."""
    every, through = series.settings.refit_every, series.refit_through
    if every is None or series.last_load is None or too_early(series):
        return None
    if stale or through is None or rules.has_moved_on(series, through, every):
        return queue(connection, series, QUIET_SECONDS)
    states = [job.state for job in jobs.unfinished(connection, series.key, "refit")]
    failed_first = series.model_version is None and not states
    return queue(connection, series, QUIET_SECONDS) if failed_first or "queued" in states else None


def shortfall(series: Series) -> Conflict | None:
    if short := rules.shortfall(series):
        more = "its parts" if series.summed else f"/v1/series/{series.id}/observations"
        return Conflict(
            short.code, " ".join([f"{short} Post more readings to {more}.", *series.sum_warnings])
        )
    return None


def too_early(series: Series) -> Conflict | None:
    """Once there is a model, a refit that lacks data is run, so that its failure shows."""
    return shortfall(series) if series.model_version is None else None


def why_no_model(connection: Connection, series: Series) -> Problem:
    if short := shortfall(series):
        return short
    if jobs.unfinished(connection, series.key, "refit"):
        return FirstFitPending()
    if series.refit_error:
        return Conflict("not_enough_data", f"No model could be fitted. {series.refit_error}")
    return Conflict("no_model", f"No model has been fitted: POST /v1/series/{series.id}/refit.")
