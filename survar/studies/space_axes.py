"""Where a map's cells lie: on the paper's square, or about the population itself."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from survar_core.common.arrays import Floats
from survar_core.populations.population import Population
from survar_core.populations.reshaping import standard_scores


@dataclass(frozen=True)
class Scale:
    """One side of a map. It is even in asinh((value − origin)/unit), or without a unit in the value.

    A tiny unit makes that a logarithm of the distance from the origin.
    """

    low: float
    high: float
    origin: float = 0.0
    unit: float | None = None

    def _stretched(self, values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        return values if self.unit is None else np.arcsinh((values - self.origin) / self.unit)

    def place(self, values: Any) -> Floats:
        """From 0 at `low` to 1 at `high`."""
        low, high = self._stretched([self.low, self.high])
        return (self._stretched(values) - low) / (high - low)

    def value(self, places: Any) -> Floats:
        low, high = self._stretched([self.low, self.high])
        stretched = low + np.asarray(places) * (high - low)
        return stretched if self.unit is None else self.origin + self.unit * np.sinh(stretched)

    def through(self, own: float, count: int) -> Floats:
        """Values at nearly even steps, one of which is `own` if that lies inside."""
        if not self.low < own < self.high:
            return self.value(np.linspace(0, 1, count))
        place = float(self.place(own))
        step = int(np.clip(round(place * (count - 1)), 1, count - 2))
        values = self.value(np.interp(range(count), [0, step, count - 1], [0, place, 1]))
        values[step] = own
        return values


def near(population: Population) -> tuple[Scale, Scale]:
    """A real frame lies close to the left edge, where the smallest size is zero and all changes
    fast. So x goes by the logarithm of that size, and y by that of its distance from its own mean."""
    (x, y), edge = centroid(population), left_edge(population)
    smallest = max(x - edge, edge / 1e5) if x > edge + 1e-9 else edge / 100
    reach = max(3 * edge, 8 * smallest)
    unit = float(np.clip(2 * smallest, reach / 500, reach / 10))
    below = max(min(abs(y), reach) / 2, 3 * unit)
    least = smallest / (8 if reach < 500 * smallest else 30)
    return Scale(edge + least, edge + reach, edge, least / 1e3), Scale(
        y - below, y + reach, y, unit
    )


def square(population: Population, is_corner: bool) -> tuple[Scale, Scale]:
    """The paper's square from 0 to 12, or its corner, grown to hold this population."""
    (x, y), edge = centroid(population), left_edge(population)
    top = np.ceil(edge + 2 if is_corner else max(12, edge + 4, 1.1 * x, 1.1 * abs(y)))
    return Scale(0, top), Scale(0 if is_corner else min(0, np.floor(y)), top)


def up_to_the_edge(scale: Scale, population: Population, count: int) -> Floats:
    """Even steps of x. The surface is steepest at the edge, so one column is moved right up to it."""
    x, edge = centroid(population)[0], left_edge(population)
    x_means = np.linspace(scale.low, scale.high, count).round(10)
    nearest = min(edge + 0.05, x if x > edge + 1e-9 else np.inf)
    outside = np.flatnonzero(x_means <= edge)[-1]
    if outside and nearest < x_means[outside + 1]:
        x_means[outside] = nearest
    return x_means


def left_edge(population: Population) -> float:
    """The value of X̄′ at which the smallest x reaches zero."""
    return float(-standard_scores(population.units, "x").min())


def centroid(population: Population) -> tuple[float, float]:
    """Its place in its own population space: (1/cv(x), 1/cv(y))."""
    units = population.units
    for role in "xy":
        units.require(role, "The population space")
        standard_scores(units, role)
    return float(units.x.mean() / units.x.std()), float(units.y.mean() / units.y.std())
