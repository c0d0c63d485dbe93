"""How a series' earlier files were read."""

from typing import Any, Self

from pydantic import BaseModel

KEPT_HEADERS, MOST_HEADER = 5, 4000  # kinds of file; and the characters in a header


class Habits(BaseModel):
    by_header: list[tuple[list[str], dict[str, Any]]] = []  # file options, the newest last
    temperature_unit: str | None = None  # of the last file that did not name it

    def of(self, header: list[str]) -> dict[str, Any]:
        return next((options for each, options in self.by_header if each == header), {})

    def after(self, header: list[str], options: dict[str, Any]) -> Self:
        options = dict(options)
        unit = options.pop("temperature_unit", self.temperature_unit)
        kept = [each for each in self.by_header if each[0] != header]
        kept += [(header, options)] * (bool(options) and sum(map(len, header)) <= MOST_HEADER)
        return type(self)(by_header=kept[-KEPT_HEADERS:], temperature_unit=unit)
