"""What a file would do to a series, which need not exist. Nothing is stored."""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from plar.api.previews import Preview
from plar.readings.admission import admit, with_step
from plar.readings.chart import chart
from plar.readings.history import History, InMemory

if TYPE_CHECKING:
    from plar.files.reader import File

POINTS, CONTEXT = 1500, 0.5  # stored loads are shown for this share of the file's span either side
LEAST_CONTEXT_DAYS = 3


def preview(stored: History, file: "File", shown: Preview) -> Preview:
    settings = with_step(stored, file.columns, file.report.step)
    stored = copy(stored)
    stored.series = series = replace(stored.series, settings=settings)
    tracks, warnings = admit(stored, file.columns)
    shown = shown.model_copy(update={"file": file.report, "warnings": file.warnings + warnings})
    if not tracks:
        return shown
    for name, (times, values) in tracks.items():
        earlier = stored.readings(name, int(times[0]), int(times[-1]) + 1).at(times)
        shown.replaced += int(np.count_nonzero(np.isfinite(earlier) & (earlier != values)))

    timeline = series.timeline
    first = timeline.index(min(each.times[0] for each in tracks.values()))
    stop = timeline.index(max(each.times[-1] for each in tracks.values())) + 1
    if series.first_load:
        context = max(int(CONTEXT * (stop - first)), LEAST_CONTEXT_DAYS * timeline.per_day)
        first = min(first, max(first - context, timeline.index(series.first_load)))
        stop = max(stop, min(stop + context, series.origin))
        shown.stored = chart(stored, first, stop, POINTS)
    shown.sent = chart(InMemory.of(settings, tracks), first, stop, POINTS)
    return shown
