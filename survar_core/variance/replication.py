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
from ..engine.layout import Layout
from .base import Estimator, WholeSample, list_order_warning


@dataclass(eq=False)
class Parts:
    """What a replicate reweights: the sampled units, and the rows of a certainty cluster's take."""

    whole: WholeSample

    @cached
    def opened(self) -> list[Indices]:
        """The columns of each certainty cluster that is not observed whole."""
        layout, taken = self.whole.layout, self.whole.fit.draws.taken
        if taken is None or layout.take is None:
            return []
        places = np.flatnonzero(layout.take.fractions[layout.certain] < 1)
        return [taken.starts[k] + np.arange(int(taken.m[0, k])) for k in places]

    @cached
    def sizes(self) -> Indices:
        """The parts in each stratum."""
        return np.array([*(it.n for it in self.whole.strata), *map(len, self.opened)], dtype=int)

    @cached
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    def for_each(self, by_stratum: Floats | Indices) -> Floats:
        return np.repeat(by_stratum, self.sizes, axis=-1)

    def totals(self, values: Floats) -> tuple[Floats, Floats]:
        """Σ w·values over the sample, and over each part."""
        fit = self.whole.fit
        z = fit.sample.w * values
        by_unit = z if fit.draws.taken is None else fit.draws.taken.sums(z)
        parts = [by_unit[..., len(self.whole.layout.certain) :], *(z[..., c] for c in self.opened)]
        return row_sum(by_unit)[..., None], np.concatenate(parts, axis=-1)


@dataclass(frozen=True)
class Replication(Estimator):
    family = "replication"
    quadratic = True
    is_corrected = False

    def from_replicates(self, parts: Parts, estimates: Floats) -> Floats:
        raise NotImplementedError

    def combine(self, whole: WholeSample) -> Floats:
        parts = Parts(whole)
        if not len(parts.sizes):
            return np.zeros(whole.y.shape[:-1])
        estimates = whole.fit.replicated(lambda values: parts.totals(values)[0])
        return self.from_replicates(parts, estimates)

    def second_stage(self, whole: WholeSample) -> Floats:
        return np.zeros(1)  # the replicates hold it

    def review(self, layout: Layout) -> list[str]:
        return super().review(layout) + list_order_warning(layout)


@dataclass(frozen=True)
class Jackknife(Replication):
    key = "jackknife"
    title = "Jackknife"
    formula = r"v = \sum_h \frac{n_h - 1}{n_h} \sum_{j \in h} (\hat\theta_{(j)} - \hat\theta)^2"
    citation = "Wolter (2007), chapter 4"
    advice = "Drops one unit or cluster at a time, and estimates again. For a total it is the with-replacement estimator; for a ratio or a small domain it is usually larger, sometimes much, and safer."

    def from_replicates(self, parts: Parts, estimates: Floats) -> Floats:
        n = parts.for_each(parts.sizes)

        def without_each(values: Floats) -> Floats:
            total, z = parts.totals(values)
            stratum = parts.for_each(np.add.reduceat(z, parts.starts, axis=-1))
            return _without_dust(total + (stratum - n * z) / (n - 1), total)

        return dot((parts.whole.fit.replicated(without_each) - estimates) ** 2, (n - 1) / n)


@dataclass(frozen=True)
class Bootstrap(Replication):
    key = "bootstrap"
    title = "Bootstrap"
    formula = r"v = \frac1B \sum_b (\hat\theta_b - \hat\theta)^2,\quad w_b = w\, \frac{n_h}{n_h - 1} \times \text{times drawn, of } n_h - 1"
    citation = "Rao and Wu (1988)"
    advice = "Resamples the units or clusters of each stratum, and estimates again. For a total it is the with-replacement estimator, give or take its own noise."

    replicates: int = parameter(
        "whole", "Bootstrap replicates", 500, low=2, high=limits.BOOTSTRAP_REPLICATES
    )
    seed: int = parameter("whole", "Seed of the replicates", 0, low=0, high=SEED.high, keyword=True)

    def details(self) -> list[str]:
        return when(self.replicates != 500, f"{self.replicates:,} replicates")

    def review(self, layout: Layout) -> list[str]:
        noise = f"Its {self.replicates:,} replicates add an error of about {(2 * self.replicates) ** -0.5:.0%} to a standard error."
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

    def from_replicates(self, parts: Parts, estimates: Floats) -> Floats:
        def reweighted(factors: Floats, values: Floats) -> Floats:
            total, z = parts.totals(values)
            return _without_dust(total + z @ (factors - 1), total)

        squares, count = np.zeros((2, *estimates.shape[:-1]))
        for factors in self.factors(parts):
            gaps = parts.whole.fit.replicated(partial(reweighted, factors)) - estimates
            is_defined = ~np.isnan(gaps)
            gaps[~is_defined] = 0
            squares += dot(gaps, gaps)
            count += is_defined.sum(axis=-1)
        if ((count > 0) & (count < self.replicates)).any() and parts.whole.strata:
            parts.whole.strata[0].notes.append("Replicates that give no estimate are left out.")
        return ratio(squares, count)


def _without_dust(replicated: Floats, total: Floats) -> Floats:
    """A replicate that loses a whole domain has a total of zero, and not of the rounding."""
    return np.where(np.abs(replicated) > 1e-12 * np.abs(total), replicated, 0)
