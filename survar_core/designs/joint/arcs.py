"""Systematic sampling in a fixed order, as arcs on a circle.

Laid end to end, the π wind n times round a circle of length 1, and a sample is the set of arcs
over a random point. The ends of the arcs cut the circle into K cells, one for each possible sample.
All reasoning about overlaps is on whole cell numbers, so a zero is exactly zero.
"""

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, Indices, cached
from ...common.errors import InputError
from ...common.work import report


def rounding_in_sums(n: int) -> float:
    """How far the rounding of each π can move a sum of them."""
    return (n + 16) * 2e-15


class Arcs:
    def __init__(self, pi: Floats, n: int) -> None:
        self.n = n
        lap, position = _ends(pi)
        tolerance = rounding_in_sums(n)  # ends that only rounding tells apart are one point
        wraps = position > 1 - tolerance
        lap, position = lap + wraps, np.where(wraps, 0.0, position)
        lap[-1], position[-1] = n, 0.0
        order = np.argsort(position)
        is_new = np.diff(position[order], prepend=-1.0) > tolerance
        cell = np.empty(len(pi), dtype=np.intp)
        cell[order] = np.cumsum(is_new) - 1
        self.edges = np.append(position[order][is_new], 1.0)
        self.K = len(self.edges) - 1
        #: Where each unit ends, in cells along the unwound line.
        self.ends = lap * self.K + cell
        self.length = np.diff(self.ends, prepend=0)
        self.start = (self.ends - self.length) % self.K
        if self.length.min() < 1:
            raise InputError(
                f"The smallest inclusion probability, {pi.min():.2g}, is too small to place on "
                "the list. Set a floor for the sizes, or add a constant to them."
            )

    @cached
    def probabilities(self) -> Floats:
        return np.diff(self.edges)

    def samples(self, cells: Indices) -> Indices:
        points = self.K * np.arange(self.n)[:, None] + cells
        return np.ascontiguousarray(np.searchsorted(self.ends, points, side="right").T)

    def overlap(self, i: Indices, j: Indices) -> Floats:
        """πij. Equal cell numbers give equal floats, so touching arcs overlap by exactly 0."""
        start, end = self._bounds
        start_i, end_i, start_j, end_j = start[i], end[i], start[j], end[j]
        before_wrap = np.minimum(end_i, end_j) - np.maximum(start_i, start_j)
        total = np.maximum(before_wrap, 0, out=before_wrap)
        for tail, other_start, other_end in ((end_i, start_j, end_j), (end_j, start_i, end_i)):
            if (tail > 1).any():
                total += np.maximum(np.minimum(tail - 1, other_end) - other_start, 0)
        return total

    @cached
    def _bounds(self) -> tuple[Floats, Floats]:
        edges = (self.edges + 1) - 1  # on the grid of floats in [1, 2], where adding 1 is exact
        end = self.start + self.length
        return edges[self.start], edges[end % self.K] + end // self.K

    def totals(self, z: Floats) -> Floats:
        """Σ z over each possible sample, for z with one row a unit."""
        return np.cumsum(self._steps @ z, axis=0)

    @cached
    def _steps(self) -> sparse.csr_array:
        """+1 in the cell where a unit joins the sample, −1 where it leaves."""
        units, end = np.arange(len(self.ends)), self.start + self.length
        wraps, leaves = units[end > self.K], units[end != self.K]
        cells = np.concatenate([self.start, np.zeros_like(wraps), end[leaves] % self.K])
        signs = np.repeat([1.0, -1.0], [len(units) + len(wraps), len(leaves)])
        where = (cells, np.concatenate([units, wraps, leaves]))
        return sparse.csr_array((signs, where), shape=(self.K, len(units)))

    def sum_never_with(self, values: Floats) -> Floats:
        """For each unit, Σ values over the units that never appear with it."""
        K, start, length = self.K, self.start, self.length
        # An arc that meets mine either covers my first cell, or starts in a later cell of mine.
        starting = np.cumsum(np.tile(np.bincount(start, values, K), 2))
        met = self.totals(values)[start] + starting[start + length - 1] - starting[start]
        # Two arcs that together go right round the circle do both, and were counted twice.
        is_long = 2 * length > K
        for long in np.flatnonzero(is_long):
            report()
            ahead = (start - start[long]) % K
            twice = (ahead > 0) & (ahead < length[long]) & (K - ahead < length)
            met[long] -= values[twice].sum()
            met[twice & ~is_long] -= values[long]
        return values.sum() - met


def _ends(pi: Floats) -> tuple[Indices, Floats]:
    """The cumulative sums of π as whole laps and a remainder, free of accumulated rounding."""
    coarse = np.round(pi * 2**30) / 2**30  # these add exactly
    total = np.cumsum(coarse)
    lap = np.floor(total)
    position = total - lap + np.cumsum(pi - coarse)
    carry = np.floor(position)
    return (lap + carry).astype(np.intp), position - carry
