"""`plan`: the cheapest survey whose interval is as narrow as asked, and true."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..common import limits
from ..common.errors import InputError, when
from ..common.parameters import Parameter, listed
from ..common.work import Progress, reporting
from ..designs import Design
from ..populations.population import Population
from ..populations.reshaping import with_stand_in
from ..variance import Estimator
from .planning.advice import Plan
from .planning.brief import Aim, Brief, aims_from
from .planning.planner import Planner
from .requests import settings_from

Wanted = float | Mapping[str, float] | None
RESPONSE_RATE = Parameter("real", "The response rate", low=0.01, high=1.0)
_SIZE = Parameter("whole", "Sample size n", low=2, high=limits.ROWS)
_FEWEST_REPLICATES = 1000


def plan(
    population: Population,
    *,
    cv: Wanted = None,
    margin: Wanted = None,
    relative_margin: Wanted = None,
    n: int | None = None,
    designs: Design | Iterable[Design] = (),
    estimators: Estimator | Iterable[Estimator] = (),
    only: bool = False,
    response_rate: float = 1.0,
    cost: str | None = None,
    rho: float = 0.8,
    replicates: int = 5000,
    seed: int | None = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Plan:
    """For a precision, as a fraction or a mapping from column to fraction; or the best at a size n.

    Your `designs` and `estimators` join the candidates, or with `only` replace them. `options` are
    as in `compare`; `point` and `interval` limit what is tried. A frame without y gets a stand-in
    whose correlation with x is `rho`.
    """
    wanted = {"cv": cv, "margin": margin, "relative_margin": relative_margin}
    brief = brief_from(
        population, wanted, n, response_rate, cost, rho, seed, replicates=replicates, **options
    )
    own = _some(designs, Design, "design"), _some(estimators, Estimator, "variance estimator")
    with reporting(progress):
        return Plan(**vars(Planner(*own, only, executor).advise(brief)), brief=brief)


def _some(methods: Any, kind: type, what: str) -> list[Any]:
    found = list(methods) if isinstance(methods, Iterable) else [methods]
    return listed(found, kind, what) if found else []


def brief_from(
    population: Population,
    wanted: Mapping[str, Any],
    n: int | None,
    response_rate: float,
    cost: str | None,
    rho: float = 0.8,
    seed: int | None = 1,
    **options: Any,
) -> Brief:
    aims = aims_from({kind: value for kind, value in wanted.items() if value is not None})
    if bool(aims) == (n is not None):
        raise InputError("Give either a precision (cv, margin or relative_margin) or a size n.")
    aims = aims or [Aim(None, "cv", None)]
    if population.y is None and any(aim.column is None for aim in aims):
        population = _with_a_stand_in(population, rho, aims[0])
    size = None if n is None else _SIZE.checked(n)
    settings = settings_from(seed, **options)
    brief = Brief(population, aims, settings, size, RESPONSE_RATE.checked(response_rate), cost)
    _ = brief.allowed, brief.costs  # refuse now what cannot be planned for
    has_sizes = population.x is not None and np.ptp(population.units.x) > 0
    points = ["horvitz_thompson", *when(population.cluster is not None, "hajek")]
    brief.settings = settings.replace(
        point=options.get("point", [*points, "ratio", "regression"] if has_sizes else points),
        interval=options.get("interval", ["t", "skew", *when(brief.has_proxy, "calibrated")]),
        replicates=max(settings.replicates, _FEWEST_REPLICATES),
    )
    return brief


def _with_a_stand_in(population: Population, rho: float, aim: Aim) -> Population:
    if population.x is not None and np.ptp(population.x) > 0 and len(population) > 2:
        return with_stand_in(population, rho)
    nearest = ""
    if aim.kind == "cv" and aim.value:
        n = np.ceil(1 / (aim.value**2 + 1 / len(population.units)) - 1e-9)
        nearest = f" Unverified, the textbook size of a simple random sample is {n:,.0f} if y's standard deviation equals its mean, as for a yes or no that is half yes."
    raise InputError(
        "A plan needs a y, such as last time's values, or a size x that varies. "
        f"This frame has neither.{nearest}"
    )
