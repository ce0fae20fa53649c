"""The estimates and intervals of one sample, whether or not its frame is known."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Indices, cached, ratio
from ..common.errors import InputError, when
from ..common.parameters import listed
from ..common.work import each, stage
from ..engine.adjustment import PointEstimator, Weighted
from ..engine.fit import Variables
from ..engine.layout import Draws, Layout
from ..engine.outcomes import Outcomes
from ..engine.review import Combination, Review, Verdict
from ..engine.simulation import Simulation
from ..engine.targets import Target
from ..variance import Estimator
from .estimate_notes import Observed
from .settings import Settings

COLUMNS = ["estimator", "estimate", "variance", "se", "lower", "upper", "note", "point", "interval"]
_ADDED = ["design_effect", "rows", "degrees_of_freedom"]
NO_DEGREES = "The domain's rows lie in only one sampled {} of each stratum, besides any certain ones, which shows nothing of the error."


@dataclass(eq=False)
class DrawnSample:
    layout: Layout
    draws: Draws
    #: By row of the layout's frame, and zero where it was not observed.
    y: Floats
    #: A rehearsal draws other samples, so it needs a layout that is not narrowed to this one.
    whole_layout: Callable[[], Layout] | None = None
    remarks: list[str] = field(default_factory=list)
    #: The rows of the population, where they are known.
    N: float = 1.0
    #: Kept for the same sample's other targets.
    rehearsed: dict[Any, dict[int, Outcomes]] = field(default_factory=dict)

    @cached
    def unit_of_row(self) -> Indices:
        _, units, taken = self.draws
        if taken is None:
            return self.layout.frame.unit_of_row
        found = np.zeros(len(self.y), dtype=np.intp)
        found[taken.rows] = taken.for_each_row(units)
        return found

    @cached
    def weights(self) -> Floats:
        """By row of the frame, and zero outside the sample."""
        sample = Weighted(self.layout, self.draws)
        found = np.bincount(sample.rows[0], sample.w[0], len(self.y)).astype(float)
        return found if self.draws.taken else found[self.unit_of_row]

    def table(
        self, targets: list[Target], estimators: Any, settings: Settings, is_strict: bool = False
    ) -> pd.DataFrame:
        """If `is_strict`, a point estimator that fails on this sample raises."""
        estimators = listed(estimators, Estimator, "variance estimator")

        def rows_of(asked: tuple[Target, PointEstimator]) -> list[dict[str, Any]]:
            target, point = asked
            review = Review(self.layout, point, estimators, settings.intervals, target)
            review.refuse(target.problem(self.weights, "sample"))
            rows = [row | target.names for row in self.rows(review, settings)]
            if is_strict and target.codes is None and not review.point.applies:
                raise InputError(review.point.notes[0])
            return rows

        rows = chain.from_iterable(each(rows_of, list(product(targets, settings.points))))
        return pd.DataFrame(rows, columns=[*COLUMNS, *targets[0].names, *_ADDED])

    def observed(self, target: Target, is_census: bool) -> Observed:
        w = self.weights * target.d
        N = self.N if self.layout.has_frame and target.codes is None else w.sum()
        return Observed(self.y[w > 0], target.kind, N if target.kind == "total" else 1, is_census)

    def srs_variance(self, target: Target, estimate: float) -> float:
        """Estimated, for a simple random sample of as many rows; of a domain's, for its mean."""
        w, u = self.weights, self.y * target.d / target.divisor(self.N)
        if target.r is not None:
            w = w * target.d
            u = (u - estimate * target.r) / (w @ target.r)
        n, N = np.count_nonzero(w), w.sum()
        spread = w @ (u - w @ u / N) ** 2 / N
        return float(N**2 * max(1 - n / N, 0) * spread / max(n - 1, 1))

    def rows(self, review: Review, settings: Settings) -> list[dict[str, Any]]:
        target = review.analysis.target
        observed, divisor = self.observed(target, review.analysis.is_census), target.divisor(self.N)
        with stage():
            outcomes = self.outcomes(review) if review.point.applies else None
        if outcomes is None:
            return [
                it.names | {"note": review.note(it), "rows": len(observed.y)} for it in review.rows
            ]
        outcomes.rehearsals = self.rehearsals(review, settings)
        found, table = outcomes.estimates, []
        value = found.totals.item() / divisor
        srs, most_degrees = self.srs_variance(target, value), found.counts.get("degrees", np.inf)
        is_odd = review.analysis.point.is_plain and observed.is_out_of_range(value)
        of_the_point = when(
            is_odd and target.kind == "mean",
            "This mean is outside the observed values, because the weights do not add up to N. Unless y follows the sizes, use Hájek's point estimator.",
        )
        for row in review.rows:
            v, lower, upper, remarks = np.nan, np.nan, np.nan, []
            degrees = np.minimum(review.analysis.degrees_of_freedom(row.e), most_degrees).item()
            if not degrees:
                remarks.append(NO_DEGREES.format("unit" if self.layout.take is None else "cluster"))
            elif review.estimators[row.e].applies:
                v = found.variances[row.e].item() / divisor**2
                remarks += when(
                    np.isnan(v) and not found.notes[row.e], "Undefined for this sample."
                )
                remarks += when(
                    v < 0, "The variance estimate is negative, so there is no interval."
                )
            se = np.sqrt(v) if v >= 0 else np.nan
            if review.applies(row) and v >= 0:
                lower, upper, more = self.ends(review, outcomes, row, settings.level, se)
                remarks += more + observed.notes(lower, upper, settings.level)
            table.append(
                row.names
                | {"estimate": value, "variance": v, "se": se, "lower": lower, "upper": upper}
                | {"note": review.note(row, remarks + of_the_point + self.remarks)}
                | {"design_effect": float(ratio(se**2, srs)), "rows": len(observed.y)}
                | {"degrees_of_freedom": int(degrees)}
            )
        return table

    def ends(
        self, review: Review, outcomes: Outcomes, row: Combination, level: float, se: float
    ) -> tuple[float, float, list[str]]:
        rehearsal = outcomes.rehearsals.get(row.i)
        if rehearsal and row.e not in rehearsal.estimates.variances:
            return np.nan, np.nan, ["Needs a variance estimator that is in reach for every sample."]
        limits = outcomes.limits(review.analysis, row.e, row.i, level, {})
        estimate = outcomes.estimates.totals / review.analysis.target.divisor(self.N)
        lower, upper = map(np.ravel, limits.ends(estimate, se))
        without_limits = review.analysis.intervals[row.i].without_limits
        return lower.item(), upper.item(), when(np.isnan(lower + upper), without_limits)

    def outcomes(self, review: Review) -> Outcomes | None:
        analysis = review.analysis
        variables = Variables(self.layout, analysis.target, self.y[None])
        rounding = analysis.target.rounding(
            analysis.rounding(np.abs(variables.by_row) @ self.weights),
            variables.by_row @ self.weights,
        )
        found = analysis.evaluate(self.draws, variables, rounding)
        review.add_notes(found.notes)
        if not np.isfinite(found.totals).all():
            review.refuse("x is zero or constant in this sample. Choose another point estimator.")
            return None
        return Outcomes(found, np.full(1, np.nan), rounding)

    def rehearsals(self, review: Review, settings: Settings) -> dict[int, Outcomes]:
        analysis, target = review.analysis, review.analysis.target
        wanted = [i for i, it in analysis.intervals.items() if it.rehearses_on(self.layout)]
        found = self.rehearsed.setdefault((analysis.point, target.r is None, target.code), {})
        if all(i in found for i in wanted):
            return found
        if self.whole_layout is None:
            for i in wanted:
                reason = "Needs y on the frame's own rows. The skew-corrected interval does not."
                review.intervals[i] = Verdict(analysis.intervals[i], False, [reason])
            return found
        estimators = [verdict.method for verdict in review.estimators]
        whole = Review(self.whole_layout(), analysis.point, estimators, [], target).analysis
        simulation = Simulation(
            replace(whole, intervals=analysis.intervals), self.y[None], settings
        )
        for i, rehearsal in simulation.rehearsals().items():
            try:
                found[i] = rehearsal.outcomes()
            except InputError as problem:
                review.intervals[i] = Verdict(analysis.intervals[i], False, [str(problem)])
        return found
