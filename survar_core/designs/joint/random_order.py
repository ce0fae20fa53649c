"""Exact joint probabilities for systematic PPS sampling in random order.

On the circle of `arcs`, πij is the expected overlap of arcs i and j. They are separated by a subset
of the other N−2 units whose size is uniform on 0..N−2. Small or heavily tied populations sum over
these subsets (Connor 1966). Others use the Fourier series of the overlap, which factorises over the
units; docs/methods.md derives it. Units of equal π share one row of the result.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ...common.arrays import Array, Floats, Indices, cached, slices
from ...common.work import report
from .arcs import rounding_in_sums
from .subsets import Zeros, joint_by_subsets, zeros_in_random_order

TOLERANCE = 1e-6
_MOST_SUBSET_WORK = 4e6
_MOST_SERIES_WORK = 1e8
_FIRST_TERMS = 64

#: Maps weights w (rules × terms) and factors g (terms × sizes) to a linear image of Re Σ w·gᵢ·gⱼ.
Reduction = Callable[[Array, Array], Floats]


class RandomOrder:
    def __init__(self, pi: Floats, n: int) -> None:
        self.pi, self.n, self.N = pi, n, len(pi)
        self.sizes, self.code, self.counts = np.unique(pi, return_inverse=True, return_counts=True)
        log_work = np.log(self.counts + 1.0).sum() + 2 * np.log(len(self.sizes)) - np.log(8)
        self.is_small = bool(log_work < np.log(_MOST_SUBSET_WORK))

    def matrix(self, wanted: Indices) -> Floats | None:
        """πij between the distinct sizes `wanted`, or None if the series will not settle."""
        if self.is_small:
            return self.by_subsets[np.ix_(wanted, wanted)]
        p, N, everyone = self.sizes[wanted], self.N, self.sizes
        closed = np.outer(p, p) * (N - 3) / (N - 1) + 2 * _excess(p, p) / (N - 1)
        # A last column carries each row's sum over all the units, for the running check.
        sums = [p_i * self.n * (N - 3) + 2 * _excess(p_i, everyone) @ self.counts for p_i in p]
        closed = np.column_stack([closed, np.ravel(sums) / (N - 1)])

        def reduce(w: Array, g: Array) -> Floats:
            own = g[:, wanted]
            right = np.column_stack([own, g @ self.counts.astype(g.dtype)])
            right = np.concatenate([right.real, -right.imag])
            lefts = (own * weights[:, None] for weights in w)
            return np.array([np.concatenate([a.real, a.imag]).T @ right for a in lefts])

        def is_settled(now: Floats, before: Floats) -> bool:
            row_errors = now[:, -1] - now.diagonal() + p - self.n * p
            change = np.abs(now - before)[:, :-1].max()
            return bool(change < TOLERANCE / 4 and np.abs(row_errors).max() < TOLERANCE / 2)

        if (found := self._series(closed, reduce, is_settled)) is None:
            return None
        joint = np.maximum((found[:, :-1] + found[:, :-1].T) / 2, 0)
        if self.zeros is not None:
            joint[np.ix_(wanted < self.zeros.smallest, wanted < self.zeros.smallest)] = 0
            for i, j in self.zeros.pairs:
                joint[np.ix_(wanted == i, wanted == j)] = joint[
                    np.ix_(wanted == j, wanted == i)
                ] = 0
        return joint

    @cached
    def zeros(self) -> Zeros | None:
        return zeros_in_random_order(self.sizes, self.counts, rounding_in_sums(self.n))

    def sum_never_with(self, values: Floats) -> Floats | None:
        """For each unit, Σ values over those that never appear with it."""
        if self.zeros is None:
            return None
        by_size, smallest = np.bincount(self.code, values), self.zeros.smallest
        sums, with_own_size = np.zeros(len(by_size)), np.arange(len(by_size)) < smallest
        sums[:smallest] = by_size[:smallest].sum()
        for i, j in self.zeros.pairs:
            sums[i] += by_size[j]
            sums[j] += by_size[i] * (i != j)
            with_own_size[i] |= i == j
        return sums[self.code] - with_own_size[self.code] * values

    def variance(self, z: Floats, most_work: float = _MOST_SERIES_WORK) -> Floats | None:
        """½ΣΣ(πiπj − πij)(zi − zj)² for each row of z, with no matrix over the units."""
        p, N, n = self.sizes, self.N, self.n
        unit = np.abs(z).max(axis=1) + 1e-300  # keeps single precision in range
        z, S0 = z / unit[:, None], self.counts.astype(float)
        S1, S2 = (np.array([np.bincount(self.code, row) for row in a]) for a in (z, z**2))
        if self.is_small:
            gap = np.outer(p, p) - self.by_subsets
            return (S2 @ gap @ S0 - np.sum(S1 @ gap * S1, axis=1)) * unit**2
        closed = 2 / (N - 1) * (n * S2 @ p - (S1 @ p) ** 2)
        for d in np.flatnonzero(p > 0.5):
            # Pairs that overlap even when adjacent. Those of two large units come up twice.
            excess = _excess(p[d], p) * np.where(p > 0.5, 0.5, 1)
            spread = S2[:, [d]] * S0 + S0[d] * S2 - 2 * S1[:, [d]] * S1
            closed -= 2 / (N - 1) * spread @ excess
        moments = np.concatenate([S0[None], S1, S2]).T

        def reduce(w: Array, g: Array) -> Floats:
            G0, G1, G2 = np.split(
                (g @ moments.astype(g.dtype)).astype(complex), [1, 1 + len(z)], axis=1
            )
            return -(w @ (G0 * G2 - G1**2)).real

        def is_settled(now: Floats, before: Floats) -> bool:
            # Tiny π in a large frame settle slowly, and far below any Monte Carlo error.
            return bool(np.all(np.abs(now - before) <= (1e-5 if N < 500 else 2e-4) * np.abs(now)))

        found = self._series(closed, reduce, is_settled, most_work)
        return None if found is None else found * unit**2

    @cached
    def by_subsets(self) -> Floats:
        return joint_by_subsets(self.sizes, self.counts, rounding_in_sums(self.n))

    def _series(
        self,
        closed: Floats,
        reduce: Reduction,
        is_settled: Callable[[Floats, Floats], bool],
        most_work: float = _MOST_SERIES_WORK,
    ) -> Floats | None:
        """Double the number of terms until the sum settles."""
        # Many units of one size make the terms swell again near k = 1/π, so look beyond that.
        fewest = min(3 / float(np.median(self.pi)), 4096)
        total, before, low, high = closed, None, 0, _FIRST_TERMS
        while high * len(self.sizes) < most_work and high <= 2**20:
            block, hidden = np.zeros((2, *closed.shape)), 0.0
            for part in slices(high - low, max(32, 2**14 // len(self.sizes))):
                report()
                k = np.arange(low + part.start, low + part.stop) + 1
                # Fading out the newest terms removes the ringing of a sharp cut.
                fade = np.cos(np.pi / 2 * (k - low) / (high - low + 1)) ** 2
                term, w, g, in_step = self._terms(k)
                block += reduce(np.array([w, w * fade[term]], dtype=g.dtype), g)
                hidden += np.sum(2 / (np.pi * k[in_step]) ** 2)
            total, now = total + block[0], total + block[1]
            # Nearly equal sizes give terms that are tiny now and grow later, so those k count at
            # their largest possible value.
            may_stop = before is not None and high >= fewest and hidden < TOLERANCE / 2
            if may_stop and is_settled(now, np.asarray(before)):
                return now
            before, low, high = now, high, 2 * high
        return None

    def _terms(self, k: Indices) -> tuple[Indices, Array, Array, Array]:
        """Terms k of the series as Re Σ w·gᵢ·gⱼ, with the position in k that each belongs to, and
        the k at which most units are in step."""
        # Later terms are so small that single precision, which is twice as quick, loses nothing.
        real = np.float64 if k[0] <= _FIRST_TERMS else np.float32
        half_turns = np.outer(k / 2, self.sizes)
        theta = (2 * np.pi * (half_turns - np.rint(half_turns))).astype(real)
        sin, cos = np.sin(theta), np.cos(theta)
        a, spread = sin / (np.pi * k[:, None]).astype(real), sin**2 @ self.counts
        nodes, weights = _half_quadrature(min(self.N // 4 + 1, int(1.6 * np.sqrt(self.N)) + 1))
        # |Π f| ≤ exp(−2p(1−p)·Σ sin²θ), which makes most nodes negligible in a large frame.
        damping = np.outer(np.maximum(spread - 2, 0), 2 * nodes * (1 - nodes))
        term, node = np.nonzero(damping < (20 if real is np.float64 else 12))
        g = np.empty((len(term) + len(k), len(self.sizes)), dtype=np.result_type(real, 1j))
        f, x, y = g[: len(term)], cos[term], (2 * nodes[node, None] - 1).astype(real) * sin[term]
        f.real, f.imag = x, y
        tied = self.counts > 1
        product = _row_products(f) * (f[:, tied] ** (self.counts[tied] - 1)).prod(axis=1)
        w = 4 * (-1.0) ** (k[term] * self.n % 2) * weights[node] * product
        scale = a[term] / (x * x + y * y)
        f.real, f.imag = x * scale, -y * scale  # a/f
        g[len(term) :] = a * (cos + 1j * sin)  # the two orders in which i and j are adjacent
        w = np.concatenate([w, np.full(len(k), -4 / (self.N - 1))])
        return np.concatenate([term, np.arange(len(k))]), w, g, spread < min(0.25 * self.N, 8)


def _row_products(f: Array) -> Array:
    """`f.prod(axis=1)` by halves, which vectorises where a running product cannot."""
    while f.shape[1] > 8:
        half = f.shape[1] // 2
        f, odd_one = f[:, :half] * f[:, half : 2 * half], f[:, 2 * half :]
        f[:, : odd_one.shape[1]] *= odd_one
    return f.prod(axis=1)


def _excess(p: Any, q: Floats) -> Floats:
    """How far two adjacent arcs overlap by going right round the circle."""
    return np.maximum(np.add.outer(p, q) - 1, 0)


@lru_cache(maxsize=64)
def _half_quadrature(count: int) -> tuple[Floats, Floats]:
    """The Gauss-Legendre nodes of (0, 1) below ½; those above give the complex conjugates."""
    nodes, weights = np.polynomial.legendre.leggauss(2 * count)
    return (nodes[:count] + 1) / 2, weights[:count] / 2
