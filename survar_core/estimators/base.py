"""What a point estimator must provide."""

from dataclasses import dataclass
from typing import ClassVar

from ..common.arrays import Floats, Indices
from ..common.errors import NotApplicable
from ..common.parameters import Method
from ..designs.layout import Layout

TOTAL_OF_X = "the frame's total of x"


@dataclass(frozen=True)
class PointEstimator(Method):
    """An estimator of the total, linear in y. A new one needs only `linearise`."""

    #: True for Σ y/π itself, whose exact variance the designs know.
    is_plain: ClassVar[bool] = False

    def linearise(self, layout: Layout, rows: Indices, y: Floats) -> tuple[Floats, Floats]:
        """Each sample's total, and the values that a variance estimator gets in place of y.

        `rows` is (samples, n), and y may have further leading axes. NaN where it is undefined.
        """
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
