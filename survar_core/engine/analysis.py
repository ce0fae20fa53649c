"""From samples to estimates: a point estimator, then variance estimators, then intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Floats, cached
from ..common.errors import InputError
from ..intervals import Interval
from ..variance.base import Estimator, Sample, WholeSample
from .adjustment import PointEstimator
from .fit import Fit, Variables
from .layout import Draws, Layout
from .targets import Target


@dataclass
class Estimates:
    """Arrays of (versions of y, samples), by the position of the estimator or the interval."""

    totals: Floats
    variances: dict[int, Floats]
    statistics: dict[int, Floats]
    notes: dict[int, list[str]] = field(default_factory=dict)
    #: What differs from sample to sample for a proportion or a domain: "rows" and "degrees".
    counts: dict[str, Floats] = field(default_factory=dict)

    @property
    def arrays(self) -> list[Floats]:
        parts = (self.variances, self.statistics, self.counts)
        return [self.totals, *(values for part in parts for values in part.values())]

    def mapped(self, function: Callable[[Floats], Floats]) -> "Estimates":
        return Estimates(
            function(self.totals),
            {e: function(v) for e, v in self.variances.items()},
            {i: function(values) for i, values in self.statistics.items()},
            self.notes,
            {name: function(values) for name, values in self.counts.items()},
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    """The methods that apply under a design, by their positions among those asked for."""

    layout: Layout
    point: PointEstimator
    estimators: dict[int, Estimator]
    intervals: dict[int, Interval]
    target: Target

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
        return magnitude * (
            6e-16 if self.point.is_plain and not self.layout.is_two_stage else 2e-14
        )

    def evaluate(self, draws: Draws, variables: Variables, rounding: Floats) -> Estimates:
        layout, fit = self.layout, Fit(self.point, variables, draws)
        if not layout.pi_is_exact and (layout.pi[draws.units] == 0).any():
            raise InputError(
                "A sampled unit never came up in the draws that gave the weights, so it has none. "
                "Simulate more draws."
            )
        whole = self.split(fit, fit.unit_totals)
        found = Estimates(whole.total if fit.is_plain else fit.linearised[0], {}, {})
        if self.target.codes is not None or self.target.kind == "proportion":
            found.counts["rows"] = fit.members.sum(axis=1)[None]
        if self.target.codes is not None and not self.is_census:
            found.counts["degrees"] = degrees_in_domain(layout, fit.members)[None]
        for e, estimator in self.estimators.items():
            v, found.notes[e] = self.variance(estimator, whole)
            found.variances[e] = clear_dust(v, rounding[:, None], layout.n)
        for i, interval in self.intervals.items():
            if (statistics := interval.statistics(whole)) is not None:
                found.statistics[i] = statistics
        return found

    @cached
    def is_census(self) -> bool:
        """True if all of the target is observed in every sample, as far as that can be known."""
        layout = self.layout
        is_whole = np.isin(np.arange(layout.N), layout.certain)
        if layout.take is not None:
            is_whole &= layout.take.fractions == 1
        if (
            self.target.codes is None
            or not layout.has_frame
            or layout.frame.units is not layout.units
        ):
            return bool(is_whole[layout.reachable].all())
        return bool(is_whole[layout.reachable & (layout.frame.by_unit(self.target.d) > 0)].all())

    def variance(self, estimator: Estimator, whole: WholeSample) -> tuple[Floats, list[str]]:
        versions = [whole] if estimator.quadratic else [self.split(whole.fit, y) for y in whole.y]
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            v = np.array([estimator.combine(version) for version in versions], dtype=float)
        if v.size != whole.y[..., 0].size:
            raise InputError(f"{estimator.label} must give one value for each sample.")
        notes: list[str] = []
        for part in (part for version in versions for part in version.strata):
            notes += part.notes
            part.notes.clear()
        v = v.reshape(whole.y.shape[:-1])
        if self.layout.is_two_stage:
            v += estimator.second_stage(whole)
        return v, list(dict.fromkeys(notes))

    def split(self, fit: Fit, y: Floats) -> WholeSample:
        layout, picks = self.layout, fit.draws.picks
        ends = np.cumsum([len(layout.certain), *(p.shape[1] for p in picks)])
        parts = zip(layout.strata, picks, ends, ends[1:], strict=False)
        strata = [Sample(layout.units, s, p, y[..., a:b]) for s, p, a, b in parts]
        return WholeSample(layout, y, strata, fit)


def degrees_in_domain(layout: Layout, members: Floats) -> Floats:
    """Units less strata, of those that hold a member. `members` is (samples, n)."""
    certain, degrees = len(layout.certain), np.zeros(len(members))
    if layout.take is not None:
        is_partial = layout.take.fractions[layout.certain] < 1
        degrees += np.maximum(members[:, :certain] - 1, 0) @ is_partial
    if layout.strata:
        n = np.array([stratum.scheme.n for stratum in layout.strata])
        held = np.add.reduceat(members[:, certain:] > 0, np.cumsum(n) - n, axis=1, dtype=int)
        degrees += np.maximum(held - 1, 0).sum(axis=1) + held[:, n == 1].sum(axis=1) // 2
    return degrees


def clear_dust(v: Floats, rounding: Floats, n: int) -> Floats:
    """Zero for a variance that is only the rounding of its n terms; NaN for an infinite one."""
    v[np.abs(v) <= (2 * rounding) ** 2 / n] = 0
    v[np.isinf(v)] = np.nan
    return v
