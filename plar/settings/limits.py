"""The loads that a series should stay between, such as a cable's rating or a contract's."""

from typing import Literal, Self, TypeAlias

from pydantic import ConfigDict, Field, model_validator

from plar.base.fields import Number, Share, Strict

Side: TypeAlias = Literal["upper", "lower"]


class Limits(Strict):
    model_config = ConfigDict(frozen=True)

    upper: Number | None = Field(None, description="The highest load allowed, in the series' unit")
    lower: Number | None = Field(None, description="The lowest load allowed, which may be negative")
    probability: Share = Field(0.1, description="The chance of passing a limit from which to alert")

    @property
    def by_side(self) -> dict[Side, float]:
        both: dict[Side, float | None] = {"upper": self.upper, "lower": self.lower}
        return {side: value for side, value in both.items() if value is not None}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.by_side:
            raise ValueError("give `upper`, `lower` or both, or leave `limits` out")
        if self.upper is not None and self.lower is not None and self.lower >= self.upper:
            raise ValueError("give a `lower` limit that is below the `upper` one")
        return self
