"""What came of many samples, beside the truth. Arrays have a row for each version of y."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Array, Floats, cached
from ..intervals import Evidence, Limits
from .analysis import Analysis, Estimates


@dataclass
class Outcomes:
    estimates: Estimates
    targets: Floats
    #: How far rounding can have moved an estimate.
    rounding: Floats
    #: Set when the samples are all that there are.
    probabilities: Floats | None = None
    #: Set where a formula gives it.
    exact_variance: Floats | None = None
    #: By interval: the same analysis, run on the variable that it rehearses on.
    rehearsals: dict[int, "Outcomes"] = field(default_factory=dict)
    #: By variance estimator: how far below zero rounding can have pushed a zero.
    dust: dict[int, float] = field(default_factory=dict)

    @cached
    def errors(self) -> Floats:
        return self.estimates.totals - self.targets[:, None]

    @cached
    def is_exactly_right(self) -> Array:
        largest = np.fmax(np.fmax.reduce(self.errors, 1), -np.fmin.reduce(self.errors, 1))
        return largest <= 10 * self.rounding

    def limits(
        self, analysis: Analysis, e: int, i: int, level: float, shared: dict[Any, Any]
    ) -> Limits:
        """Of interval `i` after variance estimator `e`. The interval never sees the truth."""
        found, rehearsal = self.estimates, self.rehearsals.get(i)
        degrees: Any = analysis.degrees_of_freedom(e)
        if "degrees" in found.counts:
            degrees = np.minimum(degrees, found.counts["degrees"])
        evidence = Evidence(
            level,
            degrees,
            found.totals,
            found.variances[e],
            found.statistics.get(i),
            rehearsal.t(e) if rehearsal else None,
            rehearsal.probabilities if rehearsal else None,
            found.counts.get("rows"),
            "rows" in found.counts and analysis.is_census,
            shared,
        )
        limits = analysis.intervals[i].limits(evidence)
        if np.all(degrees):
            return limits
        return replace(limits, low=limits.low + self.gaps, high=limits.high + self.gaps)

    @cached
    def gaps(self) -> Any:
        """NaN for a sample that has no degree of freedom for its domain, and otherwise 0."""
        return np.where(self.estimates.counts.get("degrees", 1) > 0, 0, np.nan)

    def t(self, e: int) -> Floats:
        """(estimate − truth)/se under one variance estimator; NaN where there is no interval."""
        with np.errstate(invalid="ignore", divide="ignore"):
            t = self.errors / np.sqrt(self.estimates.variances[e]) + self.gaps
        t[self.is_exactly_right] = np.nan
        return t
