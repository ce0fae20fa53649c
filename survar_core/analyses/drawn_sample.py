"""The estimates and intervals of one sample, whether or not its frame is known."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Indices
from ..common.errors import InputError, when
from ..common.parameters import listed
from ..common.work import each, stage
from ..designs.layout import Layout
from ..estimators import PointEstimator
from ..simulation.outcomes import Outcomes
from ..simulation.review import Combination, Review, Verdict
from ..simulation.running import Simulation
from ..simulation.settings import Settings
from ..variance import Estimator
from .estimate_notes import Observed

COLUMNS = ["estimator", "estimate", "variance", "se", "lower", "upper", "note", "point", "interval"]


@dataclass
class DrawnSample:
    """`y` is by unit of the layout, and the estimate is (its total + offset)/divisor."""

    layout: Layout
    picks: list[Indices]
    y: Floats
    divisor: float
    observed: Observed
    #: A rehearsal draws other samples, so it needs a layout that is not narrowed to this one.
    whole_layout: Callable[[], Layout]
    offset: float = 0.0
    remarks: list[str] = field(default_factory=list)
    #: Kept for the same sample's other targets.
    rehearsed: dict[Any, dict[int, Outcomes]] = field(default_factory=dict)

    def table(self, estimators: Any, settings: Settings, options: dict[str, Any]) -> pd.DataFrame:
        estimators = listed(estimators, Estimator, "variance estimator")

        def rows_of(point: PointEstimator) -> list[dict[str, Any]]:
            review = Review(self.layout, point, estimators, settings.intervals)
            rows = self.rows(review, settings)
            if isinstance(options.get("point"), str) and not review.point.applies:
                raise InputError(review.point.notes[0])
            return rows

        return pd.DataFrame(chain.from_iterable(each(rows_of, settings.points)), columns=COLUMNS)

    def rows(self, review: Review, settings: Settings) -> list[dict[str, Any]]:
        with stage():
            outcomes = self.outcomes(review) if review.point.applies else None
        if outcomes is None:
            return [row.names | {"note": review.note(row)} for row in review.rows]
        outcomes.rehearsals = self.rehearsals(review, settings)
        value, table = outcomes.estimates.totals.item() / self.divisor, []
        is_odd = review.analysis.point.is_plain and self.observed.is_out_of_range(value)
        of_the_point = when(
            is_odd and settings.target == "mean",
            "This mean is outside the observed values, because the weights do not add up to N. Unless y follows the sizes, use Hájek's point estimator.",
        )
        for row in review.rows:
            v, lower, upper, remarks = np.nan, np.nan, np.nan, []
            if review.estimators[row.e].applies:
                v = outcomes.estimates.variances[row.e].item() / self.divisor**2
                is_explained = outcomes.estimates.notes[row.e]
                remarks += when(np.isnan(v) and not is_explained, "Undefined for this sample.")
                remarks += when(
                    v < 0, "The variance estimate is negative, so there is no interval."
                )
            se = np.sqrt(v) if v >= 0 else np.nan
            if review.applies(row) and v >= 0:
                lower, upper, more = self.ends(review, outcomes, row, settings.level, se)
                remarks += more + self.observed.notes(lower, upper, settings.level)
            numbers = {"estimate": value, "variance": v, "se": se, "lower": lower, "upper": upper}
            table.append(
                row.names
                | numbers
                | {"note": review.note(row, remarks + of_the_point + self.remarks)}
            )
        return table

    def ends(
        self, review: Review, outcomes: Outcomes, row: Combination, level: float, se: float
    ) -> tuple[float, float, list[str]]:
        rehearsal = outcomes.rehearsals.get(row.i)
        if rehearsal and row.e not in rehearsal.estimates.variances:
            return np.nan, np.nan, ["Needs a variance estimator that is in reach for every sample."]
        limits = outcomes.limits(review.analysis, row.e, row.i, level, {})
        lower, upper = map(np.ravel, limits.ends(outcomes.estimates.totals / self.divisor, se))
        without_limits = review.analysis.intervals[row.i].without_limits
        return lower.item(), upper.item(), when(np.isnan(lower + upper), without_limits)

    def outcomes(self, review: Review) -> Outcomes | None:
        analysis, rows = review.analysis, self.layout.rows(self.picks, 1)
        rounding = analysis.rounding(np.abs(self.y[rows] / self.layout.pi[rows]).sum(axis=1))
        found = analysis.evaluate(self.picks, self.y[rows][None], rounding)
        review.add_notes(found.notes)
        if not np.isfinite(found.totals).all():
            reason = "x is zero or constant in this sample. Choose another point estimator."
            review.point = Verdict(analysis.point, False, [reason])
            return None
        found.totals = found.totals + self.offset
        return Outcomes(found, np.full(1, np.nan), rounding)

    def rehearsals(self, review: Review, settings: Settings) -> dict[int, Outcomes]:
        intervals, point = review.analysis.intervals, review.analysis.point
        if all(
            i in self.rehearsed.get(point, {})
            for i in intervals
            if intervals[i].rehearses_on(self.layout)
        ):
            return self.rehearsed.get(point, {})
        found = self.rehearsed[point] = {}
        estimators = [verdict.method for verdict in review.estimators]
        whole = Review(self.whole_layout(), review.analysis.point, estimators, []).analysis
        simulation = Simulation(replace(whole, intervals=intervals), self.y[None], settings)
        for i, rehearsal in simulation.rehearsals().items():
            try:
                found[i] = rehearsal.outcomes()
            except InputError as problem:
                review.intervals[i] = Verdict(intervals[i], False, [str(problem)])
        return found
