"""A point estimator, as an adjustment of the design weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from ..common.arrays import Floats
from ..common.errors import NotApplicable
from ..common.parameters import Method
from .layout import Layout
from .sample import WeightedSample

TOTAL_OF_X = "the frame's total of x"

#: From values on a sample's columns to Σ w·values, with a last axis for the replicates of w.
Total = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Adjustment(Method):
    """New weights, which do not depend on y. Arrays of y may have further leading axes."""

    fast_paths = ("keeps_weights",)
    #: True if the estimate is Σ y/π itself, whose exact variance the designs know.
    keeps_weights: ClassVar[bool] = False

    def adjust(self, sample: WeightedSample, y: Floats) -> tuple[Any, Floats]:
        """The factors g on the weights, NaN where there are none, and the residuals e.

        The estimate is Σ w·g·y, and a variance estimator gets g·e in place of y.
        """
        raise NotImplementedError

    def replicate(self, sample: WeightedSample, total: Total) -> Total:
        """Totals under the adjusted weights, from `total` under each replicate's own weights."""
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
