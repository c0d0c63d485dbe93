"""Hourly weather from Open-Meteo (open-meteo.com, CC BY 4.0; its free tier is non-commercial)."""

from collections.abc import Sequence
from datetime import date

import httpx
import numpy as np
import stamina

from service.errors import Unavailable
from service.observations.readings import Track
from service.series.schemas import Location
from service.settings import Settings

PAST_DAYS, FORECAST_DAYS = 7, 9
ATTEMPTS, LONGEST_PAUSE = 3, 30
VARIABLES = {
    "temperature": "temperature_2m",
    **dict.fromkeys(["irradiance", "solar_irradiance", "radiation"], "shortwave_radiation_instant"),
    **dict.fromkeys(["wind", "wind_speed", "windspeed"], "wind_speed_10m"),
    "humidity": "relative_humidity_2m",
    "cloud_cover": "cloud_cover",
}


class Refused(Unavailable):
    """Never holds the address, which has the key in it."""

    def __init__(self, cause: str, retry: bool | float) -> None:
        super().__init__("weather_unavailable", f"Open-Meteo {cause}")
        self.retry = retry


class OpenMeteo:
    def __init__(self, settings: Settings, location: Location, names: Sequence[str]) -> None:
        self._settings = settings
        self._variables = {name: VARIABLES[name] for name in names if name in VARIABLES}
        # Its local times ignore the changes of the clocks, so we ask for epochs.
        self._query = {"timezone": "GMT", "timeformat": "unixtime", "wind_speed_unit": "ms"}
        self._query |= {"hourly": ",".join(self._variables.values()), **location.model_dump()}
        if key := settings.open_meteo_key:
            self._query["apikey"] = key.get_secret_value()

    def forecast(self) -> dict[str, Track]:
        span = {"past_days": str(PAST_DAYS), "forecast_days": str(FORECAST_DAYS)}
        return self._get(f"{self._settings.open_meteo_url.rstrip('/')}/v1/forecast", span)

    def history(self, first: date, last: date) -> dict[str, Track]:
        span = {"start_date": str(first), "end_date": str(last)}
        return self._get(f"{self._settings.open_meteo_archive_url.rstrip('/')}/v1/archive", span)

    @stamina.retry(
        on=lambda error: isinstance(error, Refused) and error.retry,
        attempts=ATTEMPTS,
        timeout=None,
        wait_initial=0.5,
    )
    def _get(self, url: str, span: dict[str, str]) -> dict[str, Track]:
        try:
            reply = httpx.get(url, params=self._query | span, timeout=httpx.Timeout(30, connect=5))
        except httpx.TransportError as error:
            raise Refused(f"could not be reached: {type(error).__name__}.", retry=True) from None
        if reply.status_code == 429:
            pause = reply.headers.get("retry-after", "")
            short = pause.isdigit() and int(pause) <= LONGEST_PAUSE
            raise Refused("says that its rate limit is reached.", short and float(pause) + 0.1)
        if reply.status_code >= 500:
            raise Refused(f"answered {reply.status_code}.", retry=True)
        try:
            if not reply.is_success:
                raise Refused(
                    f"refused the request: {self._without_key(reply.json()['reason'])}", False
                )
            hourly = reply.json()["hourly"]
            times = np.array(hourly["time"], dtype=np.int64)
            tracks = {
                n: Track(times, np.array(hourly[v], dtype=float))
                for n, v in self._variables.items()
            }
            return {name: track.only(np.isfinite(track.values)) for name, track in tracks.items()}
        except (ValueError, LookupError, TypeError):
            raise Refused(f"sent a broken reply ({reply.status_code}).", reply.is_success) from None

    def _without_key(self, reason: object) -> str:
        return str(reason).replace(self._query.get("apikey", "\0"), "…")[:300]
