"""Exact joint probabilities for systematic PPS sampling in random order.

On the circle of `arcs`, πij is the expected overlap of arcs i and j. They are separated by a subset
of the other N−2 units whose size is uniform on 0..N−2. Small or heavily tied populations sum over
these subsets (Connor 1966). Others use the Fourier series of the overlap, which factorises over the
units; docs/methods.md derives it. Units of equal π share one row of the result.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import gammaln

from ..arrays import Array, Floats, Indices, cached, slices
from ..work import report

TOLERANCE = 1e-6
_MOST_SUBSET_WORK = 4e6
_MOST_SERIES_WORK = 1e8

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
        p, N = self.sizes[wanted], self.N
        closed = np.outer(p, p) * (N - 3) / (N - 1) + 2 * np.maximum(p[:, None] + p - 1, 0) / (
            N - 1
        )

        def reduce(w: Array, g: Array) -> Floats:
            g = g[:, wanted]
            right = np.concatenate([g.real, -g.imag])
            lefts = (g * weights[:, None] for weights in w)
            return np.array([np.concatenate([a.real, a.imag]).T @ right for a in lefts])

        def is_settled(now: Floats, before: Floats) -> bool:
            if np.abs(now - before).max() > TOLERANCE / 4:
                return False
            if len(wanted) < len(self.sizes):
                return True
            row_sums = now @ self.counts - now.diagonal() + p
            return bool(np.abs(row_sums - self.n * p).max() < TOLERANCE / 2)

        joint = self._series(closed, reduce, is_settled)
        return None if joint is None else np.maximum((joint + joint.T) / 2, 0)

    def variance(self, z: Floats) -> Floats | None:
        """½ΣΣ(πiπj − πij)(zi − zj)² for each row of z, with no matrix over the units."""
        p, N, n = self.sizes, self.N, self.n
        z = z - (z @ self.pi / n)[:, None]
        S0 = self.counts.astype(float)
        S1, S2 = (np.array([np.bincount(self.code, row) for row in a]) for a in (z, z**2))
        if self.is_small:
            gap = np.outer(p, p) - self.by_subsets
            return S2 @ gap @ S0 - np.sum(S1 @ gap * S1, axis=1)
        closed = 2 / (N - 1) * (n * S2 @ p - (S1 @ p) ** 2)
        for d in np.flatnonzero(p > 0.5):
            # Pairs that overlap even when adjacent. Those of two large units come up twice.
            excess = np.maximum(p + p[d] - 1, 0) * np.where(p > 0.5, 0.5, 1)
            spread = S2[:, [d]] * S0 + S0[d] * S2 - 2 * S1[:, [d]] * S1
            closed -= 2 / (N - 1) * spread @ excess
        moments = np.concatenate([S0[None], S1, S2]).T

        def reduce(w: Array, g: Array) -> Floats:
            G0, G1, G2 = np.split(g @ moments, [1, 1 + len(z)], axis=1)
            return -(w @ (G0 * G2 - G1**2)).real

        def is_settled(now: Floats, before: Floats) -> bool:
            return bool(np.all(np.abs(now - before) <= 10 * TOLERANCE * np.abs(now)))

        return self._series(closed, reduce, is_settled)

    @cached
    def by_subsets(self) -> Floats:
        p, others = self.sizes, self.N - 2
        joint = np.zeros((len(p), len(p)))
        for i, j in combinations_with_replacement(range(len(p)), 2):
            left = self.counts - np.bincount([i, j], minlength=len(p))
            if left.min() < 0:
                continue
            gap, size, log_ways = np.zeros(1), np.zeros(1, dtype=int), np.zeros(1)
            for value, count in zip(p[left > 0], left[left > 0], strict=True):
                taken = np.arange(count + 1)
                gap = np.add.outer(taken * value, gap).ravel()
                size = np.add.outer(taken, size).ravel()
                log_ways = np.add.outer(_log_choose(count, taken), log_ways).ravel()
            chance = np.exp(log_ways - _log_choose(others, np.arange(others + 1))[size])
            start = (p[i] + gap) % 1
            overlap = np.clip(p[i] - start, 0, p[j]) + np.clip(start + p[j] - 1, 0, p[i])
            overlap[overlap < (self.n + 16) * 2e-15] = 0
            joint[i, j] = joint[j, i] = chance @ overlap / (others + 1)
        return joint

    def _series(
        self, closed: Floats, reduce: Reduction, is_settled: Callable[[Floats, Floats], bool]
    ) -> Floats | None:
        """Double the number of terms until the sum settles."""
        # Many units of one size make the terms swell again near k = 1/π, so look beyond that.
        fewest = min(3 / float(np.median(self.pi)), 4096)
        total, before, low, high = closed, None, 0, 64
        while high * len(self.sizes) < _MOST_SERIES_WORK and high <= 2**20:
            block = np.zeros((2, *closed.shape))
            for part in slices(high - low, max(32, 2**13 // len(self.sizes))):
                report()
                k = np.arange(low + part.start, low + part.stop) + 1
                # Fading out the newest terms removes the ringing of a sharp cut.
                fade = np.cos(np.pi / 2 * (k - low) / (high - low + 1)) ** 2
                term, w, g = self._terms(k)
                block += reduce(np.array([w, w * fade[term]]), g)
            total, now = total + block[0], total + block[1]
            if before is not None and high >= fewest and is_settled(now, before):
                return now
            before, low, high = now, high, 2 * high
        return None

    def _terms(self, k: Indices) -> tuple[Indices, Array, Array]:
        """Terms k of the series as Re Σ w·gᵢ·gⱼ, with the position in k that each belongs to."""
        theta = np.pi * np.outer(k, self.sizes)
        sin, cos = np.sin(theta), np.cos(theta)
        a = sin / (np.pi * k[:, None])
        nodes, weights = _half_quadrature(min(self.N // 4 + 1, int(1.6 * np.sqrt(self.N)) + 1))
        # |Π f| ≤ exp(−2p(1−p)·Σ sin²θ), which makes most nodes negligible in a large frame.
        damping = np.outer(np.maximum(sin**2 @ self.counts - 2, 0), 2 * nodes * (1 - nodes))
        term, node = np.nonzero(damping < 20)
        f = np.empty((len(term), len(self.sizes)), dtype=complex)
        f.real, f.imag = cos[term], (2 * nodes[node, None] - 1) * sin[term]
        tied = self.counts > 1
        product = f.prod(axis=1) * (f[:, tied] ** (self.counts[tied] - 1)).prod(axis=1)
        w = 4 * (-1.0) ** (k[term] * self.n % 2) * weights[node] * product
        adjacent = np.full(len(k), -4 / (self.N - 1))
        return (
            np.concatenate([term, np.arange(len(k))]),
            np.concatenate([w, adjacent]),
            np.concatenate([np.divide(a[term], f, out=f), a * (cos + 1j * sin)]),
        )


@lru_cache(maxsize=64)
def _half_quadrature(count: int) -> tuple[Floats, Floats]:
    """The Gauss-Legendre nodes of (0, 1) below ½; those above give the complex conjugates."""
    nodes, weights = np.polynomial.legendre.leggauss(2 * count)
    return (nodes[:count] + 1) / 2, weights[:count] / 2


def _log_choose(n: int, k: Indices) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
