"""Hourly weather from Open-Meteo (open-meteo.com, CC BY 4.0; its free tier is non-commercial)."""

from collections.abc import Sequence
from datetime import date
from http import HTTPStatus

import httpx
import numpy as np
import stamina

from plar.base.retries import retry_after
from plar.readings.timeseries import TimeSeries
from plar.settings.series import Location
from plar.settings.weather_source import VARIABLES
from plar.time.clock import DAY, HOUR
from service.base import outbound
from service.base.errors import Unavailable
from service.base.settings import Settings

PAST_DAYS, FORECAST_DAYS = 7, 9
ATTEMPTS, LONGEST_PAUSE, TIMEOUT_SECONDS = 3, 30, 60
AFTER_FAILURE, AFTER_REFUSAL = HOUR / 4, 3 * HOUR
# The seconds to wait, by the limit that a 429 names.
LIMITS = {"concurrent": 2, "minutely": 60, "hourly": HOUR, "daily": DAY, "monthly": DAY}


class Refused(Unavailable):
    """Never holds the address, which has the key in it."""

    def __init__(
        self, cause: str, retry: bool | float = False, wait: float = AFTER_FAILURE
    ) -> None:
        super().__init__("weather_unavailable", f"Open-Meteo {cause}")
        self.retry, self.wait = retry, wait  # whether to try again at once; else, in how long


class NotInPlan(Refused):
    """The cheaper subscriptions have no archive."""


class OpenMeteo:
    def __init__(self, settings: Settings, location: Location, names: Sequence[str]) -> None:
        self._settings = settings
        self._variables = {name: VARIABLES[name] for name in names if name in VARIABLES}
        # Its local times ignore the changes of the clocks, so we ask for epochs.
        self._query = {"timezone": "GMT", "timeformat": "unixtime", "wind_speed_unit": "ms"}
        self._query |= {"hourly": ",".join(self._variables.values()), **location.model_dump()}
        if key := settings.open_meteo_key:
            self._query["apikey"] = key.get_secret_value()

    def forecast(self) -> dict[str, TimeSeries]:
        span = {"past_days": str(PAST_DAYS), "forecast_days": str(FORECAST_DAYS)}
        return self._get(f"{self._host(self._settings.open_meteo_url, 'api')}/v1/forecast", span)

    def history(self, first: date, last: date) -> dict[str, TimeSeries]:
        span = {"start_date": str(first), "end_date": str(last)}
        host = self._host(self._settings.open_meteo_archive_url, "archive-api")
        return self._get(f"{host}/v1/archive", span)

    def _host(self, given: str | None, name: str) -> str:
        """Subscribers have hosts of their own, to which the free ones only redirect a key."""
        free = f"https://{name}.open-meteo.com"
        if given and given.rstrip("/") != free:
            return given.rstrip("/")
        return f"https://customer-{name}.open-meteo.com" if "apikey" in self._query else free

    @stamina.retry(
        on=lambda error: isinstance(error, Refused) and error.retry,
        attempts=ATTEMPTS,
        timeout=None,
        wait_initial=0.5,
    )
    def _get(self, url: str, span: dict[str, str]) -> dict[str, TimeSeries]:
        try:
            reply = outbound.call("GET", url, TIMEOUT_SECONDS, params=self._query | span)
        except httpx.HTTPError as error:
            raise Refused(f"could not be reached: {type(error).__name__}.", retry=True) from None
        if not reply.is_success:
            raise self._refusal(reply)
        try:
            hourly = reply.json()["hourly"]
            times = np.array(hourly["time"], dtype=np.int64)
            tracks = {
                n: TimeSeries(times, np.array(hourly[v], dtype=float))
                for n, v in self._variables.items()
            }
            return {name: track.only(np.isfinite(track.values)) for name, track in tracks.items()}
        except (ValueError, LookupError, TypeError):
            raise Refused("sent a reply that could not be read.", retry=True) from None

    def _refusal(self, reply: httpx.Response) -> Refused:
        status, reason = reply.status_code, self._reason(reply)
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            named = (seconds for limit, seconds in LIMITS.items() if limit in reason.lower())
            if (wait := retry_after(reply)) is None:
                wait = next(named, AFTER_FAILURE)
            soon = wait <= LONGEST_PAUSE and wait + 0.1
            cause = f"says that its rate limit has been reached: {reason}"
            return Refused(cause, soon, min(max(wait, 60), DAY))
        if reply.is_server_error:
            return Refused(f"answered {status}.", retry=True)
        if reply.is_redirect:
            remedy = "unset PLAR_OPEN_METEO_URL and PLAR_OPEN_METEO_ARCHIVE_URL, or correct them"
            return Refused(f"redirected the request ({status}): {remedy}.", wait=AFTER_REFUSAL)
        if status == HTTPStatus.FORBIDDEN and reply.url.path.endswith("/archive"):
            remedy = (
                "Upload past temperatures, or use an Open-Meteo plan that includes the archive."
            )
            return NotInPlan(f"refused access to its archive (403): {reason} {remedy}", wait=DAY)
        return Refused(f"refused the request ({status}): {reason}", wait=AFTER_REFUSAL)

    def _reason(self, reply: httpx.Response) -> str:
        try:
            reason = str(reply.json()["reason"])
        except (ValueError, LookupError, TypeError):
            return "it gave no reason."
        return reason.replace(self._query.get("apikey", "\0"), "…")[:300].rstrip(".") + "."
