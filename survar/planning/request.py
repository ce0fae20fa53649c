"""What a plan is asked for, and how that becomes a specification on a frame."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from survar_core.common import limits
from survar_core.common.arrays import Floats
from survar_core.common.errors import InputError, some, when
from survar_core.common.parameters import Parameter, is_list
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.targets import Target, require_suitable, targets_in
from survar_core.populations.clustered import Guess
from survar_core.populations.population import Population
from survar_core.verbs.requests import settings_from
from survar_core.verbs.settings import Settings

from ..reading.history import History
from ..reading.stand_ins import THINNED, with_stand_in
from . import phrases
from .brief import Brief
from .nonresponse import usual_adjustments
from .simple_size import SimpleGuess, simple_size
from .specification import Aim, Costs, Specification, aims_from
from .textbook import TextbookSize, textbook_size

RESPONSE_RATE = Parameter("real", "The response rate", low=0.01, high=1.0)
_SIZE = Parameter("whole", "Sample size n", low=2, high=limits.ROWS)
_BUDGET = Parameter("real", "The budget", low=1e-12)
_FEWEST_REPLICATES = 1000


@dataclass
class Request:
    """What is asked for, before it meets a frame."""

    wanted: Mapping[str, Any]
    n: int | None = None
    budget: float | None = None
    response_rate: float = 1.0
    costs: Costs = Costs()
    #: The values of the domain that need the precision. With none, all do.
    domains: Iterable[Any] = ()

    def __post_init__(self) -> None:
        self.aims = aims_from({kind: it for kind, it in self.wanted.items() if it is not None})
        if bool(self.aims) + (self.n is not None) + (self.budget is not None) != 1:
            raise InputError(
                "Give either a precision (cv, margin or relative_margin) or a size n or a budget."
            )
        self.aims = self.aims or [Aim(None, "cv", None)]
        self.n = None if self.n is None else _SIZE.checked(self.n)
        self.budget = None if self.budget is None else _BUDGET.checked(self.budget)
        self.response_rate = RESPONSE_RATE.checked(self.response_rate)

    def textbook(self, guess: Guess, level: float) -> TextbookSize:
        if self.n is not None or self.aims[1:]:
            raise InputError("Without a frame, a plan is for one precision or a budget.")
        _require_fractions(
            [aim.value or 0 for aim in self.aims if aim.kind == "margin"], guess.target
        )
        return textbook_size(
            self.aims[0], guess, self.costs, level, self.budget, self.response_rate
        )

    def simple(self, guess: SimpleGuess, level: float) -> TextbookSize:
        if self.aims[1:] or self.costs.column:
            raise InputError("Without a frame, a plan is for one precision, a size or a budget.")
        margins = [aim.value or 0 for aim in self.aims if aim.kind == "margin"]
        _require_fractions(margins, "mean" if guess.prevalence is None else "proportion")
        n = self.n
        if self.budget is not None:
            contacts = min(self.budget / (self.costs.row or 1) + 1e-9, guess.N or np.inf)
            if (n := int(int(contacts) * self.response_rate + 1e-9)) < 2:
                raise InputError(f"A budget of {self.budget:,g} does not buy two answers.")
        return simple_size(self.aims[0], guess, level, n, self.response_rate)

    def brief(self, history: History, sizes: Sequence[str], **options: Any) -> Brief:
        """`options` are those of `specification`."""
        if history.earlier:  # so that in a backtest the aim is for the round before
            latest = history.rounds[-1]
            self.aims = [
                it._replace(column=None) if it.column == latest else it for it in self.aims
            ]
        return Brief(history, sizes, partial(self.specification, rounds=history.rounds, **options))

    def specification(
        self,
        population: Population,
        rho: float = 0.8,
        seed: int | None = 1,
        rounds: Sequence[str] = (),
        **options: Any,
    ) -> Specification:
        if population.y is None and any(aim.column is None for aim in self.aims):
            population = _with_a_stand_in(population, rho, self.aims[0])
        if population.cluster is None and self.costs.cluster is not None:
            raise InputError(
                "The cost of a cluster needs clusters: a cluster column, or a list of them and a guess."
            )
        settings = settings_from(seed, **options)
        if settings.response is not None and self.response_rate < 1:
            raise InputError(
                "Give response or response_rate, and not both. A Response has a rate of its own."
            )
        if settings.response is not None and settings.response.rate == 1:
            settings = settings.replace(response=None)
        if settings.is_quantile:
            raise InputError(
                f"A plan is for a total, mean, proportion or ratio, and not for the {settings.noun}. "
                "Plan for the mean, and then compare the advised design on the quantile."
            )
        margins = [aim.value or 0 for aim in self.aims if aim.kind == "margin"]
        _require_fractions(margins, settings.target)
        if margins and settings.target == "total" and THINNED in population.notes:
            raise InputError(
                "Only part of this list is simulated, so give a total's margin in per cent."
            )
        aims = [
            aim._replace(target=it)
            for it in self.targets(population, settings)
            for aim in self.aims
        ]
        limits.require_at_most(len(aims), limits.METHODS, "precisions", "Name fewer domains.")
        spec = Specification(
            population, aims, settings, self.n, self.response_rate, self.costs, self.budget
        )
        spec.rounds = tuple(rounds)
        for it in spec.populations:
            require_suitable(settings.target, it.y, it.name("y"))
        _ = spec.allowed, spec.costs  # refuse now what cannot be planned for
        _require_respondents(spec)
        if self.budget is not None:
            spec.n = _most_affordable(spec, self.budget)
        spec.settings = settings.replace(
            point=_suitable(settings) if "point" in options else _usual_points(spec),
            interval=options.get("interval", _usual_intervals(spec)),
            replicates=max(settings.replicates, _FEWEST_REPLICATES),
        )
        return spec

    def targets(self, population: Population, settings: Settings) -> list[Target]:
        """The smallest domain first."""
        targets = targets_in(
            population,
            settings.target,
            settings.denominator,
            settings.domain,
            quantile=settings.quantile,
        )
        named = [
            str(it)
            for it in (self.domains if is_list(self.domains) else [self.domains])
            if it is not None
        ]
        if unknown := sorted(set(named) - {str(it.domain) for it in targets if it.names}):
            raise InputError(f"There is no domain {some(unknown)}.")
        targets = [it for it in targets if str(it.domain) in named or not named]
        for target in targets:
            if problem := target.problem(np.ones(len(population)), "population"):
                raise InputError(f"{target.domain}: {problem}" if target.names else problem)
        return sorted(targets, key=lambda it: np.sum(it.d))


def _require_fractions(margins: list[float], target: str) -> None:
    if target == "proportion" and max(margins, default=0) >= 1:
        raise InputError("A proportion's margin is under 100 points. In Python, 5 points is 0.05.")


def _require_respondents(spec: Specification) -> None:
    if spec.response is None:
        return
    if (most := spec.response_groups[0][2].sum()) < spec.min_degrees_of_freedom + 1:
        raise InputError(
            f"At {phrases.response_rate(spec)} response, even the whole frame of {phrases.units_of(spec.N, spec.frame)} would leave only about {most:,.0f} to answer. That is too few for a dependable interval."
        )


def _most_affordable(spec: Specification, budget: float) -> int:
    if spec.costs is None:
        each: Floats = np.ones(spec.N)
    elif spec.is_two_stage:
        each = spec.costs - spec.row_costs * (1 - np.minimum(2 / spec.frame.unit_sizes, 1))
    else:
        each = spec.costs
    if (n := int(np.searchsorted(np.cumsum(np.sort(each)), budget * (1 + 1e-9), "right"))) < 2:
        raise InputError(f"A budget of {budget:,g} does not buy {phrases.units_of(2, spec.frame)}.")
    return max(2, min(n, spec.max_n))


def _suitable(settings: Settings) -> list[str | Adjustment]:
    """The given point estimators, without one that leaves the nonrespondents out of a total."""
    is_short = settings.response is not None and settings.target == "total"
    given = zip(settings.point, settings.points, strict=True)
    if points := [it for it, point in given if not (is_short and point.keeps_weights)]:
        return points
    raise InputError(
        "The expansion estimator leaves the nonrespondents' part out of a total, so no sample is large enough. "
        "Choose a point estimator that makes up for them, such as the ratio estimator or response classes."
    )


def _usual_points(spec: Specification) -> Sequence[str | Adjustment]:
    if spec.response is not None:
        return usual_adjustments(spec)
    population = spec.frame
    if spec.aims[0].target.r is not None:  # a ratio already divides out what x would
        return ["horvitz_thompson"]
    sizes = population.x if spec.is_two_stage or population.x is None else population.units.x
    points = ["horvitz_thompson", *when(population.cluster is not None, "hajek")]
    return [*points, "ratio", "regression"] if sizes is not None and np.ptp(sizes) > 0 else points


def _usual_intervals(spec: Specification) -> list[str]:
    if spec.is_proportion:
        return ["wilson", "korn_graubard"]
    if spec.rounds[1:]:  # the next round's errors may be skewed where the last step's were not
        return ["skew"]
    return ["t", "skew", *when(spec.has_proxy and spec.response is None, "calibrated")]


def _with_a_stand_in(population: Population, rho: float, aim: Aim) -> Population:
    if population.x is not None and np.ptp(population.x) > 0 and len(population) > 2:
        return with_stand_in(population, rho)
    nearest = ""
    if aim.kind == "cv" and aim.value:
        n = np.ceil(1 / (aim.value**2 + 1 / len(population.units)) - 1e-9)
        nearest = f" By the textbook's formula, a simple random sample needs a size of {n:,.0f} if y's standard deviation equals its mean, as for a yes or no that is half yes."
    raise InputError(
        "A plan needs a y, such as last time's values, or a size x that varies. "
        f"This frame has neither.{nearest}"
    )
