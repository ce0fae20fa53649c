"""From samples to estimates: a point estimator, then variance estimators, then intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Floats, Indices
from ..common.errors import InputError
from ..designs.layout import Layout
from ..estimators import PointEstimator
from ..intervals import Interval
from ..variance.base import Estimator, Sample, WholeSample


@dataclass
class Estimates:
    """Arrays of (versions of y, samples), by the position of the estimator or the interval."""

    totals: Floats
    variances: dict[int, Floats]
    statistics: dict[int, Floats]
    notes: dict[int, list[str]] = field(default_factory=dict)

    @property
    def arrays(self) -> list[Floats]:
        return [self.totals, *self.variances.values(), *self.statistics.values()]

    def mapped(self, function: Callable[[Floats], Floats]) -> "Estimates":
        return Estimates(
            function(self.totals),
            {e: function(v) for e, v in self.variances.items()},
            {i: function(values) for i, values in self.statistics.items()},
            self.notes,
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    """The methods that apply under a design, by their positions among those asked for."""

    layout: Layout
    point: PointEstimator
    estimators: dict[int, Estimator]
    intervals: dict[int, Interval]

    def only(self, estimators: Sequence[int]) -> "Analysis":
        return replace(self, estimators={e: self.estimators[e] for e in estimators})

    def degrees_of_freedom(self, e: int) -> int:
        estimator = self.estimators.get(e)
        return (
            estimator.degrees_of_freedom(self.layout)
            if estimator
            else self.layout.degrees_of_freedom
        )

    def rounding(self, magnitude: Any) -> Floats:
        """How far rounding can move an estimate made of terms whose sizes add to `magnitude`."""
        return magnitude * (6e-16 if self.point.is_plain else 2e-14)

    def evaluate(self, picks: list[Indices], y: Floats, rounding: Floats) -> Estimates:
        """y is (versions, samples, n), with columns as in `layout.rows`."""
        layout, whole = self.layout, self.split(picks, y)
        if not layout.pi_is_exact and any((part.pi == 0).any() for part in whole.strata):
            raise InputError(
                "A sampled unit never came up in the draws that gave the weights, so it has none. "
                "Simulate more draws."
            )
        if self.point.is_plain:
            totals = whole.total
        else:
            totals, residuals = self.point.linearise(layout, layout.rows(picks, y.shape[1]), y)
            whole = self.split(picks, residuals)
        found = Estimates(totals, {}, {})
        for e, estimator in self.estimators.items():
            v, found.notes[e] = self.variance(estimator, picks, whole)
            found.variances[e] = clear_dust(v, rounding[:, None], layout.n)
        for i, interval in self.intervals.items():
            if (statistics := interval.statistics(whole)) is not None:
                found.statistics[i] = statistics
        return found

    def variance(
        self, estimator: Estimator, picks: list[Indices], whole: WholeSample
    ) -> tuple[Floats, list[str]]:
        versions = [whole] if estimator.quadratic else [self.split(picks, y) for y in whole.y]
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            v = np.array([estimator.combine(version) for version in versions], dtype=float)
        if v.size != whole.y[..., 0].size:
            raise InputError(f"{estimator.label} must give one value for each sample.")
        notes: list[str] = []
        for part in (part for version in versions for part in version.strata):
            notes += part.notes
            part.notes.clear()
        return v.reshape(whole.y.shape[:-1]), list(dict.fromkeys(notes))

    def split(self, picks: list[Indices], y: Floats) -> WholeSample:
        layout = self.layout
        ends = np.cumsum([len(layout.certain), *(p.shape[1] for p in picks)])
        parts = zip(layout.strata, picks, ends, ends[1:], strict=False)
        strata = [Sample(layout.units, s, p, y[..., a:b]) for s, p, a, b in parts]
        return WholeSample(layout, y, strata)


def clear_dust(v: Floats, rounding: Floats, n: int) -> Floats:
    """Zero for a variance that is only the rounding of its n terms; NaN for an infinite one."""
    v[np.abs(v) <= (2 * rounding) ** 2 / n] = 0
    v[np.isinf(v)] = np.nan
    return v
