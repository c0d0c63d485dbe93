"""What is known of a series without its readings."""

from dataclasses import dataclass

from typing_extensions import TypedDict

from plar.readings.arrivals import stale_after
from plar.readings.desk import Event
from plar.settings.series import SeriesSettings
from plar.time import clock
from plar.time.timeline import Timeline


class MarkedSpan(TypedDict):
    id: str
    start: int
    end: int
    reason: str


@dataclass(frozen=True)
class LoadSeries:
    id: str
    settings: SeriesSettings
    exclusions: list[MarkedSpan]  # their loads are not used
    acceptances: list[MarkedSpan]  # their readings are real, whatever the screening finds
    events: list[Event]
    loads: int  # how many there are
    first_load: int | None
    last_load: int | None
    last_issue: int | None  # of a weather forecast
    usual_delay: int  # seconds, as `arrivals.usual_delay` gives them

    @property
    def timeline(self) -> Timeline:
        return self.settings.timeline

    @property
    def origin(self) -> int:
        """The grid index of the step after the last load."""
        return self.timeline.index(self.last_load or 0) + 1

    @property
    def patience(self) -> int:
        """Seconds from the start of the last load, after which the next is overdue."""
        return stale_after(self.timeline.step) + self.usual_delay

    @property
    def stale_at(self) -> int:
        """From when the meter's feed seems to have stopped."""
        return (self.last_load or 0) + self.patience

    def stamp(self, instant: float) -> str:
        return clock.stamp(instant, self.settings.timezone)

    @property
    def stale_warning(self) -> str:
        return (
            f"The data is stale: the last load reading is from {self.stamp(self.last_load or 0)}."
        )
