from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.errors import NoSuchEquation
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.intervals.prediction import Prediction
from plar_core.forecasting.intervals.spread import fitted_leads, lead_position
from plar_core.forecasting.kinds.description import Equation, describe_errors
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.periodic import lags, recipes
from plar_core.forecasting.periodic.adaptation import weights_of
from plar_core.forecasting.periodic.ensemble import Ensemble
from plar_core.forecasting.periodic.recipes import DIRECT_GROUPS, EVERY_GROUP, NEAR_HOURS
from plar_core.forecasting.periodic.terms import Terms

NEAR_STEPS = (2, 4, 8)
FAR_DAYS = (1 / 6, 1 / 3, 1 / 2, 1, 3 / 2, 2, 3.5)


@dataclass(frozen=True)
class Periodic:
    kind: ClassVar[str] = "periodic"

    n: int
    per_day: int
    centre: float
    deviation: float  # members work on (load − centre) / deviation
    terms: Terms
    near: Ensemble
    far: Ensemble

    @classmethod
    def train(cls, frame: Frame, _: Spec) -> Self:
        per_day, loads = frame.per_day, frame.load[np.isfinite(frame.load)]
        centre, deviation = float(loads.mean()), float(loads.std() or abs(loads[0]) or 1)
        frame = replace(frame, load=(frame.load - centre) / deviation)
        terms = Terms.of(frame)
        design = terms.design(frame, np.arange(len(frame)), EVERY_GROUP)
        last_near = max(per_day * NEAR_HOURS // 24, 1)
        # The latest known day changes just past a day ahead, so a lead is fitted on either side.
        steps = [*(days * per_day for days in FAR_DAYS), per_day + 1]
        near = Ensemble.fit(
            frame, terms, design, recipes.NEAR, fitted_leads(1, last_near, NEAR_STEPS)
        )
        far = Ensemble.fit(
            frame, terms, design, recipes.FAR, fitted_leads(last_near + 1, 7 * per_day, steps)
        )
        return cls(len(loads), per_day, centre, deviation, terms, near, far)

    @property
    def lookback(self) -> int:
        return lags.MEMORY_DAYS * self.per_day

    @property
    def plain_lags(self) -> list[int]:
        return sorted({*range(1, lags.STEPS + 1), self.per_day, 7 * self.per_day})

    @property
    def holidays(self) -> tuple[str, ...]:
        return self.terms.holidays

    def predict(self, frame: Frame, origins: Ints, targets: Ints) -> Prediction:
        frame = replace(frame, load=(frame.load - self.centre) / self.deviation)
        mean, scale, lead_index = np.empty((3, len(targets)))
        is_near = targets - origins < self.near.leads[-1]
        for ensemble, ours in ((self.near, is_near), (self.far, ~is_near)):
            if ours.any():
                found = ensemble.predict(frame, self.terms, origins[ours], targets[ours])
                mean[ours], scale[ours], lead_index[ours] = found
        lead_index[~is_near] += len(self.near.leads)
        errors = self.near.errors + self.far.errors
        return Prediction(
            self.centre + self.deviation * mean, self.deviation * scale, lead_index, errors
        )

    def response(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        effect: Floats = np.zeros(len(targets))
        slots = frame.calendar.slot[targets]
        is_near, direct = targets - origins < self.near.leads[-1], self.near.members[0].direct
        if direct is not None and is_near.any():
            lead_index = lead_position(self.near.leads, targets - origins + 1).round().astype(int)
            weather = self.terms.weather(frame, targets, DIRECT_GROUPS)
            effect = weather.times(direct, lead_index * self.per_day + slots)
        if not is_near.all():
            weather = self.terms.weather(frame, targets, EVERY_GROUP)
            effect = np.where(is_near, effect, weather.times(self._baseline, slots))
        return self.deviation * effect

    def explain(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        whole, weather = (
            self.deviation
            * terms(frame, rows, EVERY_GROUP).times(self._baseline, frame.calendar.slot[rows])
            for terms in (self.terms.design, self.terms.weather)
        )
        return self.centre + whole - weather, weather

    def partial_residuals(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        base, weather = self.explain(frame, rows)
        return frame.load[rows] - base, weather

    def describe(self, equation: Equation) -> dict[str, Any]:
        near = equation.lead <= self.near.leads[-1]
        ensemble, slot = self.near if near else self.far, int(equation.time * self.per_day + 1e-9)
        lead_index = round(float(lead_position(ensemble.leads, np.array(equation.lead))))
        weights = weights_of(ensemble.state.member_errors[lead_index])
        names = [member.name for member in ensemble.members]
        with_curves = [bool(each.baseline) or each.direct is not None for each in ensemble.members]
        if (name := equation.member or names[(weights + with_curves).argmax()]) not in names:
            raise NoSuchEquation(f"The members at lead {equation.lead} are: {', '.join(names)}.")
        member, lead = ensemble.members[names.index(name)], ensemble.leads[lead_index]

        table = member.baseline.table if member.baseline else None
        table = member.direct[lead_index] if member.direct is not None else table
        row = np.zeros(self.terms.width) if table is None else table[slot]
        shown = self.terms.describe(self.deviation * row)
        theta = member.theta[lead_index, ensemble.equation(np.array(slot))].tolist()
        named = dict(zip(lags.NEAR_TERMS, theta, strict=False))
        sigma = replace(ensemble.spread, sizes=self.deviation * ensemble.spread.sizes)
        return {
            "equation": {"time": equation.clock(self.per_day), "lead": lead, "member": name},
            "members": [
                {"name": n, "weight": w} for n, w in zip(names, weights.tolist(), strict=True)
            ],
            "lags": list(range(lead, lead + lags.STEPS)),
            "theta": theta[: lags.STEPS],
            "lag_terms": dict(list(named.items())[lags.STEPS :]),
            "centre": self.centre,
            **shown,
            **sigma.describe(lead_index, equation.time),
            **describe_errors(ensemble.errors[lead_index]),
            "summary": f"Periodic partially linear autoregression on {self.n} rows, with an "
            f"equation for each of {self.per_day} times of day.",
        }

    @property
    def _baseline(self) -> Floats:
        """The best account of what calendar and weather do."""
        return next(member.baseline.table for member in self.far.members if member.baseline)
