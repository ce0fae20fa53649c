"""The mechanism inside a design: how n units are drawn from one stratum, given their π."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from math import comb

import numpy as np

from ..common.arrays import Array, Floats, Indices, dot
from .pairs import Pairs

#: A design has "few" samples when a list of them all has at most this many entries.
FEW_ENTRIES = 200_000


@dataclass(frozen=True)
class Enumeration:
    """Every possible sample. `samples(numbers)` makes them on demand, one a row."""

    probabilities: Floats
    samples: Callable[[Indices], Indices]


def enumeration_of(samples: Indices, weights: Array) -> Enumeration:
    return Enumeration(weights / weights.sum(), partial(np.take, samples, axis=0))


class Scheme:
    """A selection algorithm: how n units are drawn from one stratum with inclusion probabilities π.

    Units are numbered in list order, without the certainty units. Only `draw` is required.
    """

    with_replacement = False
    follows_list = False
    #: True if it spreads the sample over the units' coordinates.
    is_spread = False
    #: False if joint probabilities are unknown, and no approximation for other designs is near them.
    knows_pairs = True
    #: False where `pi` is simulated or assumed, so that the expansion estimator may be biased.
    pi_is_exact = True
    #: What serves when exact joint probabilities are out of reach.
    stand_in = "simulated"

    def __init__(self, pi: Floats, n: int) -> None:
        #: The expected number of times that each unit is drawn: the inverse of its weight.
        self.pi, self.n, self.N = pi, n, len(pi)

    @property
    def inclusion(self) -> Floats:
        return self.pi

    @property
    def balanced(self) -> Floats | None:
        """If it balances the sample: independent columns that span the balancing variables over π."""
        return None

    @property
    def assumed(self) -> "Scheme":
        """The scheme as the surveyor knows it, which gives the weights and joint probabilities."""
        return self

    @property
    def work(self) -> int:
        """Numbers held while drawing one sample; sets the size of a batch."""
        return self.N

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        """`count` samples, one a row, each in ascending order."""
        raise NotImplementedError

    @classmethod
    def draw_each(cls, pi: Floats, n: int, rng: np.random.Generator) -> Array:
        """One sample for each row of `pi`, which may hold 0 and 1, as a mask. For substitutes."""
        raise NotImplementedError

    def exact_pairs(self, among: Indices | None) -> Pairs | None:
        """Exact πij, at least between the units `among`, where that is practical."""
        return None

    def variance(self, z: Floats, most_units: int) -> Floats | None:
        """The exact variance of Σ z for each row of z. A slow method heeds `most_units`."""
        return None

    def enumeration(self) -> Enumeration | None:
        return None

    def sum_never_with(self, values: Floats) -> Floats | None:
        """For each unit, Σ values over those that never appear with it; None if not known."""
        return values.sum() - values if self.n == 1 else np.zeros(self.N)

    def for_screening(self) -> "Scheme":
        """A scheme that gives each sample the same probability, at less work for many of them."""
        return self

    def can_draw(self, picks: Indices) -> bool:
        return True

    def all_subsets(self) -> Indices | None:
        """Every subset of n units, if they are few."""
        if min(self.n, self.N - self.n) > 12 or comb(self.N, self.n) * self.n > FEW_ENTRIES:
            return None
        return np.array(list(combinations(range(self.N), self.n)))

    def about_the_mean(self, z: Floats) -> Floats:
        """Each row of z less its mean under the design; exactly zero for a constant row."""
        z = z - z[:, [np.argmax(self.pi)]]
        return z - (z @ self.pi / self.n)[:, None]

    def variance_with_replacement(self, z: Floats) -> Floats:
        """The variance of Σ z if the n draws were independent."""
        return self.about_the_mean(z) ** 2 @ self.pi

    def variance_from(self, joint: Floats, z: Floats) -> Floats:
        """The Yates-Grundy form of the variance, in which the diagonal of `joint` cancels."""
        z, gap = self.about_the_mean(z), np.outer(self.pi, self.pi) - joint
        return z**2 @ gap.sum(axis=1) - dot(z @ gap, z)


def proportional(sizes: Array, total: float, low: Array | float, high: Array | float) -> Floats:
    """Shares of `total` in proportion to `sizes`, held between `low` and `high`."""
    shares = sizes * (total / sizes.sum())
    if np.all((low <= shares) & (shares <= high)):
        return shares
    low, high = np.broadcast_to(low, sizes.shape), np.broadcast_to(high, sizes.shape)
    # The sum of the held shares rises with the scale, and bends where one meets a bound.
    bends = np.unique(np.concatenate([low / sizes, high / sizes]))
    below, above = 0, len(bends) - 1
    while above - below > 1:
        middle = (below + above) // 2
        reached = np.clip(bends[middle] * sizes, low, high).sum() >= total
        below, above = (below, middle) if reached else (middle, above)
    shares = np.clip((bends[below] + bends[above]) / 2 * sizes, low, high)
    free = (low < shares) & (shares < high)
    if free.any():
        shares[free] = sizes[free] * ((total - shares[~free].sum()) / sizes[free].sum())
    return np.clip(shares, low, high)


def positions_of(mask: Array, n: int) -> Indices:
    """The columns of the n marks in each row."""
    count, N = mask.shape
    return np.flatnonzero(mask).reshape(count, n) - N * np.arange(count)[:, None]
