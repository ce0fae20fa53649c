"""Randomized systematic samples for many sizes x + c at once.

Their π are all α + β·u, so on one shuffle their running totals are α·k + β·Sₖ, with the same sums
Sₖ of u. Each finds its n selection points by bisection, and never passes over the whole list. The
samples are those that each would draw by itself.
"""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array, Floats, Indices
from ..common.randomness import random_orders
from ..common.work import report
from ..engine.layout import Layout
from ..engine.scheme import Scheme
from .systematic import MOST_UNITS_TO_SHUFFLE, RandomOrderScheme

#: Below this, and where n is a large share of N, one pass over the list is as quick.
_FEWEST_UNITS, _UNITS_FOR_EACH_DRAWN = 600, 12
#: The sums are kept as whole multiples of this, which add seven times as fast. They stay below 2N.
_GRAIN = 2.0**-45


class _Family:
    def __init__(self, first: Scheme) -> None:
        self.N, self.n, self.u = first.N, first.n, first.pi * first.N / first.n - 1
        self.u_in_grains = np.rint(self.u / _GRAIN).astype(np.int64)
        #: Those that are not yet done with.
        self.members: list[Sibling] = []

    def admit(self, scheme: Scheme) -> "Sibling | None":
        if (scheme.N, scheme.n) != (self.N, self.n) or not self.u.any():
            return None
        u = scheme.pi * self.N / self.n - 1
        slope = float(u @ self.u / (self.u @ self.u))
        if np.abs(u - slope * self.u).max() > 1e-12 * (1 + np.abs(u).max()):
            return None
        self.members.append(Sibling(scheme, self, slope))
        return self.members[-1]

    def draw(self, rng: np.random.Generator, count: int, key: tuple[int, int]) -> None:
        orders = random_orders(rng, count, self.N)
        starts = rng.bit_generator.random_raw(count) / 2.0**64
        points = (np.arange(1, self.n + 1) - starts[:, None]) * (self.N / self.n)
        sums = np.zeros((count, self.N + 1), dtype=np.int64)
        np.cumsum(self.u_in_grains.take(orders), axis=1, out=sums[:, 1:])
        rows, reach = np.arange(count)[:, None], max(sums.max(), -sums.min()) * _GRAIN
        first, points = (self.N + 1) * rows, points + (self.N + 1) * rows
        members = sorted(self.members, key=lambda it: it.slope)

        def solve(place: int, low: Indices, high: Indices) -> Indices:
            report()
            found = _last_below(points.ravel(), sums.ravel(), members[place].slope, low, high)
            picks = np.sort(orders.take(found.reshape(count, -1) - rows))
            members[place].drawn[key] = picks.astype(np.uint16)
            return found

        def alone(place: int) -> Indices:
            margin, near = int(abs(members[place].slope) * reach) + 2, points.astype(np.intp)
            low, high = (
                np.maximum(near - margin, first),
                np.minimum(near + margin, first + self.N - 1),
            )
            return solve(place, low.ravel(), high.ravel())

        # k + slope·Sₖ is linear in the slope, so each answer lies between its neighbours'. A recursive
        # closure would be a reference cycle, and hold these large arrays until the next collection.
        least, last = alone(0), len(members) - 1
        gaps = [(0, last, least, alone(last))] if last else []
        while gaps:
            left, right, a, b = gaps.pop()
            if (middle := (left + right) // 2) > left:
                found = solve(middle, np.minimum(a, b), np.maximum(a, b))
                gaps += [(left, middle, a, found), (middle, right, found, b)]


def _last_below(points: Floats, sums: Array, slope: float, low: Indices, high: Indices) -> Indices:
    """For each point, the last k from `low` to `high` with k + slope·Sₖ below it."""
    found, which = low, np.flatnonzero(low < high)
    low, points = low.take(which), points.take(which)
    candidates = high.take(which) - low + 1
    while len(which):
        half = candidates >> 1
        middle = low + half
        # A product, since `where` is slow when its choice cannot be foreseen.
        low += half * (middle + slope * _GRAIN * sums.take(middle) < points)
        candidates -= half
        if 2 * np.count_nonzero(is_open := candidates > 1) <= len(which):
            found[which], kept = low, np.flatnonzero(is_open)
            which, low, points = which[kept], low[kept], points[kept]
            candidates = candidates[kept]
    return found


class Sibling(RandomOrderScheme):
    def __init__(self, scheme: Scheme, family: _Family, slope: float) -> None:
        super().__init__(scheme.pi, scheme.n)
        self.family, self.slope = family, slope
        #: By the state of the generator that was given, and the number of samples.
        self.drawn: dict[tuple[int, int], Array] = {}

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        if (key := (rng.bit_generator.state["state"]["state"], count)) not in self.drawn:
            self.family.draw(rng, count, key)
        return self.drawn[key].astype(np.intp)


def can_share(layout: Layout) -> bool:
    if len(layout.strata) != 1 or type(scheme := layout.strata[0].scheme) is not RandomOrderScheme:
        return False
    return max(_FEWEST_UNITS, _UNITS_FOR_EACH_DRAWN * scheme.n) <= scheme.N <= MOST_UNITS_TO_SHUFFLE


def share_shuffles(layouts: Sequence[Layout]) -> bool:
    """Changes their schemes in place, and tells if any can share. Call `release` on each when it is done with."""
    families: list[_Family] = []
    for layout in filter(can_share, layouts):
        stratum, scheme = layout.strata[0], layout.strata[0].scheme
        sibling = next(filter(None, (it.admit(scheme) for it in families)), None)
        if sibling is None:
            families.append(_Family(scheme))
            sibling = families[-1].admit(scheme)
        stratum.scheme = sibling or scheme
    return bool(families)


def release(layout: Layout) -> None:
    for stratum in layout.strata:
        if isinstance(stratum.scheme, Sibling):
            stratum.scheme.family.members.remove(stratum.scheme)
            stratum.scheme.drawn.clear()
