"""What a plan is asked for: the variables, their precisions, and what a unit costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...common import limits
from ...common.arrays import Floats, cached
from ...common.errors import InputError
from ...common.parameters import Parameter
from ...designs.layout import Layout
from ...intervals import Normal
from ...populations.population import Population, finite_numbers
from ...populations.reshaping import correlation, with_stand_in
from ...simulation.settings import Settings

KINDS = {"cv": "CV", "relative_margin": "relative margin of error", "margin": "margin of error"}
_STAND_INS, _STAND_INS_WHEN_LARGE, _LARGE = 6, 3, 10_000


class Aim(NamedTuple):
    """A precision for one variable; None for y. Without a value, it is to be made the best."""

    column: str | None
    kind: str
    value: float | None


class ZeroTotal(InputError):
    """A relative precision was asked of a total of zero. `margin` is an absolute one of like size."""

    margin: float


def aims_from(given: Mapping[str, Any]) -> list[Aim]:
    """From each kind's one value, or its mapping from column to value."""
    aims = []
    for kind, wanted in given.items():
        described = Parameter("real", f"The {KINDS[kind]}", low=1e-14)
        for column, value in wanted.items() if isinstance(wanted, Mapping) else [(None, wanted)]:
            aims.append(Aim(column, kind, described.checked(value)))
    limits.require_at_most(len(aims), limits.STUDY_VARIABLES, "precisions")
    return aims


@dataclass(eq=False)
class Brief:
    """A figure's *load* is its ratio to what is allowed, so 1 or less meets the aim."""

    frame: Population
    aims: list[Aim]
    settings: Settings
    #: Set where the size is given, and the precision is to be made the best.
    n: int | None = None
    response_rate: float = 1.0
    cost: str | None = None

    @cached
    def populations(self) -> list[Population]:
        """One for each aim, with that variable as y."""
        return [self._with_y(aim.column) for aim in self.aims]

    def _with_y(self, column: str | None) -> Population:
        frame = self.frame
        if column is None or (frame.y is not None and frame.column(column) is frame.y):
            return frame
        y, names = finite_numbers(frame.column(column), column), dict(frame.names) | {"y": column}
        return frame.replace(y=y, proxy=None, y_is_stand_in=False, names=names)

    @property
    def population(self) -> Population:
        return self.populations[0]

    @property
    def has_proxy(self) -> bool:
        """One proxy cannot speak for several variables, nor for a stand-in."""
        first = self.population
        return len(self.aims) == 1 and first.proxy is not None and not first.y_is_stand_in

    @cached
    def versions(self) -> list[tuple[int, Floats]]:
        """(aim, values by unit). A stand-in y has several, so that none is trusted alone."""
        found = []
        for place, population in enumerate(self.populations):
            ys = [population.y]
            if population.y_is_stand_in:
                count = _STAND_INS_WHEN_LARGE if len(population) > _LARGE else _STAND_INS
                rho = float(np.clip(correlation(population), -1, 1))
                ys += [with_stand_in(population, rho, seed).y for seed in range(2, count + 1)]
            found += [(place, population.by_unit(y)) for y in ys]
        return found

    @cached
    def ys(self) -> Floats:
        return np.array([y for _, y in self.versions])

    @cached
    def is_margin(self) -> Any:
        return np.array([self.aims[place].kind != "cv" for place, _ in self.versions])

    @cached
    def allowed(self) -> Floats:
        """For each version, the largest standard error or margin of the total."""
        return np.array([self._allowed(place, y) for place, y in self.versions])

    @property
    def allowed_se(self) -> Floats:
        """The same as standard errors, were the interval the normal one."""
        return self.allowed / np.where(
            self.is_margin, Normal().multiplier(self.settings.level, 1), 1
        )

    def _allowed(self, place: int, y: Floats) -> float:
        aim, magnitude = self.aims[place], float(np.abs(y).sum())
        if aim.value is None:
            return magnitude or 1.0
        if aim.kind == "margin":
            return aim.value * self.divisor
        if totals_zero(y):
            margin = float(f"{aim.value * (magnitude or self.divisor) / self.divisor:.2g}")
            problem = ZeroTotal(
                f"“{self.populations[place].name('y')}” totals zero, so a {KINDS[aim.kind]} has no "
                f"meaning. State a margin of error in its own units: {margin:,g} is the same share "
                "of its absolute values."
            )
            problem.margin = margin
            raise problem
        return aim.value * abs(y.sum())

    @property
    def divisor(self) -> int:
        return len(self.frame) if self.settings.target == "mean" else 1

    @property
    def N(self) -> int:
        return len(self.frame.units)

    @property
    def most(self) -> int:
        """The respondents that the whole frame would give."""
        return max(1, math.floor(self.N * self.response_rate + 1e-9))

    @property
    def fewest_degrees(self) -> int:
        """Ten, unless the frame or the given size is too small for that."""
        wanted = int(np.clip(self.N // 10, 3, 10))
        return min(wanted, max(1, (self.n or self.most) // 2))

    def contacts(self, n: int) -> int:
        return math.ceil(n / self.response_rate - 1e-9)

    @cached
    def costs(self) -> Floats | None:
        if self.cost is None:
            return None
        return self.frame.by_unit(self.frame.costs(self.cost))

    def cost_of(self, layout: Layout) -> float:
        """The expected cost of the respondents, or else their number."""
        return layout.n if self.costs is None else float(layout.inclusion @ self.costs)


def totals_zero(y: Floats) -> bool:
    return bool(abs(y.sum()) <= 1e-9 * np.abs(y).sum())
