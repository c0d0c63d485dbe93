from typing import Any

from pydantic import BaseModel, Field

from plar.api.pages import Page
from plar.base.fields import Cursor, Limit, Stamp, Strict
from plar.evaluation.normalized import NormalizedPoint
from plar.models.fitted import EquationQuery


class ModelVersion(BaseModel):
    version: int
    kind: str
    n: int = Field(description="Rows fitted")
    fitted_at: Stamp
    trained_through: Stamp = Field(description="The end of the last load that it saw")


class InputCurve(BaseModel):
    """Linear between grid points, and flat beyond them."""

    input: str
    lag: int = 0
    bandwidth: float | None = None
    grid: list[float]
    values: list[float]


class IterationTrace(BaseModel):
    theta: list[list[float]]
    movement: list[float]


class QuantileTable(BaseModel):
    levels: list[float]
    values: list[float]


class MemberWeight(BaseModel):
    name: str
    weight: float


class FeedAtLead(BaseModel):
    from_lead_days: float
    bias: float = Field(description="Forecast minus observed, over the last weeks")
    bias_by_time_of_day: list[float] = Field(description="For each step of the local day")
    error: float = Field(description="RMS, over the last year")
    corrected_error: float


class WeatherFeed(BaseModel):
    """How an input's forecasts have verified."""

    input: str
    verified_days: float
    by_lead: list[FeedAtLead]


class ModelReply(ModelVersion):
    reason: str = Field(description="Why it is of this kind")
    settings: dict[str, Any] = Field({}, description="The series', when it was fitted")
    equation: EquationQuery | None = None
    members: list[MemberWeight] = Field([], description="At that lead, when the model was fitted")
    weights_version: int | None = Field(None, description="Of the pretrained model's weights")
    centre: float | None = Field(None, description="The load from which `periodic` measures")
    terms: dict[str, float] = Field({}, description="The effect of each kind of day")
    lag_terms: dict[str, float] = Field({}, description="θ for terms that are not plain lags")
    day_factors: dict[str, float] = Field({}, description="Factors of σ by kind of day")
    lags: list[int]
    theta: list[float]
    standard_errors: list[float] | None = None
    b: list[InputCurve]
    sigma: InputCurve
    sigma_factors: list[InputCurve] = Field([], description="σ is `sigma` times each of these")
    residual_quantiles: QuantileTable = Field(description="Signed, standardised, out of sample")
    absolute_residual_quantiles: QuantileTable = Field(description="For `interval=asymptotic`")
    autocorrelation: list[float] | None = Field(None, description="Of residuals, from lag 1")
    contraction: float | None = Field(None, description="The spectral radius of the paper's A")
    stable: bool | None = None
    trace: IterationTrace | None = None
    weather_forecast_error: list[InputCurve] = Field(description="RMS, by lead in days")
    weather_feeds: list[WeatherFeed] = []
    responses: list[InputCurve] = Field(
        [], description="What each input that is not weather adds to the load, beside `b`"
    )
    reach_days: int = Field(7, description="How far after the last load it forecasts")
    summary: str
    warnings: list[str]


class ModelQuery(Strict):
    limit: Limit = 100
    before: Cursor | None = Field(None, description="Start below this version")


class Pin(Strict):
    version: int = Field(ge=1, lt=2**31 - 1)


class ModelPage(Page):
    models: list[ModelVersion]


class Normalized(Page):
    unit: str
    points: list[NormalizedPoint]
    warnings: list[str]
