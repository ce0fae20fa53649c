"""Which map a study asks for, and the coarser ones that can stand in while it is made."""

from dataclasses import dataclass

import numpy as np

from survar_core.common import limits
from survar_core.common.arrays import Floats
from survar_core.common.parameters import Parameterised, parameter
from survar_core.populations.population import Population
from survar_core.populations.reshaping import correlation

from . import space_axes
from .space_axes import centroid

_CORRELATIONS = (0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Surface(Parameterised):
    design: int = parameter("whole", "Design", 0, low=0, high=limits.METHODS)
    cells: int = parameter("whole", "Cells along each side", 41, low=5, high=limits.SURFACE_SIDE)
    corner: bool = parameter("flag", "Enlarge the corner", False)
    near: bool = parameter("flag", "About the population itself", True)
    rho: float | None = parameter("real", "Correlation", None, low=-1.0, high=1.0)

    def scales(self, population: Population) -> tuple[space_axes.Scale, space_axes.Scale]:
        if self.near:
            return space_axes.near(population)
        return space_axes.square(population, self.corner)

    def axes(self, population: Population) -> tuple[Floats, Floats]:
        (across, up), (x, y) = self.scales(population), centroid(population)
        if self.near:
            return across.through(x, self.cells), up.through(y, self.cells)
        y_means = np.linspace(up.low, up.high, self.cells).round(10)
        return space_axes.up_to_the_edge(across, population, self.cells), y_means


def correlations(population: Population) -> list[float]:
    """The stops of a slider, with the population's own among them. A y on a line has only that."""
    own = correlation(population.units)
    if 1 - own**2 < 1e-12:
        return [own]
    others = [
        np.copysign(it, own).item() + 0.0 for it in _CORRELATIONS if abs(it - abs(own)) > 0.005
    ]
    return sorted([*others, own], key=abs)
