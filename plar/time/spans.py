"""Times as users give them."""

from datetime import UTC, datetime

import numpy as np
from pydantic import Field

from plar.base.errors import Invalid
from plar.base.fields import Moment, Strict
from plar.time import clock


def instant(moment: datetime, zone: str) -> int:
    """A time without an offset is on the series' clock; in a repeated hour, the first."""
    if moment.tzinfo:
        return int(moment.timestamp())
    wall = np.array([int(moment.replace(tzinfo=UTC).timestamp())])
    return int(clock.instants_of(wall, zone)[0][0])


class Span(Strict):
    start: Moment | None = Field(None, description="The start of the period (inclusive)")
    end: Moment | None = Field(None, description="The end of the period (exclusive)")

    def instants(self, zone: str) -> tuple[int, int]:
        start = instant(self.start, zone) if self.start else clock.EARLIEST
        end = instant(self.end, zone) if self.end else clock.LATEST
        if self.start and self.end and end < start:
            raise Invalid("invalid_span", "`end` is before `start`: swap them.")
        return start, end


class NewSpan(Strict):
    start: Moment
    end: Moment

    def instants(self, zone: str) -> tuple[int, int]:
        start, end = instant(self.start, zone), instant(self.end, zone)
        if end <= start:
            raise Invalid("invalid_span", "Give an `end` that is after `start`.")
        return start, end
