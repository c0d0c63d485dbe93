"""What a value sent as JSON may be."""

from typing import Annotated

from pydantic import AfterValidator, Field

from plar.base.fields import Number
from plar_core.forecasting.screening.temperatures import COLDEST, HOTTEST


def _possible(celsius: float) -> float:
    if COLDEST <= celsius <= HOTTEST:
        return celsius
    if COLDEST <= celsius - 273.15 <= HOTTEST:
        hint = "it looks like kelvin, so subtract 273.15"
    elif HOTTEST < celsius <= 140:
        hint = "it looks like °F, so convert it"
    else:
        hint = "leave it out if it is unknown"
    raise ValueError(f"{celsius:g} is not a possible temperature in °C; {hint}")


Celsius = Annotated[float, Field(allow_inf_nan=False), AfterValidator(_possible)]


Value = Annotated[Number, Field(strict=True)] | None
