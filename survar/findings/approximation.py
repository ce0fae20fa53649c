"""An estimate's variance by formula, without drawing a sample."""

from dataclasses import replace

import numpy as np

from survar_core.common.arrays import Floats
from survar_core.common.errors import InputError
from survar_core.common.randomness import Purpose, stream
from survar_core.designs.simple import SRS
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.fit import Fit
from survar_core.engine.layout import Layout
from survar_core.engine.quantiles import Distribution
from survar_core.engine.sample import WeightedSample
from survar_core.engine.targets import WHOLE_TOTAL, Target, Variables
from survar_core.populations.population import Population

#: The frames up to which every exact variance is quick.
EXACT_UNITS = 500
_SAMPLES = 1000


def quick_variance(layout: Layout, ys: Floats, most_units: int) -> tuple[Floats, bool]:
    """The variance of each total and whether it is exact: if not, it is Hájek's approximation, or
    is simulated for a design that the approximation does not suit."""
    if (exact := layout.variance(ys, most_units)) is not None:
        return exact, True
    total, rng = np.zeros(len(ys)), stream(0, Purpose.SEARCH)
    for stratum in layout.strata:
        pi, N = stratum.scheme.pi, stratum.scheme.N
        z, c = ys[:, stratum.rows] / pi, pi * (1 - pi)
        if not stratum.scheme.knows_pairs:
            total += z[:, stratum.scheme.draw(rng, _SAMPLES)].sum(axis=2).var(axis=1, ddof=1)
            continue
        total += N / (N - 1) * (z - (z @ c / c.sum())[:, None]) ** 2 @ c
    return total, False


def linearised(
    population: Population,
    point: Adjustment,
    ys: Floats,
    target: Target = WHOLE_TOTAL,
    by_row: bool = False,
) -> Floats:
    """By unit or by row, the variable whose expansion errs about as the estimate does. For a
    quantile that is on the scale of the share at or below it, so only ratios of variances hold."""
    if target.p is not None:
        ys, target = _at_or_below(ys, target), replace(target, p=None)
    if point.keeps_weights and target.is_whole_total:
        return ys if by_row else population.by_unit(ys)
    census = SRS(len(population.units)).layout(population)
    point.review(census)
    sample = WeightedSample.of_units(census, [], 1)
    sample = sample.by_row if by_row or point.needs_rows else sample
    u = Fit(point, Variables(population, target, ys), sample).u[:, 0]
    u = u[:, np.argsort(population.by_cluster)] if by_row else sample.sums(u)
    if np.isnan(u).any():
        raise InputError("The ratio estimator needs an x whose total is not zero.")
    return u


def _at_or_below(ys: Floats, target: Target) -> Floats:
    quantiles = Distribution(ys, target.d * np.ones(ys.shape)).quantile(target.p)
    if (marks := ys <= quantiles[:, None]).all():
        raise InputError(
            f"The {target.noun} is the largest value of y, so no formula gives its variance. "
            "Under “What to estimate”, choose a lower quantile or the mean."
        )
    return marks.astype(float)
