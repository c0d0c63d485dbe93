"""Spans that users exclude from fits, or accept as real."""

import uuid
from typing import Any, Literal

from sqlalchemy import Connection

from plar.api.quality import MOST_SPANS, NewExclusion
from plar.base.errors import Conflict
from plar.readings.series import MarkedSpan
from service.base.errors import NotFound
from service.history.screening import respan
from service.series.reactions import Reactions
from service.series.store import Series

Kind = Literal["exclusion", "acceptance"]


def mark(
    connection: Connection, series: Series, kind: Kind, new: NewExclusion, reactions: Reactions
) -> dict[str, Any]:
    start, end = new.instants(series.settings.timezone)
    if len(spans := _spans(series, kind)) >= MOST_SPANS:
        detail = f"A series may have at most {MOST_SPANS} {kind}s. Remove or merge some."
        raise Conflict(f"too_many_{kind}s", detail)
    added = MarkedSpan(id=uuid.uuid4().hex[:12], start=start, end=end, reason=new.reason)
    _set(connection, series, kind, [*spans, added], reactions)
    return _shown(series, added)


def unmark(
    connection: Connection, series: Series, kind: Kind, span_id: str, reactions: Reactions
) -> None:
    kept = [each for each in _spans(series, kind) if each["id"] != span_id]
    if len(kept) == len(_spans(series, kind)):
        raise NotFound(
            f"{kind}_not_found", f"There is no such {kind}. List the {kind}s to see their ids."
        )
    _set(connection, series, kind, kept, reactions)


def listed(series: Series, kind: Kind) -> dict[str, Any]:
    return {f"{kind}s": [_shown(series, each) for each in _spans(series, kind)], "next": None}


def _spans(series: Series, kind: Kind) -> list[MarkedSpan]:
    return series.exclusions if kind == "exclusion" else series.acceptances


def _shown(series: Series, span: MarkedSpan) -> dict[str, Any]:
    return {**span, "start": series.stamp(span["start"]), "end": series.stamp(span["end"])}


def _set(
    connection: Connection,
    series: Series,
    kind: Kind,
    spans: list[MarkedSpan],
    reactions: Reactions,
) -> None:
    old = _spans(series, kind)
    (changed,) = (each for each in old + spans if (each in old) != (each in spans))
    respan(connection, series, changed["start"], reactions, **{f"{kind}s": spans})
