from typing import Any

from pydantic import BaseModel, Field

from plar.api.pages import Page
from plar.base.fields import Cursor, Limit, Stamp, Strict
from plar.evaluation.normalized import NormalizedPoint
from plar.models.fitted import EquationQuery


class ModelVersion(BaseModel):
    version: int
    kind: str
    n: int = Field(description="The number of rows that the model was fitted to")
    fitted_at: Stamp
    trained_through: Stamp = Field(
        description="The end of the last load reading that the model was trained on"
    )


class InputCurve(BaseModel):
    """A curve that is linear between its grid points, and flat beyond them."""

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
    bias: float = Field(description="The mean of forecast minus observed, over the last few weeks")
    bias_by_time_of_day: list[float] = Field(description="The bias at each step of the local day")
    error: float = Field(description="The root mean square error over the last year")
    corrected_error: float


class WeatherFeed(BaseModel):
    """How the forecasts of a weather input have compared with what was then observed."""

    input: str
    verified_days: float
    by_lead: list[FeedAtLead]


class ModelReply(ModelVersion):
    reason: str = Field(description="Why this kind of model was chosen")
    settings: dict[str, Any] = Field(
        {}, description="The series' settings at the time the model was fitted"
    )
    equation: EquationQuery | None = None
    members: list[MemberWeight] = Field(
        [],
        description="The ensemble's members and their weights at the chosen lead, when the model "
        "was fitted",
    )
    weights_version: int | None = Field(
        None, description="The version of the pretrained model's weights"
    )
    centre: float | None = Field(
        None, description="The reference load from which a `periodic` model measures its effects"
    )
    terms: dict[str, float] = Field({}, description="The effect of each kind of day")
    lag_terms: dict[str, float] = Field(
        {}, description="The coefficients (θ) of the terms that are not plain lags"
    )
    day_factors: dict[str, float] = Field(
        {}, description="The factor that scales the error size (σ) on each kind of day"
    )
    lags: list[int]
    theta: list[float]
    standard_errors: list[float] | None = None
    b: list[InputCurve]
    sigma: InputCurve
    sigma_factors: list[InputCurve] = Field(
        [], description="The error size (σ) is `sigma` multiplied by each of these curves"
    )
    residual_quantiles: QuantileTable = Field(
        description="Quantiles of the signed, standardised, out-of-sample residuals"
    )
    absolute_residual_quantiles: QuantileTable = Field(
        description="Quantiles of the absolute residuals, used for `interval=asymptotic`"
    )
    autocorrelation: list[float] | None = Field(
        None, description="The autocorrelation of the residuals, starting at lag 1"
    )
    contraction: float | None = Field(
        None,
        description="The contraction factor of the backfitting: the spectral radius of the "
        "paper's matrix A",
    )
    stable: bool | None = None
    trace: IterationTrace | None = None
    weather_forecast_error: list[InputCurve] = Field(
        description="The root mean square error of the weather forecasts, by lead time in days"
    )
    weather_feeds: list[WeatherFeed] = []
    responses: list[InputCurve] = Field(
        [], description="What each input other than weather adds to the load, in addition to `b`"
    )
    reach_days: int = Field(
        7, description="How many days past the last load reading the model can forecast"
    )
    summary: str
    warnings: list[str]


class ModelQuery(Strict):
    limit: Limit = 100
    before: Cursor | None = Field(None, description="List only the versions below this one")


class Pin(Strict):
    version: int = Field(ge=1, lt=2**31 - 1)


class ModelPage(Page):
    models: list[ModelVersion]


class Normalized(Page):
    unit: str
    points: list[NormalizedPoint]
    warnings: list[str]
