from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from plar_core import Settings
from plar_core.forecasting.kinds.spec import Kind, Spec
from plar_core.kernels import KernelName
from service.schemas import Cursor, Limit, Page, Stamp, Strict, Text, TimeOfDay


def _distinct(lags: list[int]) -> list[int]:
    if len(set(lags)) < len(lags):
        raise ValueError("give each lag once")
    return lags


Lags = Annotated[
    list[Annotated[int, Field(ge=1, le=20_000)]],
    Field(min_length=1, max_length=100),
    AfterValidator(_distinct),
]
Bandwidth = Literal["cv", "paper", "rate"] | Annotated[float, Field(ge=1e-6, le=1e6)]


Order = Annotated[int, Field(ge=0, le=8)]
MOST_CHOSEN_Q = 3


class ModelSettings(Strict):
    """All but `kind` are settings of the `plar` kind; docs/library.md describes them."""

    kind: Kind = "auto"
    lags: Lags | Literal["auto"] | None = Field(
        None, description="Default: the last steps, a day and a week. `auto` keeps those that count"
    )
    q: Order | Literal["auto"] = Field(0, description="Earlier temperatures that get a curve too")
    sigma_q: Order = 0
    sigma_inputs: list[Text] = Field([], max_length=8)
    bandwidth: Bandwidth = "cv"
    sigma_bandwidth: Bandwidth | None = None
    smoothness: float = Field(2.0, ge=0.1, le=10)
    kernel: KernelName = "gaussian"
    kernel_order: Literal[2, 4, 6] = 2
    smoother: Literal["local-constant", "local-linear"] = "local-constant"
    method: Literal["direct", "iterate"] = "direct"
    centre: bool = True
    tolerance: float = Field(1e-3, ge=0, le=1e6)
    max_iterations: int = Field(1000, ge=1, le=10_000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.spec() != Spec(self.kind) and self.kind not in ("auto", "plar"):
            raise ValueError(f"{self.kind} has no settings: leave them out, or use the kind plar")
        return self

    def spec(self) -> Spec:
        plain = {name: value for name, value in self if name not in ("kind", "lags")}
        plain["q"] = MOST_CHOSEN_Q if self.q == "auto" else self.q
        plain["sigma_inputs"] = tuple(self.sigma_inputs)
        lags = tuple(self.lags) if isinstance(self.lags, list) else self.lags
        return Spec(self.kind, lags, self.q == "auto", Settings(**plain))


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


class EquationQuery(Strict):
    """Picks one of the equations of a `periodic` model."""

    time: TimeOfDay = "18:00"
    lead: int = Field(
        1, ge=1, le=2016, description="In steps; the nearest that was fitted is shown"
    )
    member: Text | None = Field(None, description="Default: the weightiest that has curves")


class MemberWeight(BaseModel):
    name: str
    weight: float


class ModelReply(ModelVersion):
    reason: str = Field(description="Why it is of this kind")
    settings: dict[str, Any] = Field({}, description="The series', when it was fitted")
    equation: EquationQuery | None = None
    members: list[MemberWeight] = Field([], description="At that lead, when the model was fitted")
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
    summary: str
    warnings: list[str]


class ModelQuery(Strict):
    limit: Limit = 100
    before: Cursor | None = Field(None, description="Start below this version")


class Pin(Strict):
    version: int = Field(ge=1, lt=2**31 - 1)


class ModelPage(Page):
    models: list[ModelVersion]
