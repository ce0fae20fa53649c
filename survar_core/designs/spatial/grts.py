"""Generalised random tessellation stratified (GRTS) sampling: a sample along a random path, which
finishes each quadrant of the map before the next, at every scale.

Stevens and Olsen select systematically along the path. This selects by the pivotal method, as the
R package spsurvey does, since that is the GRTS that monitoring programmes use.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...common.arrays import Floats, Indices, slices
from ...engine.scheme import Scheme
from ..pivotal import PivotalScheme
from .base import COORDINATES, TOLERANCE, Balanced, SchemeWithoutPairs, by_size

_LEVELS, _ENTRIES_AT_ONCE = 16, 2**15
#: The 24 orders of a cell's quadrants, repeated so that the top bits of a hash can choose one.
_ORDERS = np.resize(np.array(list(permutations(range(4))), np.uint64), (2**12, 4)).ravel()


class GRTSScheme(SchemeWithoutPairs):
    is_spread = True

    def paths(self, rng: np.random.Generator, count: int) -> Indices:
        """Returns the units in the order of their random hierarchical addresses, for each sample."""
        points = self.known - self.known.min(axis=0)
        # The frame fills at most half of the square's side, and lies at a random place in it.
        scaled = (points.T / (points.max() or 1))[:, None] + rng.random((2, count, 1))
        east, north = (scaled * (2 ** (_LEVELS - 1) - 1)).astype(np.uint64)
        address = np.zeros((count, self.N), dtype=np.uint64)
        for level in reversed(range(_LEVELS)):
            # The address so far names the cell, and a random hash of it gives the cell's own order.
            times, plus = rng.integers(2**64, size=(2, count, 1), dtype=np.uint64)
            order = (address * times + plus) >> 52
            quadrant = (east >> level & 1) * 2 + (north >> level & 1)
            address = address * 4 + _ORDERS.take((order * 4 + quadrant).view(np.int64))
        ties = rng.integers(2**32, size=address.shape, dtype=np.uint64)
        return np.argsort(address << 32 | ties, axis=1)

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        parts = slices(count, max(1, _ENTRIES_AT_ONCE // self.N))
        paths = np.vstack([self.paths(rng, it.stop - it.start) for it in parts])
        return self.along(paths, rng)

    def along(self, paths: Indices, rng: np.random.Generator) -> Indices:
        """Returns a pivotal sample from each path, zone by zone as `PivotalScheme` draws from one list."""
        count, n, rows = len(paths), self.n, np.arange(len(paths))[:, None]
        # The paths lie end to end, so that one search serves them all.
        pi, ends = self.pi[paths], np.cumsum(self.pi[paths], axis=1)
        ends = (ends * (n / ends[:, -1:]) + n * rows).ravel()
        borders, (u, v) = np.arange(n) + n * rows, rng.random((2, count, n))
        # The unit that opens a zone has the part a of its π before the border, and b after it.
        opener = np.searchsorted(ends, borders + TOLERANCE, "right")
        b = ends[opener] - borders
        a = np.maximum(pi.ravel()[opener] - b, 0)
        free, later = (
            np.searchsorted(ends, borders + it.clip(TOLERANCE, 1 - TOLERANCE), "right")
            for it in (u, b + (1 - b) * u)
        )
        picks = np.where(v * (1 - a) * (1 - b) < a * b, opener, free)
        for zone in range(1, n):
            is_taken = picks[:, zone - 1] == opener[:, zone]
            picks[is_taken, zone] = np.maximum(later[is_taken, zone], opener[is_taken, zone] + 1)
        return np.sort(paths.ravel()[picks], axis=1)

    def for_screening(self) -> Scheme:
        return SharedPaths(self.pi, self.n, self.known) if max(2000, 10 * self.n) < self.N else self


class SharedPaths(GRTSScheme):
    """Fifty samples along each path. Each is a true sample, at a fraction of the cost."""

    @property
    def work(self) -> int:
        return self.n

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        picks = np.empty((count, self.n), dtype=np.intp)
        for part in slices(count, 50):
            path = self.paths(rng, 1)[0]
            picks[part] = path[PivotalScheme(self.pi[path], self.n).draw(rng, len(picks[part]))]
        return np.sort(picks, axis=1)


@dataclass(frozen=True)
class GRTS(Balanced):
    key = "grts"
    title = "GRTS"
    also_called = "generalised random tessellation stratified"
    formula = r"\text{a pivotal sample with the given } \pi_i, \text{ in the order of randomised quadrant addresses}"
    citation = "Stevens and Olsen (2004), with the selection of the R package spsurvey"
    advice = "The map is cut into quadrants again and again, each cell's quadrants are put in a random order, and the sample is spread along the resulting list. GRTS is the usual design of environmental monitoring, and spreads a sample a little less evenly than the local pivotal method."
    needs = (COORDINATES,)

    pps: bool = by_size()

    def scheme(self, pi: Floats, n: int, known: Floats) -> Scheme:
        return GRTSScheme(pi, n, known)
