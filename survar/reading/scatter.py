"""The scatter of y about its size: how much y per unit of x varies. It makes a stand-in y.

Both the stand-in and the estimate from a pilot use one model: y is gamma, with a mean that is
proportional to x and a variance that is proportional to x^1.5.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from survar_core.common.arrays import Floats
from survar_core.common.errors import InputError
from survar_core.common.parameters import Parameter
from survar_core.common.randomness import Purpose, stream
from survar_core.populations.population import Population, finite_numbers

SCATTER = Parameter(
    "real",
    "Scatter",
    "The coefficient of variation of y/x, with the units weighted by x. At 0.4, a typical unit's y is 40% above or below what its size suggests.",
    low=0.001,
    high=5.0,
    subject="The scatter",
)
USUAL_SCATTER = 0.4
_FEWEST_IN_A_PILOT = 5


class PilotEstimate(NamedTuple):
    scatter: float
    #: An 80% interval, by the jackknife.
    low: float
    high: float
    units: int
    #: y per unit of x.
    ratio: float


def _positive_sizes(population: Population) -> Floats:
    """A unit without a size above zero counts as the smallest that has one."""
    x = population.require("x", "A stand-in y")
    if not (x > 0).any():
        raise InputError(f"A stand-in y needs some values of “{population.name('x')}” above zero.")
    return np.maximum(x, x[x > 0].min())


def _scatter(y: Floats, x: Floats) -> float:
    return float(np.sqrt(x @ (y / x * (x.sum() / y.sum()) - 1) ** 2 / x.sum()))


def scatter_of(population: Population) -> float:
    """Returns the x-weighted coefficient of variation of y/x."""
    return _scatter(population.y, _positive_sizes(population))


def has_scatter(population: Population) -> bool:
    """True if its y is a stand-in that `with_scatter` made."""
    return population.y_is_stand_in and population.name("y").startswith("stand-in y (scatter")


def with_scatter(population: Population, scatter: float, seed: int = 1) -> Population:
    """Returns the frame with a simulated y that has exactly this scatter, and the total of x or of the stand-in before."""
    scatter, x = SCATTER.checked(scatter), _positive_sizes(population)
    if len(x) < 3:
        raise InputError("A stand-in y needs at least 3 units.")
    shape = np.sqrt(x) * np.sqrt(x).sum() / x.sum() / scatter**2
    ratios = stream(seed, Purpose.STAND_IN).gamma(shape, 1 / shape).clip(1e-300)
    logs = np.log(ratios / ratios.max())

    def gap(power: float) -> float:
        return _scatter(x * np.exp(power * logs), x) - scatter

    # A power near 1 takes out the luck of the draw.
    if gap(100) < 0:
        raise InputError(f"These sizes cannot have a scatter of {scatter:g}. Choose a smaller one.")
    y = x * np.exp(brentq(gap, 0, 100) * logs)
    return population.replace(
        y=y * (population.y if has_scatter(population) else x).sum() / y.sum(),
        y_is_stand_in=True,
        names=dict(population.names) | {"y": f"stand-in y (scatter {scatter:g})"},
    )


def from_a_pilot(population: Population, x: Floats, y: Floats) -> PilotEstimate:
    """Returns the frame's scatter, from the sizes and values of a few units, however they were drawn."""
    sizes = _positive_sizes(population)
    if len(y) < _FEWEST_IN_A_PILOT:
        raise InputError(
            f"A pilot needs at least {_FEWEST_IN_A_PILOT} units with a value of y, and this has {len(y)}."
        )
    if y.min() < 0 or np.count_nonzero(y) < 2:
        raise InputError("A pilot's values of y cannot be negative, and two must be above zero.")
    x, m = np.maximum(x, sizes.min()), len(y)
    terms = np.array([y**2 / x**1.5, y / x**0.5, x**0.5])

    def variance(sums: Floats, count: int) -> Floats:
        """Of y/(bx) − 1 at x = 1, where b is the weighted least-squares slope."""
        squares, products, roots = sums
        return np.maximum(squares * (roots / products) ** 2 - roots, 0) / (count - 1)

    found = np.sqrt(variance(terms.sum(axis=1), m) * np.sqrt(sizes).sum() / sizes.sum())
    if found < SCATTER.low:
        raise InputError("In this pilot y is proportional to x, so it shows no scatter.")
    without_each = variance(terms.sum(axis=1, keepdims=True) - terms, m - 1)
    error = np.sqrt(m - 1) * np.log(without_each + 1e-6 * without_each.max()).std() / 2
    reach = np.exp(1.2816 * error)
    return PilotEstimate(
        float(found), float(found / reach), float(found * reach), m, y.sum() / x.sum()
    )


def from_a_column(population: Population, name: str) -> PilotEstimate:
    """As `from_a_pilot`, for a column that is blank outside the pilot."""
    y = finite_numbers(population.column(name), name, blanks=True)
    x = population.require("x", "A stand-in y")
    return from_a_pilot(population, x[np.isfinite(y)], y[np.isfinite(y)])
