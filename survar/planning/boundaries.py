"""Boundaries on x, and a take-all top, from a model of how y follows x.

The model is a line whose scatter is a power of x. Cutting on y's own values would fit its accidents,
which the next survey will not repeat.
"""

from typing import NamedTuple

import numpy as np

from survar_core.common.arrays import Floats, Indices

_BINS, _FEWEST_IN_A_STRATUM = 48, 4


class Model(NamedTuple):
    """A variable's variance among some units is slope² × that of their x, plus their mean scatter."""

    x: Floats
    slope: float
    scatter: Floats

    def sd(self, rows: Indices) -> float:
        return float(np.sqrt(self.slope**2 * self.x[rows].var() + self.scatter[rows].mean()))


def fitted(x: Floats, variables: Floats) -> Model:
    """Of the variables' summed variances. The power is the likeliest of a few, under normal errors."""
    size = x - min(x.min(), 0)
    size = (size + 0.02 * size.mean() * (size.min() == 0)) / size.mean()

    def fit(y: Floats, power: float) -> tuple[float, float, Floats]:
        w = size**-power
        dx, dy = x - np.average(x, weights=w), y - np.average(y, weights=w)
        slope = (w * dx) @ dy / ((w * dx) @ dx)
        scale = np.mean(w * (dy - slope * dx) ** 2) + 1e-300
        return np.log(scale) + power * np.log(size).mean(), slope, scale / w

    fits = [min((fit(y, p) for p in (0, 0.5, 1, 1.5, 2)), key=lambda it: it[0]) for y in variables]
    slope = np.sqrt(np.mean([it[1] ** 2 for it in fits]))
    return Model(x, float(slope), np.mean([it[2] for it in fits], axis=0))


def fitted_with_births(x: Floats, variables: Floats) -> Model:
    """As `fitted`, with a scatter of their own for the units of size zero, some of which rise."""
    is_zero = x == 0
    if min(is_zero.sum(), len(np.unique(x)) - 1) < _FEWEST_IN_A_STRATUM:
        return fitted(x, variables)
    rest = fitted(x[~is_zero], variables[:, ~is_zero])
    scatter = np.full(len(x), max(variables[:, is_zero].var(axis=1).mean(), rest.scatter.min()))
    scatter[~is_zero] = rest.scatter
    return Model(x, rest.slope, scatter)


class Cut(NamedTuple):
    boundaries: tuple[float, ...]
    take_all: int


class Cutter:
    """Finds the strata with the least Σ N·S, which is best under Neyman allocation."""

    def __init__(self, model: Model, order: Indices, parts_zeros: bool = False) -> None:
        self.x, N = model.x[order], len(order)
        from_top = N - np.geomspace(1, N, _BINS).round().astype(int)
        ends = np.append(from_top, np.linspace(0, N, _BINS).round().astype(int))
        ends = np.append(ends, np.sum(self.x <= 0)) if parts_zeros else ends
        # Equal sizes stay together.
        self.ends = ends = np.unique([0, N, *np.searchsorted(self.x, self.x[ends[ends < N]])])
        dx = self.x - np.median(self.x)

        def between(values: Floats) -> Floats:
            running = np.append(0, np.cumsum(values))[ends]
            return running - running[:, None]

        count = np.maximum(ends - ends[:, None], 1)
        x_variance = np.maximum(between(dx**2) / count - (between(dx) / count) ** 2, 0)
        variance = model.slope**2 * x_variance + np.abs(between(model.scatter[order])) / count
        self.count = count
        #: The zeros may be taken whole, so their stratum is never too small.
        self.first_checked = int(parts_zeros)
        #: N·S of the stratum that runs from one end to another.
        self.weight = np.where(count >= _FEWEST_IN_A_STRATUM, count * np.sqrt(variance), np.inf)

    def best(self, strata: int, n: int | None, degrees: int) -> Cut | None:
        """With the take-all top that needs the least n, or that does best at a given one."""
        least, came_from = self.weight[0], []
        for _ in range(strata - 1):
            totals = least[:, None] + self.weight
            came_from.append(totals.argmin(axis=0))
            least = totals.min(axis=0)
        found = []
        for top in np.flatnonzero(np.isfinite(least)):
            path = [int(top)]
            for earlier in reversed(came_from):
                path.insert(0, earlier[path[0]])
            found.append((self._price([0, *path], n, max(degrees + strata, 2 * strata)), path))
        price, path = min(found, key=lambda it: it[0], default=(np.inf, []))
        if price == np.inf:
            return None
        boundaries = (round_between(*self.x[end - 1 : end + 1]) for end in self.ends[path[:-1]])
        return Cut(tuple(boundaries), int(len(self.x) - self.ends[path[-1]]))

    def _price(self, path: list[int], n: int | None, fewest: int) -> float:
        NS, N_h = self.weight[path[:-1], path[1:]], self.count[path[:-1], path[1:]]
        taken, finite = len(self.x) - N_h.sum(), np.sum(NS**2 / N_h)
        rest = max(NS.sum() ** 2 / (1 + finite), fewest) if n is None else n - taken
        is_overdrawn = rest * NS > 1.001 * NS.sum() * N_h
        if rest < fewest or rest > N_h.sum() or is_overdrawn[self.first_checked :].any():
            return np.inf  # a stratum would be asked for more units than it has
        return taken + rest if n is None else NS.sum() ** 2 / rest - finite


def round_between(low: float, high: float) -> float:
    """The roundest number from low up to, but not including, high."""
    for digits in range(1, 16):
        if low <= (boundary := float(f"{(low + high) / 2:.{digits}g}")) < high:
            return boundary
    return float(low)
