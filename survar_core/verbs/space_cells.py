"""The cells of one column of a surface, and the few values of y from which all of theirs follow.

Adding c to y moves the estimate along a line, most variance estimates along a parabola and a third
moment along a cubic. So three or four values of y give a whole column. A change of correlation
mixes x with the residuals e, and up to a factor every cell's y then lies in one plane:

    ρx + √(1 − ρ²) e + c  =  scale × (±(1 − t) x + t e + c′),  with scale = |ρ| + √(1 − ρ²)

Six values of y give a parabola on that plane, and ten a cubic.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..common.arrays import Floats, Indices, cached
from ..populations.population import Population
from ..populations.reshaping import shifted

#: With the cells between −1 and 1. Those past the first three, or six, are only for cubics.
_ON_A_LINE = np.array([[-1], [0], [1], [0.5]])
_ON_A_PLANE = np.array(
    [[-1, -1], [1, -1], [-1, 1], [1, 1], [0, -1], [-1, 0], [0, 0.5], [0.5, 0], [1, 0.5], [0.5, 1]]
)


@dataclass(eq=False)
class Cells:
    """Each of `y_means` at each of `rhos`, which share a sign; or at the base's own correlation."""

    base: Population
    y_means: Floats
    rhos: Floats | None = None

    def __len__(self) -> int:
        return len(self.shifts)

    @cached
    def shifts(self) -> Floats:
        return np.tile(self.y_means, 1 if self.rhos is None else len(self.rhos))

    @cached
    def centred(self) -> Floats:
        """For each correlation, y and then any proxy."""
        moved = (
            [self.base] if self.rhos is None else [shifted(self.base, 0, 0, r) for r in self.rhos]
        )
        return np.array([[it.y] if it.proxy is None else [it.y, it.proxy] for it in moved])

    def values(self, cells: Indices) -> Floats:
        """y and any proxy, as (either, cells, units)."""
        return self.centred[cells // len(self.y_means)].swapaxes(0, 1) + self.shifts[cells, None]

    @cached
    def is_flat(self) -> bool:
        """True if the cells have only one correlation."""
        return self.rhos is None or np.ptp(self.rhos) == 0

    @cached
    def scales(self) -> Floats:
        if self.rhos is None or self.is_flat:
            return np.ones(len(self))
        return np.repeat(np.abs(self.rhos) + np.sqrt(1 - self.rhos**2), len(self.y_means))

    @cached
    def coordinates(self) -> Floats:
        """c′, and then any t."""
        if self.rhos is None or self.is_flat:
            return self.shifts[:, None]
        t = np.repeat(np.sqrt(1 - self.rhos**2), len(self.y_means))
        return np.column_stack([self.shifts, t]) / self.scales[:, None]

    @cached
    def box(self) -> tuple[Floats, Floats]:
        """The middle of the coordinates, and half their range."""
        low, high = self.coordinates.min(axis=0), self.coordinates.max(axis=0)
        return (high + low) / 2, (high - low) / 2

    def nodes(self, degree: int) -> Floats:
        return _ON_A_LINE[: degree + 1] if self.is_flat else _ON_A_PLANE[: 6 if degree == 2 else 10]

    @property
    def is_worth_interpolating(self) -> bool:
        return len(self) > len(self.nodes(2)) and bool(self.box[1].all())

    def at_nodes(self, degree: int) -> Floats:
        """As `values`, but over `scales`."""
        shift, *t = (self.box[0] + self.box[1] * self.nodes(degree)).T[..., None]
        if self.rhos is None or self.is_flat:
            return self.centred[0][:, None] + shift
        line = np.sign(self.rhos.sum()) * self.base.x
        scatter = Cells(self.base, self.y_means, np.zeros(1)).centred[0][:, None]
        return (1 - t[0]) * line + t[0] * scatter + shift

    def weights(self, degree: int, cells: slice) -> Floats:
        """For each cell, the weight of each node in the polynomial through them."""
        places = (self.coordinates[cells] - self.box[0]) / self.box[1]
        return _terms(places, degree) @ np.linalg.inv(_terms(self.nodes(degree), degree))


def _terms(places: Floats, degree: int) -> Floats:
    powers = [it for it in product(range(degree + 1), repeat=places.shape[1]) if sum(it) <= degree]
    return (places[:, None, :] ** np.array(powers)).prod(axis=-1)
