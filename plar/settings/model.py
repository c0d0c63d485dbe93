from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from plar.base.fields import Strict, Text
from plar_core import Settings
from plar_core.forecasting.kinds.spec import Kind, Spec
from plar_core.kernels import KernelName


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
    """The choice of model.

    Every field except `kind` applies only to the `plar` kind, and is described in
    docs/estimator.md.
    """

    kind: Kind = "auto"
    lags: Lags | Literal["auto"] | None = Field(
        None,
        description="The lags of the load, in steps. The default is the last few steps, a day "
        "and a week. `auto` keeps the lags that matter",
    )
    q: Order | Literal["auto"] = Field(
        0, description="How many earlier temperatures also get a curve of their own"
    )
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
            raise ValueError(
                f"the kind {self.kind} has no settings: leave them out, or use the kind plar"
            )
        return self

    def spec(self) -> Spec:
        plain = {name: value for name, value in self if name not in ("kind", "lags")}
        plain["q"] = MOST_CHOSEN_Q if self.q == "auto" else self.q
        plain["sigma_inputs"] = tuple(self.sigma_inputs)
        lags = tuple(self.lags) if isinstance(self.lags, list) else self.lags
        return Spec(self.kind, lags, self.q == "auto", Settings(**plain))
