"""One series in memory, driven through `plar` as the service drives it."""

import time
from datetime import datetime

import numpy as np

from plar.evaluation.backtest import run
from plar.evaluation.schemas import BacktestRequest
from plar.forecasts.forecast import forecast
from plar.forecasts.schemas import Parameters
from plar.models.fitted import EquationQuery, FittedModel
from plar.readings import batches
from plar.readings.admission import admit
from plar.readings.history import InMemory
from plar.readings.quality import findings
from plar.readings.weather import checked_forecast
from plar.settings.series import SeriesSettings
from plar.time import clock
from tests.support.series import ZONE


class Site:
    def __init__(self, **settings):
        self.given, self.readings, self.issued = (
            {"timezone": ZONE, "step": "PT1H"} | settings,
            {},
            {},
        )
        self.accepted = []

    @property
    def history(self):
        return InMemory.of(SeriesSettings(**self.given), self.readings, self.issued, self.accepted)

    def _columns(self, rows):
        settings = self.history.series.settings
        rows = [row | {"timestamp": datetime.fromisoformat(row["timestamp"])} for row in rows]
        return batches.columns_of(rows, settings.timezone, settings.names)

    def send(self, rows):
        batch, self.warnings = admit(self.history, self._columns(rows))
        for name, sent in batch.items():
            merged = self.history.readings(name).merged(sent)
            self.readings[name] = merged.only(np.isfinite(merged.values))
        return self

    def issue(self, issued_at, rows):
        """Weather forecasts, oldest first."""
        for name, points in checked_forecast(self._columns(rows), ZONE, []).items():
            self.issued.setdefault(name, {})[clock.instant_of(issued_at)] = points

    def fitted(self, rows=()):
        self.model = FittedModel.fit(self.send(rows).history, time.time())
        return self

    def forecast(self, **query):
        return forecast(self.history, self.model, Parameters(**query), time.time()).model_dump()

    def point(self, **query):
        return self.forecast(**query)["points"][0]

    def describe(self, **which):
        return self.model.describe(EquationQuery(**which))

    def backtest(self, **request):
        return run(self.history, BacktestRequest.model_validate(request), lambda _: None)

    def flags(self):
        found = findings(self.history)
        return [
            (name, flag.name.lower(), stop - first) for first, stop, name, flag in found if flag
        ]
