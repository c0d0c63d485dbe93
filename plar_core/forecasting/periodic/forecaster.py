"""The kind `periodic`: a partially linear autoregression for each time of day and lead.

Two ensembles share the work. The near one serves the first two hours, and the far one the rest.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.errors import NoSuchEquation
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.inputs.weather import load_std
from plar_core.forecasting.intervals.blend import Blend
from plar_core.forecasting.intervals.distribution import Distribution
from plar_core.forecasting.intervals.past_errors import PastErrors
from plar_core.forecasting.intervals.prediction import LikeDayLoads, Prediction
from plar_core.forecasting.intervals.spread import fitted_leads, lead_position
from plar_core.forecasting.kinds.description import Equation, describe_errors
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.long_range import Basis
from plar_core.forecasting.periodic import lags, recipes
from plar_core.forecasting.periodic.baselines import fit_baselines
from plar_core.forecasting.periodic.calibration import HeldOut, fit_ensemble
from plar_core.forecasting.periodic.checkpoints import replayed
from plar_core.forecasting.periodic.ensemble import Ensemble
from plar_core.forecasting.periodic.members import Baseline
from plar_core.forecasting.periodic.pretrained_member import PretrainedMember
from plar_core.forecasting.periodic.recipes import DIRECT_GROUPS, EVERY_GROUP, NEAR_HOURS
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.periodic.whole_day import WholeDay
from plar_core.forecasting.pretrained.forecaster import Pretrained, forecast

NEAR_STEPS = (2, 4, 8)
FAR_DAYS = (1 / 6, 1 / 3, 1 / 2, 1, 3 / 2, 2, 3.5)
FADING_DAYS = 90  # beyond a week, the half-life of a departure from the baseline
DRIFT_CAUTION, STEADY_QUARTERS = 1.6, 2  # the trend is smoothed; and a prior of no change


@dataclass(frozen=True)
class Periodic:
    kind: ClassVar[str] = "periodic"
    has_curves: ClassVar[bool] = True

    n: int
    per_day: int
    centre: float
    deviation: float  # members work on (load − centre) / deviation
    terms: Terms
    near: Ensemble
    far: Ensemble
    weather_error_factor: float = 1
    past_errors: PastErrors | None = None

    @classmethod
    def train(cls, frame: Frame, _spec: Spec) -> Self:
        per_day, loads = frame.per_day, frame.load[np.isfinite(frame.load)]
        centre, deviation = float(loads.mean()), float(loads.std() or abs(loads[0]) or 1)
        frame = replace(frame, load=(frame.load - centre) / deviation)
        terms = Terms.of(frame)
        design = terms.design(frame, np.arange(len(frame)), EVERY_GROUP)
        wanted = (each.baseline for each in (*recipes.NEAR, *recipes.FAR))
        of_curves = [each for each in wanted if isinstance(each, recipes.BaselineRecipe)]
        baselines = fit_baselines(frame, terms, design, of_curves)
        last_near = max(per_day * NEAR_HOURS // 24, 1)
        # The latest known day changes just past a day ahead, so a lead is fitted on either side.
        steps = [*(days * per_day for days in FAR_DAYS), per_day + 1]
        near, of_next_steps = fit_ensemble(
            frame, terms, design, baselines, recipes.NEAR, fitted_leads(1, last_near, NEAR_STEPS)
        )
        past = frame.past_forecasts
        far, held_out = fit_ensemble(
            frame,
            terms,
            design,
            baselines,
            [*recipes.FAR, *[recipes.NO_WEATHER] * bool(past)],
            fitted_leads(last_near + 1, 7 * per_day, steps),
        )

        def with_pretrained(ensemble: Ensemble, own: HeldOut) -> Ensemble:
            zero = centre / deviation
            member = PretrainedMember.fit(frame, zero, own.lead, own.origins, own.rows, own.errors)
            return replace(ensemble, pretrained=member)

        near, far = with_pretrained(near, of_next_steps), with_pretrained(far, held_out)
        stds, judged = np.zeros(len(held_out.rows)), held_out.lately_forecast(frame)

        def effect(shifted: Frame) -> Floats:
            rows = held_out.rows[judged]
            return _curves_of(far).weather_effect(frame, terms, rows, shifted.weather)

        if past and judged.any():
            stds[judged] = load_std(frame, past.std, effect)
        factor = held_out.weather_error_factor(frame, stds)
        fresh = np.abs(of_next_steps.errors).mean() / (np.abs(held_out.errors).mean() or 1)
        standardised = held_out.errors / held_out.scales
        errors = PastErrors.of(frame, held_out.rows, standardised, far.stride, float(fresh))
        return cls(len(loads), per_day, centre, deviation, terms, near, far, factor, errors)

    @property
    def lookback(self) -> int:
        return lags.MEMORY_DAYS * self.per_day

    @property
    def plain_lags(self) -> list[int]:
        return sorted({*range(1, lags.STEPS + 1), self.per_day, 7 * self.per_day})

    @property
    def holidays(self) -> tuple[str, ...]:
        return self.terms.holidays

    @property
    def basis(self) -> Basis:
        spread = replace(self.far.spread, sizes=self.deviation * self.far.spread.sizes)
        changes = self.deviation * np.diff(self.terms.trend(_curves_of(self.far).table))
        drift = DRIFT_CAUTION * np.sqrt(changes @ changes / (len(changes) + STEADY_QUARTERS))
        return Basis(spread, self.far.errors[-1], self._baseline, FADING_DAYS, float(drift))

    def _baseline(self, frame: Frame, rows: Ints) -> Floats:
        """The mean of the two that read no recent load: that of curves, and that of whole days."""
        whole_day = self.far.members[0].baseline
        assert isinstance(whole_day, WholeDay)
        design = self.terms.design(frame, rows, EVERY_GROUP)
        of_curves = design.times(_curves_of(self.far).table, frame.calendar.slot[rows])
        return self.centre + self.deviation * (of_curves + whole_day.at(frame, rows)) / 2

    def standardised(self, frame: Frame) -> Frame:
        return replace(frame, load=(frame.load - self.centre) / self.deviation)

    def predict(
        self, frame: Frame, origins: Ints, targets: Ints, memo: Memo | None
    ) -> Distribution:
        metered, frame, memo = frame, self.standardised(frame), memo or Memo()
        points, scale, lead_index = np.empty((3, len(targets)))
        share, narrowing = np.zeros(len(targets)), np.ones(len(targets))
        is_near, like_days = targets - origins < self.near.leads[-1], []
        for ensemble, ours in ((self.near, is_near), (self.far, ~is_near)):
            if not ours.any():
                continue
            mix, by_share = replayed(
                ensemble, frame, self.terms, origins[ours], targets[ours], memo
            )
            points[ours], scale[ours], lead_index[ours] = mix
            if ensemble.pretrained:
                days = frame.calendar.day[origins[ours] - 1]
                share[ours], narrowing[ours] = ensemble.pretrained.share(by_share, days)
            if ensemble.like_days and ensemble.like_day_share:
                drawn = ensemble.like_days.samples(
                    frame, origins[ours], targets[ours], neighbours=True
                )
                loads = replace(drawn, values=self.centre + self.deviation * drawn.values)
                like_days.append(LikeDayLoads(np.flatnonzero(ours), loads, ensemble.like_day_share))
        # The others have terms for holidays and the year's end, which its few weeks cannot show.
        share[frame.calendar.day_kind[frame.calendar.day[targets]] == 2] **= 2
        lead_index[~is_near] += len(self.near.leads)
        errors = self.near.errors + self.far.errors
        prediction = Prediction(
            self.centre + self.deviation * points,
            self.deviation * scale,
            lead_index,
            errors,
            tuple(like_days),
        )
        if self.far.pretrained is None or not share.any():
            return prediction
        pretrained = forecast(self.far.pretrained.version, metered, origins, targets)
        return Blend(prediction, pretrained, share, narrowing)

    def response(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        effect: Floats = np.zeros(len(targets))
        is_near, direct = targets - origins < self.near.leads[-1], self.near.members[0].direct
        if direct is not None and is_near.any():
            rows, leads = targets[is_near], (targets - origins + 1)[is_near]
            lead_index = lead_position(self.near.leads, leads).round().astype(int)
            equations = lead_index * self.per_day + frame.calendar.slot[rows]
            effect[is_near] = self.terms.weather(frame, rows, DIRECT_GROUPS).times(
                direct, equations
            )
        if not is_near.all():
            curves = _curves_of(self.far)
            effect[~is_near] = curves.weather_effect(frame, self.terms, targets[~is_near])
        return self.deviation * effect

    def explain(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        whole, weather = (
            self.deviation
            * terms(frame, rows, EVERY_GROUP).times(
                _curves_of(self.far).table, frame.calendar.slot[rows]
            )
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
        weights = ensemble.weighting.weights_at(
            ensemble.state.member_errors, lead_index, equation.time
        )
        members = {member.name: member for member in ensemble.members}
        names = [
            *members,
            *(each.name for each in (ensemble.next_step, ensemble.like_days) if each),
        ]
        with_curves = [
            isinstance(each.baseline, Baseline) or each.direct is not None
            for each in members.values()
        ]
        name = equation.member or names[(weights[: len(members)] + with_curves).argmax()]
        if name not in members:
            raise NoSuchEquation(
                f"The members with an equation at lead {equation.lead} are: {', '.join(members)}."
            )
        member, lead = members[name], ensemble.leads[lead_index]
        shares = dict(zip(names, weights.tolist(), strict=True))
        if pretrained := ensemble.pretrained:
            share = pretrained.share(None, np.zeros(1, dtype=int))[0].item()
            shares = {n: (1 - share) * w for n, w in shares.items()} | {Pretrained.kind: share}

        table = member.baseline.table if isinstance(member.baseline, Baseline) else None
        table = member.direct[lead_index] if member.direct is not None else table
        row = np.zeros(self.terms.width) if table is None else table[slot]
        shown = self.terms.describe(self.deviation * row)
        theta = member.theta[
            min(lead_index, len(member.theta) - 1), ensemble.equation(np.array(slot))
        ].tolist()
        named = dict(zip(lags.NEAR_TERMS, theta, strict=False))
        sigma = replace(ensemble.spread, sizes=self.deviation * ensemble.spread.sizes)
        return {
            "equation": {"time": equation.clock(self.per_day), "lead": lead, "member": name},
            "members": [{"name": n, "weight": w} for n, w in shares.items()],
            "weights_version": pretrained and pretrained.version,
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


def _curves_of(far: Ensemble) -> Baseline:
    """The best account of what calendar and weather each do."""
    return next(each.baseline for each in far.members if isinstance(each.baseline, Baseline))
