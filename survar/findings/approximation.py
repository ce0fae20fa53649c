"""An estimate's variance by formula, without drawing a sample."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from survar_core.common.arrays import Floats, Indices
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
_PATHS: WeakKeyDictionary[Population, Indices] = WeakKeyDictionary()


def quick_variance(
    layout: Layout, ys: Floats, most_units: int, simulates: bool = False
) -> tuple[Floats, bool]:
    """The variance of each total and whether it is exact: if not, it is Hájek's approximation.
    The spatial and cube designs have rougher formulas, or are simulated if it `simulates`."""
    if (exact := layout.variance(ys, most_units)) is not None:
        return exact, True
    total, rng = np.zeros(len(ys)), stream(0, Purpose.SEARCH)
    for stratum in layout.strata:
        scheme = stratum.scheme
        pi, N = scheme.pi, scheme.N
        z, c = ys[:, stratum.rows] / pi, pi * (1 - pi)
        if simulates and not scheme.knows_pairs:
            total += z[:, scheme.draw(rng, _SAMPLES)].sum(axis=2).var(axis=1, ddof=1)
        elif scheme.is_spread:
            paths = np.argsort(_places_on_paths(layout.units)[:, stratum.rows])
            about = scheme.about_the_mean(z)
            total += np.mean(
                [_within_zones(about[:, it], pi[it], scheme.n) for it in paths], axis=0
            )
        elif (X := scheme.balanced) is not None:  # Deville and Tillé (2005)
            slopes = np.linalg.lstsq(X.T * c @ X, X.T * c @ z.T)[0]
            total += N / max(N - X.shape[1], 1) * (z - (X @ slopes).T) ** 2 @ c
        else:
            total += N / (N - 1) * (z - (z @ c / c.sum())[:, None]) ** 2 @ c
    return total, False


def _places_on_paths(units: Population) -> Indices:
    """Returns each unit's place on four paths that keep neighbours together: the leaves of k-d trees."""
    if units not in _PATHS:
        points, angles = units.require_points("A spread"), np.arange(4) * np.pi / 8
        turns = (np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) for a in angles)
        _PATHS[units] = np.argsort([KDTree(points @ it, leafsize=1).indices for it in turns])
    return _PATHS[units]


def _within_zones(z: Floats, pi: Floats, n: int) -> Floats:
    """Returns the variance if one unit came from each zone of the path whose π add up to 1."""
    ends, borders = np.append(0, np.cumsum(pi)), np.arange(n + 1)
    cumulated = np.pad(np.cumsum(pi * z, axis=1), ((0, 0), (1, 0)))
    means = np.diff([np.interp(borders, ends, it) for it in cumulated])
    # A unit on a border could then be drawn twice. The last factor takes that out.
    pieces = np.diff(np.sort(np.append(ends, borders)))
    return (z**2 @ pi - (means**2).sum(axis=1)) * (n - pi @ pi) / (n - pieces @ pieces)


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
