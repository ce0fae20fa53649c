"""Joint probabilities within one stratum, looked up by pair, and their approximations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..common.arrays import Floats, Indices

METHODS = {
    "exact": "exact",
    "overton": "Overton",
    "hartley_rao": "Hartley-Rao",
    "hartley_rao_full": "full Hartley-Rao",
    "simulated": "simulated",
}
#: What a result can turn out to hold: a design under mistaken weights has its own kind.
SOURCES = METHODS | {"pretended": "pretended"}

FORMULAS = {
    "Overton (1985)": r"\pi_{ij} = \frac{(n-1)\,\pi_i\pi_j}{n - (\pi_i + \pi_j)/2}",
    "Hartley and Rao (1962), short": r"\pi_{ij} = \frac{(n-1)\,\pi_i\pi_j}{n - \pi_i - \pi_j + S_2/n}",
    "Hartley and Rao (1962), full": r"\pi_{ij} = \frac{n-1}{n}\pi_i\pi_j \left[1 + \frac{\pi_i + \pi_j}{n} - \frac{S_2}{n^2} + \frac{2(\pi_i^2 + \pi_i\pi_j + \pi_j^2)}{n^2} - \frac{3(\pi_i + \pi_j)S_2 + 2S_3}{n^3} + \frac{3S_2^2}{n^4}\right]",
    "Simulated (Thompson and Wu 2008)": r"\pi_{ij} = M_{ij}/K, \text{ the share of } K \text{ draws that hold both}",
}


@dataclass(frozen=True)
class Pairs:
    """`lookup(i, j)` gives πij for index arrays that broadcast; where i = j it is unspecified.

    `additive` is d, where every pair that can be drawn has 1 − πiπj/πij = dᵢ + dⱼ. The double
    sums of the variance estimators then cost O(n).
    """

    method: str
    lookup: Callable[[Indices, Indices], Floats]
    additive: Floats | None = None


def from_additive(method: str, pi: Floats, d: Floats) -> Pairs:
    return Pairs(method, partial(_additive, pi, d), d)


def _additive(pi: Floats, d: Floats, i: Indices, j: Indices) -> Floats:
    return pi[i] * pi[j] / (1 - d[i] - d[j])


def from_matrix(method: str, matrix: Floats, code: Indices) -> Pairs:
    """Unit i has row `code[i]` of the matrix, which may cover some units only, or share rows."""
    return Pairs(method, partial(_entry, matrix, code))


def _entry(matrix: Floats, code: Indices, i: Indices, j: Indices) -> Floats:
    return matrix[code[i], code[j]]


def code_of(among: Indices, N: int) -> Indices:
    """Each unit's position in `among`; out of range, so that a lookup fails, for the others."""
    code = np.full(N, N)
    code[among] = np.arange(len(among))
    return code


def never_together() -> Pairs:
    return Pairs("exact", _zeros)


def _zeros(i: Indices, j: Indices) -> Floats:
    return np.zeros(np.broadcast_shapes(i.shape, j.shape))


def overton(pi: Floats, n: int) -> Pairs:
    """πij = (n−1)πiπj / (n − (πi+πj)/2)."""
    return from_additive("overton", pi, (pi - 1) / (2 * (n - 1)))


def hartley_rao(pi: Floats, n: int) -> Pairs:
    """πij = (n−1)πiπj / (n − πi − πj + S₂/n)."""
    return from_additive("hartley_rao", pi, (pi - (1 + np.sum(pi**2) / n) / 2) / (n - 1))


def hartley_rao_full(pi: Floats, n: int) -> Pairs:
    """Hartley and Rao (1962), equation (5.15)."""
    return Pairs("hartley_rao_full", partial(_full, pi, n, float(pi @ pi), float(pi @ pi**2)))


def _full(pi: Floats, n: int, S2: float, S3: float, i: Indices, j: Indices) -> Floats:
    a, b = pi[i], pi[j]
    first = (a + b) / n - S2 / n**2
    second = 2 * (a**2 + a * b + b**2) / n**2 - 3 * (a + b) * S2 / n**3
    return (n - 1) / n * a * b * (1 + first + second + 3 * S2**2 / n**4 - 2 * S3 / n**3)


APPROXIMATIONS = {f.__name__: f for f in (overton, hartley_rao, hartley_rao_full)}
