import uuid

from sqlalchemy import Connection

from plar.api.quality import MOST_EXCLUSIONS, Exclusion, NewExclusion
from plar.base.errors import Conflict, Invalid
from plar.readings.series import Excluded
from plar.time.spans import instant
from service.base.errors import NotFound
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series


def exclude(
    connection: Connection, series: Series, new: NewExclusion, reactions: Reactions
) -> Exclusion:
    start, end = (instant(each, series.settings.timezone) for each in (new.start, new.end))
    if end <= start:
        raise Invalid("invalid_span", "Give an `end` that is after `start`.")
    if len(series.exclusions) >= MOST_EXCLUSIONS:
        detail = f"A series may have {MOST_EXCLUSIONS} exclusions: remove or merge some."
        raise Conflict("too_many_exclusions", detail)
    added = Excluded(id=uuid.uuid4().hex[:12], start=start, end=end, reason=new.reason)
    _set(connection, series, [*series.exclusions, added], reactions)
    return shown(series, added)


def include(
    connection: Connection, series: Series, exclusion_id: str, reactions: Reactions
) -> None:
    kept = [each for each in series.exclusions if each["id"] != exclusion_id]
    if len(kept) == len(series.exclusions):
        raise NotFound(
            "exclusion_not_found", "There is no such exclusion: list them for their ids."
        )
    _set(connection, series, kept, reactions)


def shown(series: Series, excluded: Excluded) -> Exclusion:
    ends = {"start": series.stamp(excluded["start"]), "end": series.stamp(excluded["end"])}
    return Exclusion.model_validate(excluded | ends)


def _set(
    connection: Connection, series: Series, exclusions: list[Excluded], reactions: Reactions
) -> None:
    series = series_store.change(connection, series, exclusions=exclusions)
    reactions.exclusions_changed(connection, series)
