"""Events and adjustments. Callers hold the series' lock."""

import time
import uuid

from sqlalchemy import Connection

from plar.api.desk import MOST_ADJUSTMENTS, AdjustmentReply, EventReply
from plar.base.errors import Conflict, Problem
from plar.forecasts.forecast import slips_in
from plar.models.fitted import FittedModel
from plar.readings.desk import Event, NewAdjustment, NewEvent
from plar.time import clock
from service.base.caches import Cache
from service.base.errors import NotFound
from service.history import adjustments
from service.history.screening import respan
from service.history.stored import StoredHistory
from service.models import store as models
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series
from service.web.caller import caller


def add_event(
    connection: Connection, series: Series, new: NewEvent, reactions: Reactions
) -> EventReply:
    events = new.added_to(series.events, uuid.uuid4().hex[:12], series.settings.timezone)
    respan(connection, series, events[-1]["start"], reactions, events=events)
    return shown(series, events[-1])


def withdraw_event(
    connection: Connection, series: Series, event_id: str, reactions: Reactions
) -> None:
    if (event := next((each for each in series.events if each["id"] == event_id), None)) is None:
        raise NotFound("event_not_found", "There is no such event: list them for their ids.")
    kept = [each for each in series.events if each is not event]
    respan(connection, series, event["start"], reactions, events=kept)


def shown(series: Series, event: Event) -> EventReply:
    ends = {"start": series.stamp(event["start"]), "end": series.stamp(event["end"])}
    return EventReply.model_validate(event | ends)


def adjust(connection: Connection, series: Series, new: NewAdjustment) -> AdjustmentReply:
    adjustment = new.on_the_clock_of(series.settings.timezone)
    origin = series.timeline.start(series.origin)
    if len(adjustments.in_force(connection, series, origin, clock.LATEST)) >= MOST_ADJUSTMENTS:
        detail = f"A series may have {MOST_ADJUSTMENTS} adjustments still to come: withdraw some."
        raise Conflict("too_many_adjustments", detail)
    until = max(series.adjusted_until or 0, adjustment.end)
    series = series_store.change(connection, series, adjusted_until=until)
    return adjustments.add(connection, series, adjustment, new.reason, caller.get().name)


def adjust_and_check(
    connection: Connection, series: Series, new: NewAdjustment, cache: Cache[FittedModel]
) -> AdjustmentReply:
    """The record keeps the warnings that its author was given."""
    made = adjust(connection, series, new)
    series = series_store.get(connection, series.key)
    try:
        model = models.in_use(connection, series, cache)
    except Problem:  # the last week's readings then stand for the forecast
        model = None
    span = clock.instant_of(made.start), clock.instant_of(made.end)
    try:
        warnings = slips_in(StoredHistory(connection, series), model, span, time.time())
    except Conflict as problem:
        warnings = [f"It could not be checked against a forecast. {problem}"]
    return adjustments.keep_warnings(connection, series, made.id, warnings)


def withdraw_adjustment(connection: Connection, series: Series, adjustment_id: str) -> None:
    adjustments.withdraw(connection, series, adjustment_id, caller.get().name)
    series_store.change(connection, series)
