"""Where an ensemble's track record is kept, so that a forecast need not replay all since the fit.

The far ensemble reads each day's weather as a whole, so its record only stands as of a midnight.
The near one's stands as of any reading. Both keep one from some weeks ago as well, to go on from
when the readings since, or their flags, have been revised.
"""

from typing import cast

from plar_core.arrays import Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.periodic.ensemble import Ensemble, Mix
from plar_core.forecasting.periodic.pretrained_member import ShareErrors
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.periodic.track_record import TrackRecord

SETTLED_DAYS = 14  # the screening seldom revises its flags further back


def replayed(
    ensemble: Ensemble, frame: Frame, terms: Terms, origins: Ints, targets: Ints, memo: Memo
) -> tuple[Mix, ShareErrors | None]:
    """The ensemble's forecast, which is the same from whichever record it goes on.

    Also gives how the pretrained member had done by the last origin's day.
    """
    first, origin = ensemble.first_record(frame, terms, int(targets.min())), int(origins.min())
    today, last_day = frame.calendar.day[[origin - 1, origins.max() - 1]].tolist()

    def as_of(day: int) -> TrackRecord:
        days = (day // SETTLED_DAYS - 1) * SETTLED_DAYS, day
        rows = [row for row in frame.calendar.day.searchsorted(days).tolist() if row > first.stop]
        return _as_of(rows, ensemble, first, frame, terms, memo)

    latest, given = ("latest", ensemble.leads), (today, ensemble.leads_for(origins, targets))
    entry = memo.find(latest, frame, origin, given)
    record = entry.result if entry else as_of(today)
    mix, record = ensemble.predict(record, frame, terms, origins, targets)
    if ensemble.is_near and origin > first.stop:
        memo.keep(latest, frame, record.stop, record.without_coming_baselines(), given)
    return mix, (as_of(last_day) if ensemble.pretrained and last_day > today else record).by_share


def _as_of(
    midnights: list[int],
    ensemble: Ensemble,
    first: TrackRecord,
    frame: Frame,
    terms: Terms,
    memo: Memo,
) -> TrackRecord:
    """The last of those rows. It goes on from its kept record, or else from the row before it."""
    if not midnights:
        return first
    name, stop = (len(midnights), ensemble.leads), midnights[-1]
    if (entry := memo.find(name, frame, stop)) and entry.stop == stop:
        return cast(TrackRecord, entry.result)
    record = entry.result if entry else _as_of(midnights[:-1], ensemble, first, frame, terms, memo)
    return memo.keep(name, frame, stop, ensemble.advance(record, frame.before(stop), terms))
