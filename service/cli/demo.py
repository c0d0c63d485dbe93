"""The simulated series of `plar serve --demo`, with weeks of scored publications behind them."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from plar.base.errors import Invalid
from plar.forecasts.schemas import Parameters
from plar.readings.desk import NewAdjustment, NewEvent
from plar.readings.simulation import simulate
from plar.readings.timeseries import TimeSeries
from plar.settings.series import SeriesSettings
from plar.time.calendars import date_of
from plar.time.clock import DAY, HOUR
from plar_core.arrays import Floats, Ints
from service.accuracy.tasks import live_scores
from service.base.database import Database
from service.desk import actions as desk
from service.forecasts import actions as forecasts
from service.models import store as models
from service.models import tasks as fitting
from service.observations import actions as observations
from service.publishing import store as publications
from service.series import actions as series_actions
from service.series import store as series_store
from service.series.store import Series
from service.totals import sums
from service.weather import actions as weather
from service.wiring import reactions

PUBLISHED_DAYS, SIMULATED_DAYS, OUTLOOK_DAYS = 21, 1500, 9

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Spell:
    """Hours in which the load is off its usual course. A person may have known why."""

    day: int  # from the one on which the demo was made
    hour: int
    hours: int
    factor: float
    event: str | None = None
    reason: str | None = None  # for an adjustment


@dataclass(frozen=True)
class Demo:
    id: str
    days: int
    settings: SeriesSettings
    reshape: Callable[[Floats, Floats], Floats] = lambda load, _noise: load
    spells: tuple[Spell, ...] = ()

    def span(self, spell: Spell, first: int) -> tuple[int, int]:
        timeline = self.settings.timeline
        made = timeline.local_day(timeline.start(first) + self.days * DAY)
        start = timeline.start(timeline.day(made + spell.day)[0]) + spell.hour * HOUR
        return start, start + spell.hours * HOUR

    def truth(self, first: int) -> tuple[Ints, Floats, Floats]:
        """The same past and future for as long as the series starts at that step."""
        timeline = self.settings.timeline
        stop = first + SIMULATED_DAYS * timeline.per_day
        times, calendar = (
            timeline.starts(np.arange(first, stop)),
            self.settings.calendar(first, stop),
        )
        load, temperature = simulate(
            times, timeline.zone, self.days, calendar.holiday[calendar.day]
        )
        noise = np.random.default_rng(self.days).normal(size=len(times))
        load = self.reshape(load, noise)
        for spell in self.spells:
            start, end = self.span(spell, first)
            load[(times >= start) & (times < end)] *= spell.factor
        return times, load.round(2), temperature


def _settings(
    description: str, zone: str, country: str, step: str, unit: str, **more: object
) -> SeriesSettings:
    place = {"timezone": zone, "country": country, "step": step, "unit": unit}
    schedules = [{"at": "11:30", "day": "tomorrow"}]
    return SeriesSettings.model_validate(
        place | {"description": description, "schedules": schedules} | more
    )


def _town(description: str, **more: object) -> SeriesSettings:
    return _settings(f"Simulated {description}", "Europe/Berlin", "DE", "PT1H", "MW", **more)


DEMOS = (
    Demo(
        "demo",
        420,
        _settings("Simulated region", "Europe/Paris", "FR", "PT30M", "MW"),
        spells=(Spell(-6, 18, 3, 1.08, reason="A cup final on television"),),
    ),
    Demo(
        "demo-office",
        200,
        _settings(
            "Simulated office building",
            "America/New_York",
            "US",
            "PT1H",
            "kW",
            limits={"upper": 250},
        ),
        lambda load, noise: (load / 1000) ** 4 * (90 + 4 * noise),
        tuple(Spell(day, 17, 5, 1.5, event="Open evening") for day in (-55, -41, -27, -13, 1)),
    ),
    Demo(
        "demo-substation",
        90,
        _settings(
            "Simulated substation", "Australia/Melbourne", "AU", "PT30M", "MW", subdivision="VIC"
        ),
        lambda load, noise: load / 80 + 0.2 * noise,
        (Spell(-2, 9, 6, 0), Spell(-9, 2, 10, np.nan)),  # a dead meter, and a gap
    ),
    Demo("demo-north", 70, _town("town, north"), lambda load, noise: load / 25 + 0.3 * noise),
    Demo("demo-south", 71, _town("town, south"), lambda load, noise: load / 40 + 0.3 * noise),
)
TOTAL, TOTAL_SETTINGS = (
    "demo-total",
    _town("town: its two parts", parts=["demo-north", "demo-south"]),
)


def seed(db: Database) -> None:
    for demo in DEMOS:
        with db.write() as connection:
            if series_store.find(connection, demo.id) is None:
                _create(connection, demo)
    _catch_up(db)
    with suppress(Invalid):  # its parts may no longer add up
        _create_total(db)


def _create_total(db: Database) -> None:
    with db.write() as connection:
        if series_store.find(connection, TOTAL):
            return
        total, _ = series_actions.put(connection, TOTAL, TOTAL_SETTINGS, reactions)
    sums.update(db, total.key, reactions)
    with db.write() as connection:
        total = series_store.get(connection, total.key, lock=True)
        fitting.adopt(connection, total, fitting.fit(fitting.load(connection, total)))


def keep_feeding(db: Database) -> None:
    while True:
        time.sleep(120)
        try:
            _catch_up(db)
        except Exception:
            log.exception("the demo could not be fed")


def _catch_up(db: Database) -> None:
    """A series that a user has deleted, or made their own, is left alone."""
    for demo in DEMOS:
        with db.write() as connection:
            series = series_store.find(connection, demo.id, lock=True)
            if (
                series
                and series.first_load
                and series.settings.description == demo.settings.description
            ):
                _feed(
                    connection,
                    series,
                    demo.truth(series.timeline.index(series.first_load)),
                    time.time(),
                )


def _create(connection: Connection, demo: Demo) -> None:
    """Live through the last weeks: at each noon, take the readings and publish tomorrow."""
    series, _ = series_actions.put(connection, demo.id, demo.settings, reactions)
    timeline, now = series.timeline, time.time()
    truth = demo.truth(first := timeline.index(now - demo.days * DAY))
    for spell in demo.spells:
        series = _tell(connection, series, spell, demo.span(spell, first))
    for day in range(timeline.local_day(now) - PUBLISHED_DAYS, timeline.local_day(now)):
        noon = timeline.start(timeline.day(day)[0]) + 12 * HOUR
        series = _feed(connection, series, truth, noon)
        if series.model_version is None:
            fitted = fitting.fit(fitting.load(connection, series))
            series = fitting.adopt(connection, series, fitted)
        model, tomorrow = models.in_use(connection, series), Parameters(day=date_of(day + 1))
        forecast = forecasts.forecast(connection, series, model, tomorrow, noon)
        publications.add(connection, series, forecast, series.revision, f"demo-{noon}", noon)
    series = _feed(connection, series, truth, now)
    series_store.note(
        connection, series, last_publication=noon, live=live_scores(connection, series)
    )


def _tell(connection: Connection, series: Series, spell: Spell, span: tuple[int, int]) -> Series:
    """What a person knew of it in advance."""
    times = {"start": series.stamp(span[0]), "end": series.stamp(span[1])}
    if spell.event:
        desk.add_event(
            connection, series, NewEvent.checked(times | {"name": spell.event}), reactions
        )
    if spell.reason:
        change = {"reason": spell.reason, "scale": spell.factor}
        desk.adjust(connection, series, NewAdjustment.checked(times | change))
    return series_store.get(connection, series.key)


def _feed(
    connection: Connection, series: Series, truth: tuple[Ints, Floats, Floats], now: float
) -> Series:
    """Store the readings up to `now` and, every few hours, a weather forecast that is a bit off."""
    times, load, temperature = truth
    new = (times > (series.last_load or 0)) & (times + series.timeline.step <= now)
    if (new := new & np.isfinite(load)).any():
        tracks = {"load": TimeSeries(times, load), "temperature": TimeSeries(times, temperature)}
        sent = {name: each.only(new) for name, each in tracks.items()}
        observations.save(connection, series, sent, reactions)
    ahead = (times > now - 2 * HOUR) & (times < now + OUTLOOK_DAYS * DAY)
    if ahead.any() and now - (series.last_issue or 0) > 3 * HOUR:
        drift = np.random.default_rng(int(now)).normal(size=ahead.sum()).cumsum()
        outlook = temperature[ahead] + 1.5 * drift / np.sqrt(series.timeline.per_day)
        series = series_store.get(connection, series.key)
        weather.save(
            connection,
            series,
            {int(now): {"temperature": TimeSeries(times[ahead], outlook.round(1))}},
            reactions,
        )
    return series_store.get(connection, series.key)
