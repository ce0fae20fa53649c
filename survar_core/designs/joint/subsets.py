"""Random-order systematic PPS by way of the subsets that can lie between two units.

`sizes` are the distinct π in rising order, and `counts` the units that have each.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...common.arrays import Floats, Indices

_MOST_PAIRS, _MOST_STRETCHES = 300, 100_000


def joint_by_subsets(sizes: Floats, counts: Indices, rounding_error: float) -> Floats:
    """πij between sizes: the overlap of two arcs, averaged over every subset (Connor 1966)."""
    p, others = sizes, int(counts.sum()) - 2
    joint = np.zeros((len(p), len(p)))
    for i, j in combinations_with_replacement(range(len(p)), 2):
        left = counts - np.bincount([i, j], minlength=len(p))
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
        overlap[overlap < rounding_error] = 0
        joint[i, j] = joint[j, i] = chance @ overlap / (others + 1)
    return joint


def _log_choose(n: int, k: Indices) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


class Zeros(NamedTuple):
    """No two units of the `smallest` sizes appear together, nor those of the sizes in `pairs`."""

    smallest: int
    pairs: list[tuple[int, int]]


class _Undecided(Exception):
    pass


def zeros_in_random_order(sizes: Floats, counts: Indices, rounding_error: float) -> Zeros | None:
    """None where it would take too long to tell.

    Two units can appear together if some subset of the others falls short of a whole number by
    less than πi + πj. Subset sums leave a gap that wide only below a break: a size at least as
    large as all the smaller units together. Most frames have none past their first few units.
    """
    below = np.cumsum(sizes * counts) - sizes * counts
    breaks = np.flatnonzero((sizes >= below - rounding_error) & (np.cumsum(counts) - counts >= 2))
    if not len(breaks):
        return Zeros(0, [])
    try:
        smallest = next(
            (
                k
                for k in breaks[::-1]
                if not _falls_short(sizes[k:], counts[k:], below[k], rounding_error)
            ),
            0,
        )
        if (breaks[-1] - smallest) * breaks[-1] > 2 * _MOST_PAIRS:
            return None
        pairs = []
        for i, j in ((i, k) for k in range(smallest, breaks[-1]) for i in range(k + 1)):
            left = counts - np.bincount([i, j], minlength=len(sizes))
            if left[i] >= 0 and not _falls_short(sizes, left, sizes[i] + sizes[j], rounding_error):
                pairs.append((i, j))
    except _Undecided:
        return None
    return Zeros(int(smallest), pairs)


def _falls_short(sizes: Floats, counts: Indices, window: float, rounding_error: float) -> bool:
    """Whether a subset sum lies strictly within `window` below a whole number.

    The sums are kept as stretches of the circle in which no gap is as wide as the window.
    """
    low, high = np.zeros(1), np.zeros(1)
    for step, size in enumerate(np.repeat(sizes, counts)[::-1]):
        if (high > 1 - window + rounding_error).any():
            return True
        if len(low) > _MOST_STRETCHES or step > 5_000:
            raise _Undecided
        laps = np.floor(low + size + rounding_error)
        low, high = np.append(low, low + size - laps), np.append(high, high + size - laps)
        order = np.argsort(low)
        low, high = low[order], np.maximum.accumulate(high[order])
        is_gap = low[1:] - high[:-1] >= window - 3 * rounding_error
        low, high = low[np.append(True, is_gap)], high[np.append(is_gap, True)]
    return bool((high > 1 - window + rounding_error).any())
