"""The local pivotal method: a random undecided unit and its nearest undecided neighbour duel for
their pooled probability, until every unit is in or out. This is LPM2."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...common.arrays import Array, Floats, Indices, cached
from ...common.work import THREADS, report
from ...engine.scheme import Scheme, positions_of
from .base import COORDINATES, TOLERANCE, Balanced, SchemeWithoutPairs, by_size

#: Above this, one duel at a time would take too long.
MOST_UNITS_IN_TURN = 50_000
_LISTED = 96
#: Distances that differ by less than this share are a tie.
_TIE = 1e-9


def duel(a: Floats, b: Floats, u: Floats) -> tuple[Array, Floats, Floats]:
    """Returns whether the first unit wins, and the winner's and the loser's new probabilities."""
    pool = a + b
    high = np.minimum(pool, 1)
    low = pool - high
    # Its probability goes to `high` or `low`, with the mean that it has now.
    return u * (high - low) < a - low, high, low


class LocalPivotalScheme(SchemeWithoutPairs):
    is_spread = True

    @property
    def work(self) -> int:
        return self.N // 4 + 1  # every step is a call of numpy, which wants many samples

    @cached
    def nearest(self) -> tuple[Indices, Array | None]:
        """Each unit's neighbours from the nearest out; and if any are tied, their ranks by distance."""
        distances, units = KDTree(self.known).query(self.known, min(_LISTED + 1, self.N))
        is_other = units != np.arange(self.N)[:, None]
        # Among many on one point, a unit may not list itself.
        is_other[is_other.all(axis=1), -1] = False
        distances, units = (it[is_other].reshape(self.N, -1) for it in (distances, units))
        steps = np.diff(distances, axis=1, prepend=-1) > _TIE * distances
        return units.astype(np.int32), None if steps.all() else np.cumsum(steps, 1, np.float32)

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        if self.N > MOST_UNITS_IN_TURN:
            return np.array([np.flatnonzero(self.in_rounds(rng) > 0.5) for _ in range(count)])
        return positions_of(_InTurn(self, rng, count).finished() > 0.5, self.n)

    def in_rounds(self, rng: np.random.Generator) -> Floats:
        """Returns one sample's final probabilities. Each unit has a random time for its next duel,
        and a round holds every duel that is the earliest for both of its units."""
        shake = _TIE * (np.ptp(self.known) or 1) * rng.random(self.known.shape)  # breaks ties
        points, final = self.known - self.known.min(axis=0) + shake, self.pi.copy()
        units = KDTree(points, balanced_tree=False).indices  # in this order queries are quicker
        p, points, times = final[units], points[units], rng.exponential(size=self.N)
        other = np.full(self.N, -1)
        while len(units) > 1:
            report()
            lacking, tree = np.flatnonzero(other < 0), KDTree(points, balanced_tree=False)
            two = tree.query(points[lacking], 2, workers=THREADS)[1]
            other[lacking] = np.where(two[:, 0] == lacking, two[:, 1], two[:, 0])
            first = times.copy()
            np.minimum.at(first, other, times)
            i = np.flatnonzero((times == first) & (times == first[other]))
            j = other[i]
            wins, high, low = duel(p[i], p[j], rng.random(len(i)))
            p[i], p[j] = np.where(wins, high, low), np.where(wins, low, high)
            times[i] += rng.exponential(size=len(i))
            final[units[i]], final[units[j]] = p[i], p[j]
            stays = (p > TOLERANCE) & (p < 1 - TOLERANCE)
            other = np.where(stays, np.cumsum(stays) - 1, -1)[other[stays]]
            units, p, points, times = units[stays], p[stays], points[stays], times[stays]
        return final


class _InTurn:
    """Many samples, which take their steps together. Arrays are flat, with N places for each sample."""

    def __init__(self, scheme: LocalPivotalScheme, rng: np.random.Generator, count: int) -> None:
        self.N, self.rng, (self.near, self.ranks) = scheme.N, rng, scheme.nearest
        self.east, self.north = np.ascontiguousarray(scheme.known.T)
        self.p, self.is_open = np.tile(scheme.pi, count), np.ones(count * self.N, dtype=bool)
        #: Each sample's undecided units come first in `pool`, and `place` finds a unit there.
        self.pool = np.tile(np.arange(self.N, dtype=np.uint16), count)
        self.place = self.pool.copy()
        #: For each unfinished sample: where its places start, and how many units are undecided.
        self.start, self.left = np.arange(count) * self.N, np.full(count, self.N)

    def finished(self) -> Floats:
        while len(self.start):
            report()
            start, (u, v) = self.start, self.rng.random((2, len(self.start)))
            i = self.pool.take(start + (u * self.left).astype(np.intp))
            i, j = start + i, start + self.neighbour(i)
            wins, high, low = duel(self.p.take(i), self.p.take(j), v)
            winner = np.where(wins, i, j)
            loser = i + j - winner
            self.p[winner], self.p[loser] = high, low
            is_out, is_in = low < TOLERANCE, high > 1 - TOLERANCE
            self.close(np.where(is_out, loser, winner), slice(None))
            if len(both := np.flatnonzero(is_out & is_in)):
                self.close(winner[both], both)
            if self.left.min() < 2:
                self.start, self.left = start[self.left > 1], self.left[self.left > 1]
        return self.p.reshape(-1, self.N)

    def close(self, at: Indices, samples: Indices | slice) -> None:
        """The last undecided unit takes the place of each that is now decided."""
        self.left[samples] -= 1
        start, place = self.start[samples], self.place.take(at)
        last = self.pool.take(start + self.left[samples])
        self.pool[start + place], self.place[start + last], self.is_open[at] = last, place, False

    def neighbour(self, i: Indices) -> Indices:
        """Looks in a window of each unit's list that mostly suffices, then in all of it, and then beyond."""
        left, samples = int(self.left[0]), np.arange(len(i))
        width = 3 * self.N // left + 2 * (self.ranks is not None)
        if left < width:
            return self.nearest_of_all(i, samples)
        found, is_sure = self.in_the_list(i, self.start, width)
        if len(samples := samples[~is_sure]):
            found[samples], is_sure = self.in_the_list(i[samples], self.start[samples], 6 * width)
            if len(samples := samples[~is_sure]):
                found[samples] = self.nearest_of_all(i[samples], samples)
        return found

    def in_the_list(self, i: Indices, start: Indices, width: int) -> tuple[Indices, Array]:
        """Returns the nearest undecided neighbour among the first few, and whether it is surely the nearest."""
        units = self.near[:, :width][i]
        is_open, rows = self.is_open.take(units + start[:, None]), np.arange(len(i))
        if self.ranks is None:
            first = is_open.argmax(axis=1)
            return units[rows, first], is_open[rows, first]
        ranks = self.ranks[:, :width][i]
        first = np.where(is_open, ranks + self.rng.random(ranks.shape), np.inf).argmin(axis=1)
        # A tie may go on past the window.
        return units[rows, first], is_open[rows, first] & (ranks[rows, first] < ranks[:, -1])

    def nearest_of_all(self, i: Indices, samples: Indices) -> Indices:
        left = self.left[samples, None]
        units = self.pool.reshape(-1, self.N)[self.start[samples] // self.N, : left.max()]
        squares = (self.east.take(units) - self.east[i, None]) ** 2
        squares += (self.north.take(units) - self.north[i, None]) ** 2
        squares[(np.arange(units.shape[1]) >= left) | (units == i[:, None])] = np.inf
        is_nearest = squares <= squares.min(axis=1, keepdims=True) * (1 + 2 * _TIE)
        if np.count_nonzero(is_nearest) > len(i):
            is_nearest = is_nearest * (1 + self.rng.random(units.shape))
        return units[np.arange(len(i)), is_nearest.argmax(axis=1)]


@dataclass(frozen=True)
class LocalPivotal(Balanced):
    key = "local_pivotal"
    title = "Local pivotal"
    formula = r"(\pi_i, \pi_j) \to (\pi_i + \pi_j, 0) \text{ or } (1, \pi_i + \pi_j - 1), \text{ in either order, where } j \text{ is nearest to } i"
    citation = "Grafström, Lundström and Schelin (2012)"
    advice = "Neighbours compete for their pooled inclusion probability, so they are seldom selected together and the sample is spread evenly over the map. That lowers the variance when nearby units have similar values of y."
    needs = (COORDINATES,)

    pps: bool = by_size()

    def scheme(self, pi: Floats, n: int, known: Floats) -> Scheme:
        return LocalPivotalScheme(pi, n, known)
