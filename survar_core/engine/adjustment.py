"""What a point estimator sees, and what it must provide."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..common.arrays import Floats, Indices, cached
from ..common.errors import NotApplicable
from ..common.parameters import Method
from .layout import Draws, Layout

TOTAL_OF_X = "the frame's total of x"
#: From values on the sample to Σ w·values, with a last axis for the replicates of the weights.
Total = Callable[[Floats], Floats]


@dataclass(eq=False)
class Weighted:
    """Many samples, one a row. The columns are the units, or the rows taken within them."""

    layout: Layout
    draws: Draws

    @property
    def rows(self) -> Indices:
        return self.draws.units if self.draws.taken is None else self.draws.taken.rows

    @cached
    def w(self) -> Floats:
        w, taken = 1 / self.layout.pi[self.draws.units], self.draws.taken
        return w if taken is None else taken.for_each_row(w) * taken.factors

    @cached
    def sizes(self) -> Floats:
        """The rows of the population in each column: 1, or those of a whole cluster."""
        is_by_unit = self.draws.taken is None
        return self.layout.unit_sizes[self.rows] if is_by_unit else np.ones(self.rows.shape)

    @cached
    def x(self) -> Floats:
        layout, (_, units, taken) = self.layout, self.draws
        if taken is None:
            return layout.units.x[units]
        if layout.frame.x is not None:
            return layout.frame.x[taken.rows]
        # Only the cluster's is known, so its rows share it.
        return taken.for_each_row(layout.units.x[units] / taken.sums(taken.factors))

    @property
    def N(self) -> float:
        return self.layout.unit_sizes[self.layout.reachable].sum()

    @property
    def X(self) -> float:
        return self.layout.units.x[self.layout.reachable].sum()


@dataclass(frozen=True)
class PointEstimator(Method):
    """An estimator of the total, linear in y. Arrays of y may have further leading axes."""

    #: True for Σ y/π itself, whose exact variance the designs know.
    is_plain: ClassVar[bool] = False

    def linearise(self, sample: Weighted, y: Floats) -> tuple[Floats, Floats]:
        """Each sample's total, NaN if undefined, and what a variance estimator gets in place of y."""
        raise NotImplementedError

    def from_sums(self, sample: Weighted, y: Floats, total: Total) -> Floats:
        """The same total from weighted sums alone, for the jackknife and the bootstrap."""
        raise NotImplementedError

    def review(self, layout: Layout) -> list[str]:
        """Warnings for its use under this design. Raises `NotApplicable` if it cannot be used."""
        if TOTAL_OF_X in self.needs:
            name = f"The {self.name.lower()} estimator"
            if not layout.has_frame:
                raise NotApplicable(f"{name} needs {TOTAL_OF_X}.")
            if layout.units.x is None:
                raise NotApplicable(f"{name} needs a size variable x, which this population lacks.")
        return []
