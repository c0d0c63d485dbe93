"""The inputs that Open-Meteo supplies, each with its name there."""

WIND = ("wind", "wind_speed", "windspeed")  # in m/s
VARIABLES = {
    "temperature": "temperature_2m",
    **dict.fromkeys(["irradiance", "solar_irradiance", "radiation"], "shortwave_radiation_instant"),
    **dict.fromkeys(WIND, "wind_speed_10m"),
    "humidity": "relative_humidity_2m",
    "cloud_cover": "cloud_cover",
}
