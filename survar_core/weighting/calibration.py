"""Linear calibration (Deville and Särndal 1992): weights that reproduce known totals.

With auxiliary variables x, their known totals T, and z = x/c for a working variance c:

    g = z′λ,  where (Σ w x z′) λ = T          e = y − x′B,  where (Σ w z x′) B = Σ w z y

The first z is the constant 1, so g needs no term of its own for the design weight.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..engine.adjustment import Adjustment, Total
from ..engine.sample import WeightedSample


class Auxiliary(NamedTuple):
    """x and z on the sample's columns, and the population's total of x."""

    x: Floats
    z: Any
    total: Any


@dataclass(frozen=True)
class Calibration(Adjustment):
    """A new one needs only `auxiliaries`."""

    def auxiliaries(self, sample: WeightedSample) -> list[Auxiliary]:
        """The variables whose totals are known. With none, the weights stay as they are."""
        raise NotImplementedError

    def adjust(self, sample: WeightedSample, y: Floats) -> tuple[Any, Floats]:
        if not (known := self.auxiliaries(sample)):
            return 1.0, y
        solve = _solver(known, sample.total, sample)
        multipliers = solve([it.total for it in known])
        slopes = solve([sample.total(it.z * y) for it in known])
        g = sum(multiplier * it.z for multiplier, it in zip(multipliers, known, strict=True))
        return g, y - sum(slope * it.x for slope, it in zip(slopes, known, strict=True))

    def replicate(self, sample: WeightedSample, total: Total) -> Total:
        if not (known := self.auxiliaries(sample)):
            return total
        multipliers = _solver(known, total, sample)([it.total for it in known])
        terms = list(zip(multipliers, known, strict=True))
        return lambda y: np.sum([multiplier * total(it.z * y) for multiplier, it in terms], axis=0)


def _solver(
    known: list[Auxiliary], total: Total, sample: WeightedSample
) -> Callable[[list[Any]], list[Floats]]:
    """Solves (Σ w x z′) λ = b for every sample and replicate at once; NaN where that is singular.

    It is Gaussian elimination, since `numpy.linalg.solve` raises for one singular system, and is
    slow on many small ones.
    """
    moments = [[total(row.x * column.z) for column in known] for row in known]
    # A replicate's sums are made from the full sample's, and carry their rounding.
    least = [1e-12 * np.abs(sample.total(it.x * it.z)) for it in known]

    def solve(right: list[Any]) -> list[Floats]:
        rows = [[*row, value] for row, value in zip(moments, right, strict=True)]
        for k in range(len(rows)):
            pivot = np.where(np.abs(rows[k][k]) > least[k], rows[k][k], np.nan)
            top = [value / pivot for value in rows[k]]
            rows = [
                top if j == k else [a - row[k] * b for a, b in zip(row, top, strict=True)]
                for j, row in enumerate(rows)
            ]
        return [row[-1] for row in rows]

    return solve
