"""The second stage: which rows are observed in each sampled cluster."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import comb

from ..common.arrays import Array, Floats, Indices, cached, slices
from ..common.work import report
from ..populations.population import Population

_MARKS_AT_ONCE = 2**24


@dataclass(eq=False)
class Taken:
    """The rows observed in many samples, one a row. Each sampled cluster has a run of columns."""

    #: −1 fills the run of a short cluster.
    rows: Indices
    starts: Indices
    #: How many rows of its cluster each stands for: M/m, and 0 for a filler.
    factors: Floats

    @classmethod
    def of_one_sample(cls, rows: Indices, places: Indices, factors: Floats) -> "Taken":
        """`places` tells which of the sampled clusters each row is in."""
        order, counts = np.argsort(places, kind="stable"), np.bincount(places)
        return cls(rows[order][None], np.cumsum(counts) - counts, factors[order][None])

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts, axis=-1)

    def for_each_row(self, by_cluster: Array) -> Array:
        return np.repeat(by_cluster, np.diff(self.starts, append=self.rows.shape[1]), axis=-1)

    @cached
    def is_real(self) -> Floats:
        return (self.rows >= 0).astype(float)

    @cached
    def m(self) -> Floats:
        return self.sums(self.is_real)

    def totals(self, y: Floats) -> Floats:
        """Each cluster's estimated total."""
        return self.sums(self.factors * y)

    def variances(self, y: Floats) -> Floats:
        """M² s²/m for each cluster: the variance of that total, without its correction."""
        z = self.factors * y
        deviations = (z - self.for_each_row(self.sums(z) / self.m)) * self.is_real
        return self.sums(deviations**2) * (self.m / np.maximum(self.m - 1, 1))


@dataclass(eq=False)
class Take:
    """Of the M rows in each cluster of the population, m are observed."""

    population: Population
    M: Floats
    m: Floats
    is_systematic: bool = False
    #: False for a sample whose weights do not tell how much of each cluster was seen.
    is_known: bool = True

    @classmethod
    def of(cls, population: Population, most: float = np.inf, systematic: bool = False) -> "Take":
        M = population.unit_sizes
        return cls(population, M, np.minimum(M, most), systematic)

    @cached
    def width(self) -> int:
        return int(self.m.max())

    @cached
    def fractions(self) -> Floats:
        return np.minimum(self.m / self.M, 1)

    @cached
    def starts(self) -> Indices:
        """Where each cluster begins in `population.by_cluster`."""
        return (np.cumsum(self.M) - self.M).astype(np.intp)

    def draw(self, rng: np.random.Generator, clusters: Indices) -> Taken:
        places = places_within(rng, self.M[clusters].ravel(), self.width, self.is_systematic)
        return self.taken(clusters, places)

    def whole(self, clusters: Indices) -> Taken:
        """Every row of these clusters."""
        widths = self.M[clusters].max(axis=0).astype(np.intp)
        starts = np.cumsum(widths) - widths
        places = np.arange(widths.sum()) - np.repeat(starts, widths)
        rows = self.rows_at(np.repeat(clusters, widths, axis=1), places)
        return Taken(rows, starts, (rows >= 0).astype(float))

    def taken(self, clusters: Indices, places: Indices) -> Taken:
        """`places` has a row of positions within the cluster for each of `clusters`."""
        rows = self.rows_at(clusters[..., None], places.reshape(*clusters.shape, -1))
        factors = (rows >= 0) / self.fractions[clusters][..., None]
        count, n = clusters.shape
        return Taken(rows.reshape(count, -1), self.width * np.arange(n), factors.reshape(count, -1))

    def rows_at(self, clusters: Indices, places: Indices) -> Indices:
        rows = self.population.by_cluster.take(self.starts[clusters] + places, mode="clip")
        return np.where(places < self.M[clusters], rows, -1)

    @cached
    def ways(self) -> Floats:
        """How many equally likely takes each cluster has."""
        ways = self.M if self.is_systematic else comb(self.M, self.m).round()
        return np.where(self.m < self.M, ways, 1)

    def every_take(self, cluster: int) -> Indices:
        M = max(int(self.M[cluster]), self.width)
        if self.is_systematic and self.width < M:
            return _evenly(np.arange(M), np.full(M, M), self.width)
        return np.array(list(combinations(range(M), self.width)))

    def variances(self, ys: Floats) -> Floats:
        """Vᵢ, the true variance of each cluster's estimated total, for each row of `ys`."""
        population, M, m = self.population, self.M, self.m
        cluster = population.unit_of_row
        deviations = ys - (population.by_unit(ys) / M)[:, cluster]
        if not self.is_systematic:
            S2 = population.by_unit(deviations**2) / np.maximum(M - 1, 1)
            return M**2 * (1 - m / M) * S2 / m
        # Each row stands for the start that equals its place in the cluster.
        start, errors = population.place_in_cluster, np.zeros_like(deviations)
        size, take = M.astype(np.intp)[cluster], m.astype(np.intp)[cluster]
        for j in range(self.width):
            report()
            rows = self.rows_at(cluster, (start + j * size) // take)
            errors += deviations[:, rows] * (rows >= 0)
        return population.by_unit(errors**2) * M / m**2 * (m < M)

    def together(self, rows: Indices) -> Floats:
        """For pairs of these rows in one cluster, the chance that one take holds both."""
        cluster = self.population.unit_of_row[rows]
        M, m = self.M[cluster], self.m[cluster]
        if not self.is_systematic:
            return np.tile(m * (m - 1) / np.maximum(M * (M - 1), 1), (len(rows), 1))
        # A row comes up for m successive starts, on a circle of M.
        first = self.population.place_in_cluster[rows] * m
        apart = (first[:, None] - first) % M
        return (np.maximum(m - apart, 0) + np.maximum(m - (M - apart), 0)) / M


def places_within(rng: np.random.Generator, sizes: Floats, m: int, systematic: bool) -> Indices:
    """A row of m positions for each cluster. Those past the end of a short one are fillers."""
    M = np.maximum(sizes, m).astype(np.intp)
    if systematic:
        return _evenly(rng.integers(M), M, m)
    parts = slices(len(M), _MARKS_AT_ONCE // M.max())
    return np.vstack([_at_random(rng, M[part], m) for part in parts])


def _evenly(starts: Indices, M: Indices, m: int) -> Indices:
    """In whole numbers, so that 10 from 77 is always 10."""
    return (starts[:, None] + M[:, None] * np.arange(m)) // m


def _at_random(rng: np.random.Generator, M: Indices, m: int) -> Indices:
    """m of each M, by Floyd's algorithm."""
    offsets, is_held = np.cumsum(M) - M, np.zeros(M.sum(), dtype=bool)
    places = np.empty((m, len(M)), dtype=np.intp)
    for j in range(m):
        last = M - m + j
        tried = rng.integers(last + 1)
        places[j] = np.where(is_held[offsets + tried], last, tried)
        is_held[offsets + places[j]] = True
    return np.sort(places.T, axis=1)
