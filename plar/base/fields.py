"""Types of field, with their limits."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from plar.base.errors import invalid_fields
from plar_core.arrays import Floats

MOST_DAYS = 366  # that a model reaches ahead
MOST_STEPS = MOST_DAYS * 288
MEGABYTE = 2**20
ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
Stamp = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
Share = Annotated[float, Field(gt=0, lt=1)]
Limit = Annotated[int, Field(ge=1, le=1000)]
Cursor = Annotated[int, Field(ge=0, lt=2**31)]
TimeOfDay = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]
Text = Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]*$", max_length=200)]


class Strict(BaseModel):
    """For what users send: a misspelt field is an error, not a silent default."""

    model_config = ConfigDict(extra="forbid")

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """Refuses as the service would."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise invalid_fields(error.errors()) from None


def _restore_plus(text: Any) -> Any:
    """An unescaped + in a query string arrives as a space."""
    if isinstance(text, str) and len(text) > 19 and text[-6] == " ":
        return f"{text[:-6]}+{text[-5:]}"
    return text


def _in_range(moment: datetime) -> datetime:
    if not 1970 <= moment.year < 2200:
        raise ValueError("give a time from 1970 to 2199")
    return moment


Moment = Annotated[datetime, BeforeValidator(_restore_plus), AfterValidator(_in_range)]


Day = Annotated[date, Field(ge=date(1970, 1, 3), lt=date(2200, 1, 1))]


def or_null(values: Floats) -> list[Any]:
    """As a reply holds them."""
    if np.isfinite(values).all():
        return list(values.tolist())
    listed = values.astype(object)
    listed[~np.isfinite(values)] = None
    return list(listed.tolist())
