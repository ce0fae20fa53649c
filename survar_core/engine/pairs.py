"""Joint probabilities within one stratum, looked up by pair."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..common.arrays import Floats, Indices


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
