"""Estimators that compare each sampled unit with its nearest neighbours in the sample."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from ..common.arrays import Floats, Indices
from ..common.errors import NotApplicable, when
from ..common.parameters import parameter
from ..designs.spatial.base import COORDINATES
from ..engine.layout import Layout, Stratum
from ..engine.variance import StratumSample
from .base import FRAME, WITHOUT_REPLACEMENT, Estimator, Unsound

#: Distances that differ by less than this share are a tie.
_TIE = 1e-9


class Neighbours(NamedTuple):
    """Pairs of sampled units, numbered through all the samples. Each unit is its own neighbour of rank 0."""

    i: Indices
    j: Indices
    distance: Floats
    #: Among equal distances, the frame's order decides it.
    rank: Indices


def neighbours(sample: StratumSample, k: int) -> Neighbours:
    """Returns each unit's k nearest in its own sample, and any that tie with the last of them."""
    if ("neighbours", k) in sample.shared:
        return sample.shared["neighbours", k]
    (count, n), points = sample.picks.shape, sample.units.require_points("This estimator")
    # One tree holds all the samples, on planes that lie farther apart than any two units.
    planes = np.repeat(np.arange(count), n) * (4 * np.ptp(points, axis=0).max() + 1)
    stacked = np.column_stack([points[sample.rows.ravel()], planes])
    tree, i, width, parts = KDTree(stacked, balanced_tree=False), np.arange(count * n), k + 2, []
    while len(i):
        distance, j = tree.query(stacked[i], width := min(width, n))
        is_tied = np.diff(distance, axis=1) <= _TIE * distance[:, 1:]
        if len(rows := np.flatnonzero(is_tied.any(axis=1))):
            group = np.cumsum(np.pad(~is_tied[rows], ((0, 0), (1, 0))), axis=1)
            order = np.lexsort((j[rows], group, j[rows] != i[rows, None]))
            j[rows] = np.take_along_axis(j[rows], order, axis=1)
        is_near = distance <= distance[:, [min(k, n - 1)]] * (1 + _TIE)
        is_done = ~is_near[:, -1] | (width == n)
        rows, rank = np.nonzero(is_near & is_done[:, None])
        parts.append((i[rows], j[rows, rank], distance[rows, rank], rank))
        i, width = i[~is_done], 4 * width
    found = Neighbours(*map(np.concatenate, zip(*parts, strict=True)))
    sample.shared["neighbours", k] = found
    return found


def _by_unit(sample: StratumSample) -> Floats:
    """Returns z less its sample's mean, with a row for each unit and a column for each version of y."""
    return sample.deviations.reshape(-1, sample.picks.size).T


def _by_sample(sample: StratumSample, terms: Floats) -> Floats:
    return terms.T.reshape(sample.y.shape).sum(axis=-1)


def _is_spread(layout: Layout, stratum: Stratum) -> bool:
    """A sample that is spread down a list is spread over the map only if the list follows the map:
    if a step down it is under half the distance between two random units."""
    if not stratum.scheme.follows_list:
        return stratum.scheme.is_spread
    points = layout.units.require_points("This estimator")[stratum.rows]
    return bool(np.mean(np.diff(points, axis=0) ** 2) <= points.var(axis=0).mean() / 2)


@dataclass(frozen=True)
class FromNeighbours(Estimator):
    needs = (WITHOUT_REPLACEMENT, FRAME, COORDINATES)
    family = "spatial"
    has_fpc = False

    def review(self, layout: Layout) -> list[str]:
        if layout.has_frame and layout.units.points is None:
            raise NotApplicable("This estimator needs coordinates, which the population lacks.")
        is_spread = not layout.has_frame or all(_is_spread(layout, it) for it in layout.strata)
        doubt = Unsound(
            "This estimator assumes a sample that is spread evenly over the map. Under this design it underestimates the variance if nearby units are alike."
        )
        return super().review(layout) + when(not is_spread, doubt)

    @classmethod
    def example(cls) -> str:
        own = cls().code("sv.variance")
        return f'sv.compare(sv.example("us_lakes"), sv.designs.GRTS(50), {own}, 200)'


@dataclass(frozen=True)
class NearestNeighbours(FromNeighbours):
    key = "nearest_neighbours"
    title = "Nearest neighbours"
    formula = r"v = \sum_s \frac{d_i}{d_i - 1} (z_i - \bar z_{D_i})^2,\quad D_i \text{ is unit } i \text{ and its } k \text{ nearest, } d_i \text{ units in all}"
    citation = "Grafström and Schelin (2014)"
    advice = "Each sampled unit is compared with the mean of itself and its nearest sampled neighbours. For a spatially balanced sample this estimator is usually a little too large, but it is too small if y follows a strong, smooth trend, and most of all under GRTS. It has no finite population correction."
    quadratic = True

    k: int = parameter(
        "whole",
        "Neighbours k",
        3,
        low=1,
        high=100,
        help="Units that tie with the last one count too.",
    )

    def details(self) -> list[str]:
        return when(self.k != 3, f"k = {self.k}")

    def compute(self, sample: StratumSample) -> Floats:
        near, z = neighbours(sample, self.k), _by_unit(sample)
        d = np.bincount(near.i)[:, None]
        sums = sparse.coo_array((np.ones(len(near.i)), (near.i, near.j)), (len(z), len(z))) @ z
        return _by_sample(sample, d / (d - 1) * (z - sums / d) ** 2)


@dataclass(frozen=True)
class LocalMean(FromNeighbours):
    key = "local_mean"
    title = "Local mean"
    also_called = "local neighbourhood"
    formula = r"v = \sum_i \sum_{j \in D_i} w_{ij} (z_j - \bar z_i)^2,\quad \bar z_i = \sum_{j \in D_i} w_{ij} z_j,\quad \sum_i w_{ij} = \sum_j w_{ij} = 1"
    citation = "Stevens and Olsen (2003)"
    advice = "Each sampled unit's neighbourhood of four or more gives a local variance, with weights that fall with distance. This is the usual estimator for GRTS, but it tends to underestimate the variance. It has no finite population correction."
    quadratic = True

    @property
    def fewest_units(self) -> int:
        return 4

    def weights(self, sample: StratumSample) -> sparse.coo_array:
        """Returns the weights of all the samples, as one matrix of blocks."""
        i, j, rank = _mutual(neighbours(sample, 3), size := sample.picks.size)
        g = np.bincount(i).astype(float)
        w = (1 - rank / g[i]) / sample.pi.ravel()[j]
        w /= np.bincount(i, w)[i]
        # The least-squares change that makes each column add to 1, as each row does.
        A = sparse.csr_array((np.ones(len(i)), (i, j)), (size, size))
        # The system is singular by one constant for each connected part, and the weights ignore it.
        pinned = np.unique(connected_components(A, directed=False)[1], return_index=True)[1]
        diagonal = g + np.bincount(pinned, minlength=size)
        system = sparse.diags_array(diagonal) - A @ sparse.diags_array(1 / g) @ A
        solver = splu(system.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        beta = solver.solve(1 - np.bincount(j, w))
        return sparse.coo_array((w + beta[j] - (A @ beta / g)[i], (i, j)), (size, size))

    def compute(self, sample: StratumSample) -> Floats:
        if self not in sample.shared:
            sample.shared[self] = self.weights(sample)
        z = _by_unit(sample)
        # With rows and columns that add to 1, the double sum is Σ z² − Σ z̄².
        return _by_sample(sample, z**2 - (sample.shared[self] @ z) ** 2)


def _mutual(near: Neighbours, size: int) -> tuple[Indices, Indices, Indices]:
    """Returns i, j and rank for each unit's nearest four, and then for the others that count it among theirs."""
    kept = near.rank < 4
    i, j, distance, rank = near.i[kept], near.j[kept], near.distance[kept], near.rank[kept]
    four = np.empty((size, 4), dtype=np.intp)
    four[i, rank] = j
    lone = np.flatnonzero((four[j] != i[:, None]).all(axis=1))
    # Single precision makes distances that differ only by rounding a tie.
    lone = lone[np.lexsort((i[lone], distance[lone].astype(np.float32), j[lone]))]
    further = 4 + np.arange(len(lone)) - np.searchsorted(j[lone], j[lone])
    return np.append(i, j[lone]), np.append(j, i[lone]), np.append(rank, further)
