"""The cube method: a random walk of the inclusion probabilities that keeps the Horvitz-Thompson
estimates of known totals exact, for as long as any such step is left."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common import limits
from ...common.arrays import Floats, Indices, cached
from ...common.errors import some, when
from ...common.parameters import parameter
from ...common.randomness import random_orders
from ...common.work import report
from ...engine.scheme import Scheme, positions_of
from ...populations.population import Population, finite_numbers
from .base import TOLERANCE, Balanced, SchemeWithoutPairs, by_size

#: A longer list is flown in parts of this length, side by side, and then their undecided units together.
_LONGEST_FLIGHT = 2048
#: It keeps a decided unit, which has no room, from dividing by zero.
_TINY = 1e-30


def independent(columns: Floats) -> Floats:
    """Returns orthogonal columns of mean square 1, whose first k span what the first k independent ones do."""
    kept: list[Floats] = []
    for column in columns.T:
        rest = column.copy()
        for other in (*kept, *kept):  # the second pass takes out the rounding of the first
            rest -= other * (other @ rest) / len(rest)
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(column):
            kept.append(rest / np.sqrt(np.mean(rest**2)))
    return np.column_stack(kept)


def flight(p: Floats, A: Floats, units: Indices, at: Indices, rng: np.random.Generator) -> Indices:
    """Moves the flat probabilities `p` in place, and returns the places that may still be undecided.

    `A` has a row for each variable and a column for each unit. `at` has a row for each step and a
    column for each walk, with places in `p`; `units` has the units of those places.

    Each walk keeps k units, and the inverse of their k columns of A. A new unit then gives the one
    direction that keeps the balance, as in the simplex method. A decided unit is kept until a new one
    can replace it, so the kept columns never lose their rank. The last place of `p` stands for none.
    """
    k, count = len(A), at.shape[1]
    inverse, walks = np.repeat(np.eye(k)[..., None], count, axis=2), np.arange(count)
    kept, q, u = (
        np.full((k + 1, count), len(p) - 1),
        np.zeros((k + 1, count)),
        np.empty((k + 1, count)),
    )
    numbers = np.arange(k + 1, dtype=np.int16)[:, None]
    for new, places in zip(units, at, strict=True):
        report()
        kept[k], q[k] = places, p.take(places)
        w = np.einsum("ijr,jr->ir", inverse, A.take(new, axis=1))
        u[:k], u[k] = w, -1
        room = 1 - q
        is_decided = np.minimum(q, room) < TOLERANCE
        # In the few walks that keep a decided unit, it leaves at once if it is in the way.
        odd = np.flatnonzero(is_decided.any(axis=0))
        blocks = np.abs(u[:, odd]) * is_decided[:, odd]
        is_stuck = blocks.max(axis=0) > 1e-7
        u[:, odd] *= ~is_decided[:, odd]
        u[k] = -u[:k].sum(axis=0)  # so that rounding cannot change the sample size
        # One over each unit's longest step, forth and back. A unit that does not move sets no limit.
        rising, falling = u / (room + _TINY), -u / (q + _TINY)
        forth, back = np.maximum(rising, falling), np.minimum(rising, falling)
        up, down = forth.max(axis=0), back.min(axis=0)
        goes_up = rng.random(count) * (up - down) < up
        limit = np.where(goes_up, up, down)
        leaves = (((forth == limit) | (back == limit)) * numbers).max(axis=0).astype(np.intp)
        stuck, blocks = odd[is_stuck], blocks[:, is_stuck]
        limit[stuck], leaves[stuck] = np.inf, np.where(blocks[k] > 0, k, blocks.argmax(axis=0))
        q += u / limit
        q.clip(0, 1, out=q)
        at_leaving = leaves * count + walks
        p[kept.take(at_leaving)] = q.take(at_leaving)
        kept.put(at_leaving, kept[k])
        q.put(at_leaving, q[k])
        _pivot(inverse, w, leaves, walks)
    p[kept[:k]] = q[:k]
    return kept[:k]


def _pivot(inverse: Floats, w: Floats, leaves: Indices, walks: Indices) -> None:
    """Updates each inverse for the new unit in the place of the one that leaves, unless that is the new one."""
    k, count = w.shape
    is_swap, place = leaves < k, np.minimum(leaves, k - 1)
    pivots = w.take(at := place * count + walks)
    row = inverse.take(place * (k * count) + walks + count * np.arange(k)[:, None])
    row *= is_swap / np.where(is_swap, pivots, 1)
    w.put(at, pivots - 1)
    inverse -= w[:, None] * row


class CubeScheme(SchemeWithoutPairs):
    @property
    def work(self) -> int:
        return self.N // 12 + 1  # every step is a call of numpy, which wants many samples

    @property
    def balanced(self) -> Floats:
        return self._balanced

    @cached
    def _balanced(self) -> Floats:
        """The variables over π. The first is π itself, which fixes the sample size."""
        return independent(np.column_stack([self.pi, self.known]) / self.pi[:, None])

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        A, p = np.ascontiguousarray(self.balanced.T), np.append(np.tile(self.pi, count), 0)
        at = (random_orders(rng, count, self.N) + self.N * np.arange(count)[:, None]).T
        while len(at) > max(_LONGEST_FLIGHT, 4 * len(A)):
            parts = -(-len(at) // max(_LONGEST_FLIGHT, 4 * len(A)))
            at = np.pad(at, ((0, -len(at) % parts), (0, 0)), constant_values=len(p) - 1)
            at = at.reshape(-1, parts * count)
            at = flight(p, A, at % self.N, at, rng).reshape(-1, count)
        # The landing gives up the variables one at a time, from the last.
        for k in range(len(A), 0, -1):
            at = np.ascontiguousarray(at)
            at = flight(p, A[:k], at % self.N, at, rng)
        return positions_of(p[:-1].reshape(count, -1) > 0.5, self.n)


@dataclass(frozen=True)
class Cube(Balanced):
    key = "cube"
    title = "Cube"
    also_called = "balanced sampling"
    formula = r"\sum_s x_i / \pi_i \approx \sum_U x_i \quad \text{for each balancing variable } x"
    citation = "Deville and Tillé (2004)"
    advice = "The cube method selects only samples whose weighted totals of the balancing variables are close to the true totals. That removes the variance of whatever part of y is linear in those variables."

    balance: tuple[str, ...] = parameter(
        "columns",
        "Balance on",
        (),
        help="Columns of numbers or of categories, with the most important first. With none, the design balances on x and the coordinates.",
    )
    pps: bool = by_size()

    def known(self, units: Population) -> Floats:
        if self.balance:
            return np.column_stack([_as_numbers(units, name) for name in self.balance])
        usual = [it for it in (units.x, units.points) if it is not None]
        return np.column_stack(usual) if usual else np.empty((len(units), 0))

    def scheme(self, pi: Floats, n: int, known: Floats) -> Scheme:
        return CubeScheme(pi, n, known)

    def details(self) -> list[str]:
        return super().details() + when(self.balance, f"on {some(self.balance, 3)}")


def _as_numbers(units: Population, name: str) -> Floats:
    """Returns a column of numbers, or one column of 0 and 1 for each category."""
    values = units.column(name)
    if values.dtype != object:
        return finite_numbers(values, name)
    codes, labels = pd.factorize(values, use_na_sentinel=False)
    limits.require_at_most(len(labels), limits.METHODS, f"categories of “{name}” to balance on")
    return np.eye(len(labels))[codes]
