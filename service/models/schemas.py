from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from plar_core import Settings
from plar_core.forecasting.model import Spec
from service.schemas import Cursor, Limit, Page, Stamp, Strict


def _distinct(lags: list[int]) -> list[int]:
    if len(set(lags)) < len(lags):
        raise ValueError("give each lag once")
    return lags


Lags = Annotated[
    list[Annotated[int, Field(ge=1, le=20_000)]],
    Field(min_length=1, max_length=100),
    AfterValidator(_distinct),
]
Bandwidth = Literal["cv", "paper"] | Annotated[float, Field(ge=1e-6, le=1e6)]


class ModelSettings(Strict):
    kind: Literal["auto", "plar"] = "auto"
    lags: Lags | None = Field(None, description="Default: the last steps, a day and a week")
    bandwidth: Bandwidth = "cv"

    def spec(self) -> Spec:
        lags = tuple(self.lags) if self.lags else None
        return Spec(self.kind, lags, Settings(bandwidth=self.bandwidth))


class ModelVersion(BaseModel):
    version: int
    kind: str
    n: int = Field(description="Rows fitted")
    fitted_at: Stamp
    trained_through: Stamp = Field(description="The end of the last load that it saw")


class Gridded(BaseModel):
    """Linear between grid points, and flat beyond them."""

    grid: list[float]
    values: list[float]


class InputCurve(Gridded):
    input: str


class QuantileTable(BaseModel):
    levels: list[float]
    values: list[float]


class ModelReply(ModelVersion):
    lags: list[int]
    theta: list[float]
    b: list[InputCurve]
    sigma: Gridded
    residual_quantiles: QuantileTable
    warnings: list[str]


class ModelQuery(Strict):
    limit: Limit = 100
    before: Cursor | None = Field(None, description="Start below this version")


class ModelPage(Page):
    models: list[ModelVersion]
