from datetime import datetime
from typing import Annotated, Any, NotRequired

from pydantic import BeforeValidator, ConfigDict, Field, with_config
from typing_extensions import TypedDict

from plar.base.fields import Number
from plar.files.tables.vocabulary import MISSING

MOST_SAMPLES = 10_000


def _value(sent: Any) -> Any:
    if isinstance(sent, bool):
        raise ValueError("give a number")
    return None if isinstance(sent, str) and sent.strip().lower() in MISSING else sent


def _listed(sent: Any) -> Any:
    return sent if isinstance(sent, list) else [sent]


Sampled = Annotated[
    Number | None, BeforeValidator(_value, json_schema_input_type=float | str | None)
]


@with_config(ConfigDict(extra="allow"))
class Sample(TypedDict, extra_items=Sampled):  # type: ignore[call-arg]
    """One sample from a live meter.

    `timestamp` defaults to now. Null, or a word such as "unavailable", means that the previous
    value no longer applies.
    """

    timestamp: NotRequired[datetime | None]
    load: NotRequired[Sampled]
    temperature: NotRequired[Sampled]


Samples = Annotated[
    list[Sample],
    Field(min_length=1, max_length=MOST_SAMPLES),
    BeforeValidator(_listed, json_schema_input_type=Sample | list[Sample]),
]
