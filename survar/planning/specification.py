"""What a plan is asked for: the variables, their precisions, and what a unit costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from survar_core.common import limits
from survar_core.common.arrays import Floats, Indices, cached
from survar_core.common.errors import InputError
from survar_core.common.parameters import Parameter, Parameterised, parameter
from survar_core.designs import Design
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.layout import Layout
from survar_core.engine.response import Response
from survar_core.engine.targets import WHOLE_TOTAL, Target
from survar_core.intervals import Normal
from survar_core.populations.population import Population, finite_numbers
from survar_core.populations.reshaping import correlation
from survar_core.verbs.settings import Settings

from ..reading.scatter import has_scatter, scatter_of, with_scatter
from ..reading.stand_ins import SMALLEST, permuted_to_icc, with_stand_in

KINDS = {"cv": "CV", "relative_margin": "relative margin of error", "margin": "margin of error"}
_STAND_INS, _STAND_INS_WHEN_LARGE, _LARGE = 6, 3, 10_000


class Aim(NamedTuple):
    """A precision for one variable; None for y. Without a value, it is to be made the best."""

    column: str | None
    kind: str
    value: float | None
    target: Target = WHOLE_TOTAL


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


@dataclass(frozen=True)
class Costs(Parameterised):
    """With none of them, each unit or cluster costs 1."""

    column: str | None = parameter("column", "The cost column", None)
    cluster: float | None = parameter("real", "The cost of a cluster", None, low=0.0, high=1e15)
    row: float | None = parameter("real", "The cost of a row", None, low=0.0, high=1e15)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.changed() and not (self.column or self.cluster or self.row):
            raise InputError("The costs cannot all be zero.")
        if self.column and self.row is not None:
            raise InputError("Give the cost of a row as a number or as a column, and not both.")


@dataclass(eq=False)
class Specification:
    """A request on a frame. An error ratio is a standard error or margin over the largest allowed."""

    frame: Population
    aims: list[Aim]
    settings: Settings
    #: Set where the size is given, and the precision is to be made the best.
    n: int | None = None
    #: It only divides the sample size. `settings.response` is simulated, and n then counts contacts.
    response_rate: float = 1.0
    prices: Costs = Costs()
    #: Where it is set with n, each candidate gets the size that it buys, and n is the most of those.
    budget: float | None = None
    #: If set, it is `allowed`, whatever the aims say.
    given_limits: Floats | None = None
    #: The frame that the sample is drawn from, where its sizes are newer than those of `frame`.
    next_frame: Population | None = None
    #: The columns that hold rounds of y, oldest first. The last is the y of `frame`.
    rounds: tuple[str, ...] = ()
    #: Each precision is divided by this, to allow for change before the next survey.
    safety: float = 1.0
    #: The factor by which y, and so an absolute margin, is expected to grow.
    growth: float = 1.0

    @property
    def drawn_from(self) -> Population:
        return self.population if self.next_frame is None else self.next_frame

    @property
    def is_rough(self) -> bool:
        """True if the plan is for the round after a step, whose doubt would swamp a fine search."""
        return len(self.rounds) > 1

    @property
    def is_rolled(self) -> bool:
        """True if the sample is drawn with a later round of the size than it was scored on."""
        return self.frame.name("x") != self.drawn_from.name("x")

    @cached
    def protects_zeros(self) -> bool:
        """True if units of size zero must keep a fair chance. A frame's own x is left as it is."""
        x = None if self.next_frame is None else self.next_frame.units.x
        return x is not None and bool((x == 0).any())

    @cached
    def populations(self) -> list[Population]:
        """One for each aim, with that variable as y."""
        known = {column: self._with_y(column) for column in {aim.column for aim in self.aims}}
        return [known[aim.column] for aim in self.aims]

    def name(self, place: int) -> str:
        """Of an aim's variable, with its domain."""
        name, target = self.populations[place].name("y"), self.aims[place].target
        if target.codes is None:
            return name
        return SMALLEST if target.domain == SMALLEST else f"{name} in {target.domain}"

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
        first, is_alone = self.population, len(self.aims) == 1 and not self.is_two_stage
        return is_alone and first.proxy is not None and not first.y_is_stand_in

    @property
    def is_two_stage(self) -> bool:
        return self.frame.cluster is not None and self.prices.cluster is not None

    @property
    def is_proportion(self) -> bool:
        return self.settings.target == "proportion"

    def is_linear(self, point: Adjustment) -> bool:
        """True if a formula gives the variance outright."""
        return point.keeps_weights and self.aims[0].target.r is None and self.response is None

    @property
    def response(self) -> Response | None:
        return self.settings.response

    @property
    def is_missing_by_chance(self) -> bool:
        """True if every row is as likely to answer as any other."""
        return self.response is None or all(np.ptp(p) == 0 for _, _, p in self.response_groups)

    @cached
    def response_groups(self) -> list[tuple[Target, Floats, Floats]]:
        """`groups`, split where the versions differ in who answers, with each row's propensity."""
        found = []
        for target, ys in self.groups:
            chances = (self.response or Response(1.0)).propensities(self.frame, ys)
            parts = [ys] if len(chances) == 1 else ys[:, None]
            found += [(target, *it) for it in zip(parts, chances, strict=True)]
        return found

    def layout(self, design: Design) -> Layout:
        return design.layout_under(self.population, self.response)

    def answering(self, layout: Layout) -> Floats:
        """Returns each row's chance of being selected and answering."""
        return selection_chances(layout) * self.response_groups[0][2]

    @cached
    def versions(self) -> list[tuple[int, Floats]]:
        """(aim, values by row). A stand-in y has several, so that none is trusted alone."""
        ys = {id(it): _versions_of(it) for it in {id(it): it for it in self.populations}.values()}
        return [(place, y) for place, it in enumerate(self.populations) for y in ys[id(it)]]

    @cached
    def first_versions(self) -> Indices:
        """For each aim, the position of its first version."""
        return np.unique([place for place, _ in self.versions], return_index=True)[1]

    @cached
    def groups(self) -> list[tuple[Target, Floats]]:
        """The versions in runs that share a target, which can be simulated together."""
        runs = groupby(self.versions, lambda version: self.aims[version[0]].target)
        return [(target, np.array([y for _, y in run])) for target, run in runs]

    @cached
    def group_of_version(self) -> Indices:
        return np.repeat(np.arange(len(self.groups)), [len(ys) for _, ys in self.groups])

    @cached
    def fell_short(self) -> set[int]:
        """The groups that have failed a confirming run, which the search simulates from then on."""
        return set()

    def _over_all(self, change: Any) -> Floats:
        totals = ((it, change(it.variables(ys)).sum(axis=1)) for it, ys in self.groups)
        return np.concatenate([target.of(total) for target, total in totals])

    @cached
    def truths(self) -> Floats:
        return self._over_all(lambda values: values)

    @cached
    def magnitudes(self) -> Floats:
        """What the truths would be if no value were negative."""
        return self._over_all(np.abs)

    def is_zero(self, version: int) -> bool:
        return bool(abs(self.truths[version]) <= 1e-9 * self.magnitudes[version])

    @cached
    def is_margin(self) -> Any:
        return np.array([self.aims[place].kind != "cv" for place, _ in self.versions])

    @cached
    def allowed(self) -> Floats:
        """For each version, the largest standard error or margin before `divisor`."""
        if self.given_limits is not None:
            return self.given_limits
        return np.array([self._allowed(k, place) for k, (place, _) in enumerate(self.versions)])

    @property
    def allowed_se(self) -> Floats:
        """The same as standard errors, were the interval the normal one."""
        return self.allowed / np.where(
            self.is_margin, Normal().multiplier(self.settings.level, 1), 1
        )

    def _allowed(self, version: int, place: int) -> float:
        aim, magnitude = self.aims[place], float(self.magnitudes[version])
        if aim.value is None:
            return 1.0 if self.is_proportion else magnitude or 1.0
        if aim.kind == "margin":
            return aim.value * self.divisor / self.safety
        if self.is_zero(version):
            margin = float(f"{aim.value * (magnitude or self.divisor) / self.divisor:.2g}")
            problem = ZeroTotal(
                f"“{self.name(place)}” totals zero, so a {KINDS[aim.kind]} has no "
                f"meaning. State a margin of error in its own units: {margin:,g} is the same share "
                "of its absolute values."
            )
            problem.margin = margin
            raise problem
        return aim.value * abs(self.truths[version]) / self.safety

    @property
    def divisor(self) -> float:
        return self.aims[0].target.divisor(len(self.frame))

    @property
    def N(self) -> int:
        return len(self.frame.units)

    @property
    def max_n(self) -> int:
        """The respondents that the whole frame would give. In two stages it is rows that refuse."""
        if self.is_two_stage:
            return self.N
        return max(1, math.floor(self.N * self.response_rate + 1e-9))

    @property
    def min_degrees_of_freedom(self) -> int:
        """Ten, unless the frame or the given size is too small for that."""
        wanted = int(np.clip(self.N // 10, 3, 10))
        return min(wanted, max(1, (self.n or self.max_n) // 2))

    def contacts(self, design: Design) -> int:
        """Units, or in two stages the rows."""
        layout = self.layout(design)
        if self.is_two_stage:
            return math.ceil(round(layout.expected_rows) / self.response_rate - 1e-9)
        return math.ceil(layout.n / self.response_rate - 1e-9)

    def respondents(self, design: Design) -> float:
        """The rows that are expected to answer."""
        layout = self.layout(design)
        return (
            layout.expected_rows if self.response is None else float(self.answering(layout).sum())
        )

    @cached
    def row_costs(self) -> Floats:
        """Of all the rows in each unit."""
        if self.prices.column is None:
            return (self.prices.row or 0) * self.frame.unit_sizes
        return self.frame.by_unit(self.frame.costs(self.prices.column))

    @cached
    def costs(self) -> Floats | None:
        """Of each unit, surveyed whole."""
        return (self.prices.cluster or 0) + self.row_costs if self.prices.changed() else None

    def cost_of(self, layout: Layout) -> float:
        """The expected cost of the units that are drawn, or else their number."""
        if self.costs is None:
            return layout.n
        spared = self.row_costs * (1 - layout.take.fractions)
        return float(layout.inclusion @ (self.costs - spared))


def selection_chances(layout: Layout) -> Floats:
    """Returns the number of times that each row is expected in the sample."""
    return (layout.pi * layout.take.fractions)[layout.frame.unit_of_row]


def _versions_of(population: Population) -> list[Floats]:
    if population.has_stand_in_rows:  # their prevalence and homogeneity leave little to luck
        return [population.y, permuted_to_icc(population, 2).y]
    if not population.y_is_stand_in:
        return [population.y]
    count = _STAND_INS_WHEN_LARGE if len(population) > _LARGE else _STAND_INS
    if has_scatter(population):
        scatter = scatter_of(population)
        return [
            population.y,
            *(with_scatter(population, scatter, it).y for it in range(2, count + 1)),
        ]
    rho = float(np.clip(correlation(population), -1, 1))
    return [population.y, *(with_stand_in(population, rho, seed).y for seed in range(2, count + 1))]
