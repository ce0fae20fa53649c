"""Estimators that reweight the sample and recompute the whole estimate, calibration included."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..common import limits
from ..common.arrays import Floats, Indices, cached, dot, ratio, row_sum, slices
from ..common.errors import when
from ..common.parameters import parameter
from ..common.randomness import SEED, Purpose, stream
from ..common.work import report
from ..engine.adjustment import Adjustment
from ..engine.fit import Fit
from ..engine.layout import Layout
from ..engine.sample import WeightedSample
from ..engine.targets import WHOLE_TOTAL, Variables
from ..engine.totals import Cells
from ..engine.variance import StratifiedSample
from .base import Estimator, design_warnings

_REPLICATES_FOR_THE_NOISE = 500


@dataclass(eq=False)
class Parts:
    """What a replicate reweights: the sampled units, and the rows of a certainty cluster's subsample."""

    whole: StratifiedSample

    @classmethod
    def of(cls, sample: WeightedSample) -> "Parts":
        """Returns the parts of a sample's rows, before any variable is observed."""
        sample = sample.by_row
        no_y = Variables(sample.layout.frame, WHOLE_TOTAL, np.zeros((1, 0)))
        return cls(StratifiedSample(Fit(Adjustment(), no_y, sample), np.zeros(sample.units.shape)))

    @cached
    def subsampled(self) -> list[Indices]:
        """The columns of each certainty cluster that is not observed whole."""
        layout, sample = self.whole.layout, self.whole.fit.sample
        places = np.flatnonzero(layout.take.fractions[layout.certain] < 1)
        return [sample.starts[k] + np.arange(int(sample.m[0, k])) for k in places]

    @cached
    def sizes(self) -> Indices:
        """The parts in each stratum."""
        return np.array(
            [*(it.n for it in self.whole.strata), *map(len, self.subsampled)], dtype=int
        )

    @cached
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    def for_each(self, by_stratum: Floats | Indices) -> Floats:
        return np.repeat(by_stratum, self.sizes, axis=-1)

    @cached
    def of_column(self) -> Indices:
        """Each column's part, counted from 1. A column that is in every replicate has 0."""
        sample = self.whole.fit.sample
        n, certain = sample.layout.n, len(sample.layout.certain)
        part = sample.for_each_column(np.arange(1, n + 1) - certain).clip(0)
        subsampled = np.concatenate([part[:0], *self.subsampled])
        part[subsampled] = n - certain + 1 + np.arange(len(subsampled))
        return part

    def totals(self, values: Floats, cells: Cells | None) -> tuple[Floats, Floats]:
        """Σ w·values over the sample, and over each part; in each cell, if there are cells."""
        sample = self.whole.fit.sample
        z = sample.weights * values
        if cells is not None:
            fix = "Use a linearised variance estimator, or calibrate on fewer categories."
            size = cells.count * self.sizes.sum()
            limits.require_at_most(size, limits.NUMBERS_KEPT, "replicated cell totals", fix)
            sums = cells.sums(z, self.of_column)
            return row_sum(sums)[..., None], sums[..., 1:]
        by_unit = sample.sums(z)
        parts = [
            by_unit[..., len(self.whole.layout.certain) :],
            *(z[..., c] for c in self.subsampled),
        ]
        return row_sum(by_unit)[..., None], np.concatenate(parts, axis=-1)


@dataclass(frozen=True)
class Replication(Estimator):
    family = "replication"
    has_fpc = False
    reweights = True

    def from_replicates(self, parts: Parts, estimates: Floats) -> Floats:
        raise NotImplementedError

    def combine(self, whole: StratifiedSample) -> Floats:
        parts = Parts(whole)
        if not len(parts.sizes):
            return np.zeros(whole.y.shape[:-1])
        return self.from_replicates(parts, whole.fit.estimates[..., None])

    def second_stage(self, whole: StratifiedSample) -> Floats:
        return np.zeros(1)  # the replicates hold it

    def review(self, layout: Layout) -> list[str]:
        return super().review(layout) + design_warnings(layout)


@dataclass(frozen=True)
class Jackknife(Replication):
    key = "jackknife"
    title = "Jackknife"
    formula = r"v = \sum_h \frac{n_h - 1}{n_h} \sum_{j \in h} (\hat\theta_{(j)} - \hat\theta)^2"
    citation = "Wolter (2007), chapter 4"
    advice = "The estimate is recomputed with one unit or cluster deleted at a time. For a total the jackknife equals the with-replacement estimator. For a ratio or a small domain it is usually larger, sometimes much larger, and so more conservative."
    quadratic = True

    def scales(self, sample: WeightedSample) -> Floats:
        """Returns what multiplies each replicate's squared difference."""
        parts = Parts.of(sample)
        return 1 - 1 / parts.for_each(parts.sizes)

    def factors_by_row(self, sample: WeightedSample) -> Floats:
        """What each replicate multiplies the weights of one sample by, as (rows, replicates)."""
        parts = Parts.of(sample)
        n, stratum = parts.for_each(parts.sizes), parts.for_each(parts.starts)
        factors = np.where(stratum[:, None] == stratum, n / (n - 1), 1) * (1 - np.eye(len(n)))
        return np.vstack([np.ones(len(n)), factors])[parts.of_column]

    def from_replicates(self, parts: Parts, estimates: Floats) -> Floats:
        n = parts.for_each(parts.sizes)

        def without_each(values: Floats, cells: Cells | None = None) -> Floats:
            total, z = parts.totals(values, cells)
            stratum = parts.for_each(np.add.reduceat(z, parts.starts, axis=-1))
            return _zero_rounding_error(total + (stratum - n * z) / (n - 1), total)

        fit = parts.whole.fit
        v = dot((fit.replicated(without_each) - estimates) ** 2, (n - 1) / n)
        if fit.point.needs_rows and (np.isnan(v) & ~np.isnan(fit.estimates)).any():
            parts.whole.notes.append(
                "The jackknife is undefined if deleting one unit or cluster leaves no weights that meet the totals, as when a category has only one respondent. Merge small categories, or use a linearised variance estimator."
            )
        return v


@dataclass(frozen=True)
class Bootstrap(Replication):
    key = "bootstrap"
    title = "Bootstrap"
    formula = r"v = \frac1B \sum_b (\hat\theta_b - \hat\theta)^2,\quad w_b = w\, \frac{n_h}{n_h - 1} \times \text{times drawn, of } n_h - 1"
    citation = "Rao and Wu (1988)"
    advice = "The units or clusters of each stratum are resampled, and the estimate is recomputed each time. For a total the bootstrap equals the with-replacement estimator, apart from its Monte Carlo error."
    quadratic = True

    replicates: int = parameter(
        "whole", "Bootstrap replicates", 500, low=2, high=limits.BOOTSTRAP_REPLICATES
    )
    seed: int = parameter("whole", "Seed of the replicates", 0, low=0, high=SEED.high, keyword=True)

    def details(self) -> list[str]:
        return when(self.replicates != 500, f"{self.replicates:,} replicates")

    def review(self, layout: Layout) -> list[str]:
        noise = f"The bootstrap's {self.replicates:,} replicates add a Monte Carlo error of about {(2 * self.replicates) ** -0.5:.0%} to a standard error."
        return [*super().review(layout), noise]

    def factors(self, parts: Parts) -> Iterator[Floats]:
        """Blocks of (parts, replicates), the same for every sample."""
        rng, count = stream(self.seed, Purpose.BOOTSTRAP), parts.sizes.sum()
        n, first = (np.repeat(it, parts.sizes - 1) for it in (parts.sizes, parts.starts))
        for block in slices(self.replicates, min(64, 2**22 // count)):
            report()
            size = block.stop - block.start
            drawn = first + rng.integers(n, size=(size, len(n))) + count * np.arange(size)[:, None]
            times = np.bincount(drawn.ravel(), minlength=size * count).reshape(size, count)
            yield (times * parts.for_each(parts.sizes / (parts.sizes - 1))).T

    def factors_by_row(self, sample: WeightedSample) -> Floats:
        """What each replicate multiplies the weights of one sample by, as (rows, replicates)."""
        parts = Parts.of(sample)
        drawn = [np.hstack(list(self.factors(parts)))] if len(parts.sizes) else []
        return np.vstack([np.ones(self.replicates), *drawn])[parts.of_column]

    def from_replicates(self, parts: Parts, estimates: Floats) -> Floats:
        def reweighted(factors: Floats, values: Floats, cells: Cells | None = None) -> Floats:
            total, z = parts.totals(values, cells)
            return _zero_rounding_error(total + z @ (factors - 1), total)

        squares, count = np.zeros((2, *estimates.shape[:-1]))
        by_replicate: list[Floats] = []
        for factors in self.factors(parts):
            gaps = parts.whole.fit.replicated(partial(reweighted, factors)) - estimates
            is_defined = ~np.isnan(gaps)
            gaps[~is_defined] = 0
            squares += dot(gaps, gaps)
            count += is_defined.sum(axis=-1)
            if sum(it.shape[-1] for it in by_replicate) < _REPLICATES_FOR_THE_NOISE:
                by_replicate.append(np.square(gaps).sum(axis=-2))
        parts.whole.replicate_noise = np.hstack(by_replicate) / np.sqrt(self.replicates)
        if ((count > 0) & (count < self.replicates)).any():
            parts.whole.notes.append("Replicates that give no estimate are left out.")
        return ratio(squares, count)


def _zero_rounding_error(replicated: Floats, total: Floats) -> Floats:
    """A replicate that loses a whole domain has a total of zero, and not of the rounding."""
    return np.where(np.abs(replicated) > 1e-12 * np.abs(total), replicated, 0)
