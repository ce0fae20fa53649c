"""`plan`: the cheapest survey whose interval is as narrow as asked, and covers."""

import warnings
from collections.abc import Iterable, Mapping, Set
from concurrent.futures import Executor
from typing import Any

from survar_core.common.errors import InputError
from survar_core.common.parameters import is_list, listed
from survar_core.common.work import Progress, reporting
from survar_core.designs import Design
from survar_core.populations.clustered import Guess
from survar_core.populations.population import Population
from survar_core.variance import Estimator
from survar_core.verbs.requests import settings_from

from ..reading.history import History
from ..reading.scatter import from_a_column, with_scatter
from ..reading.stand_ins import DOMAIN, with_stand_in_rows
from .advice import Plan
from .choosing import advise
from .planner import Planner
from .request import Request
from .simple_size import SimpleGuess
from .specification import Costs
from .textbook import TextbookSize

Wanted = float | Mapping[str, float] | None


def plan(
    population: Population | None,
    *,
    cv: Wanted = None,
    margin: Wanted = None,
    relative_margin: Wanted = None,
    n: int | None = None,
    budget: float | None = None,
    designs: Design | Iterable[Design] = (),
    estimators: Estimator | Iterable[Estimator] = (),
    only: bool = False,
    response_rate: float = 1.0,
    cost: str | None = None,
    cluster_cost: float | None = None,
    row_cost: float | None = None,
    domains: Iterable[Any] = (),
    history: str | Iterable[str] = (),
    sizes: str | Iterable[str] = (),
    scatter: float | str | None = None,
    rho: float = 0.8,
    guess: Mapping[str, float] | None = None,
    N: int | None = None,
    design_effect: float | None = None,
    replicates: int = 5000,
    seed: int | None = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Any:
    """The cheapest survey whose interval is as narrow as asked, and covers at its level.

    Parameters
    ----------
    population : Population or None
        With None, the size comes from the textbook's formula and a `guess`.
    cv, margin, relative_margin : float, or a mapping from column to float
        The precision. Give one of these, or else `n` or `budget` for the most precise at that size.
    designs, estimators, only
        Your own methods join the candidates, or with `only` replace them.
    response_rate : float
        Only divides the sample size by this rate. To have nonresponse simulated, give `response`.
    cost : str, optional
        A column with each unit's cost.
    cluster_cost, row_cost : float, optional
        With the first, the subsample size in each cluster is chosen too.
    domains : list, optional
        The values of `domain` that need the precision. The default is all of them.
    history : list of columns, optional
        Earlier rounds of y, oldest first. The sample is sized on the last step, with a safety
        margin, and drawn with the latest round as the size. Two of them allow a backtest.
    sizes : list of columns, optional
        Other columns to try as the size.
    scatter : float or str, optional
        A frame without y gets a stand-in whose y/x has this CV. A column with a pilot's values of
        y, and blanks elsewhere, estimates it.
    rho : float
        Without a scatter, the stand-in has this correlation with x.
    guess : mapping, optional
        Says that the frame is a list of clusters. It has `icc`, and `prevalence` or `mean` and `cv`.
        Without a frame or clusters it has `prevalence`, or `sd`, or `mean` and `cv`.
    N, design_effect : optional
        For the size of a simple random sample, without a frame.
    replicates, seed, executor, progress, **options
        As in `compare`. `point` and `interval` limit what is tried. With `response`, n and the
        costs count every unit that is contacted, and the advice names the adjustment to make.

    Returns
    -------
    Plan
        It has `sentence`, `notes`, `qualifies`, `n`, `design`, `estimator`, `options`, `table`,
        and the `frame` to draw from.

    Examples
    --------
    >>> advice = sv.plan(sv.example("nc_counties"), cv=0.1)
    >>> advice.design.label
    'Randomized systematic PPS (n = 15)'
    >>> sv.plan(sv.example("nc_counties"), cv=0.1, history=["sids_1974"]).frame.name("x")
    'births_1979'
    >>> sv.plan(None, margin=0.03, guess={"prevalence": 0.5}).n
    1068
    """
    wanted = {"cv": cv, "margin": margin, "relative_margin": relative_margin}
    request = Request(
        wanted, n, budget, response_rate, Costs(cost, cluster_cost, row_cost), domains
    )
    history, sizes = _columns(history, "history"), _columns(sizes, "sizes")
    if not isinstance(guess, Mapping | None):
        raise InputError('A guess is a mapping, such as {"prevalence": 0.3, "icc": 0.1}.')
    if population is None:
        if history or sizes or scatter is not None:
            raise InputError("A history, sizes and a scatter all need a frame.")
        known = {"N": N, "design_effect": design_effect}
        known = {name: it for name, it in known.items() if it is not None}
        return _without_a_frame(request, dict(guess or {}), known, seed, options)
    if N is not None or design_effect is not None:
        raise InputError("N and design_effect are for a plan without a frame. A frame gives both.")
    if guess is not None:
        if history or sizes or scatter is not None:
            raise InputError("A list of clusters with a guess takes no history, sizes or scatter.")
        guessed = Guess.make(**guess)
        population = with_stand_in_rows(population, guessed)
        usual = {"target": guessed.target}
        options = usual | ({"domain": DOMAIN} if guessed.domain_share else {}) | options
    if scatter is not None:
        population = _with_scatter(population, scatter, rho, bool(history))
    rounds = History(population, history)
    options = {"seed": seed, "replicates": replicates} | options
    brief = request.brief(rounds, sizes, rho=rho, **options)
    own = _some(designs, Design, "design"), _some(estimators, Estimator, "variance estimator")
    for doubt in rounds.doubts():
        warnings.warn(doubt, stacklevel=2)
    with reporting(progress):
        advice, spec = advise(Planner(*own, only, executor), brief)
    return Plan(**vars(advice), spec=spec)


def _without_a_frame(
    request: Request,
    guess: dict[str, Any],
    known: dict[str, Any],
    seed: int | None,
    options: dict[str, Any],
) -> TextbookSize:
    settings = settings_from(seed, **options)
    if settings.response is not None:
        raise InputError(
            "Without a frame, nonresponse cannot be simulated. Give response_rate instead."
        )
    has_clusters = request.costs.cluster is not None or bool(guess.get("icc"))
    is_open = not has_clusters and set(guess) <= {"domain_share", "icc"}
    if is_open and options.get("target", "proportion") == "proportion":
        guess |= {"prevalence": 0.5}
    target = "mean" if guess.get("prevalence") is None else "proportion"
    if settings.domain or options.get("target", target) != target:
        raise InputError(
            "Without a frame, a plan is for a proportion, from a guessed prevalence, or else a mean. "
            "Give a domain as the guess's domain_share."
        )
    if not has_clusters:
        guess.pop("icc", None)
        return request.simple(SimpleGuess.make(**guess | known), settings.level)
    if known:
        raise InputError(
            "N and design_effect are for a simple random sample. With clusters, the design effect follows from the icc, in a large population."
        )
    return request.textbook(Guess.make(**guess), settings.level)


def _columns(given: Any, argument: str) -> tuple[str, ...]:
    names = tuple(given) if is_list(given) else () if given is None else (given,)
    if isinstance(given, Set) or not all(isinstance(it, str) for it in names):
        raise InputError(f'`{argument}` is a list of the names of columns, such as ["acres82"].')
    return names


def _with_scatter(
    population: Population, scatter: float | str, rho: float, has_history: bool
) -> Population:
    if population.y is not None or has_history:
        raise InputError(
            "A scatter makes a stand-in y, and this frame has real values to plan on. Leave out one or the other."
        )
    if rho != 0.8:
        raise InputError("Give a stand-in's scatter or its rho, and not both.")
    if not isinstance(scatter, str):
        return with_scatter(population, scatter)
    pilot = from_a_column(population, scatter)
    stand_in = with_scatter(population, float(f"{pilot.scatter:.2g}"))
    return stand_in.replace(y=pilot.ratio * stand_in.y)


def _some(methods: Any, kind: type, what: str) -> list[Any]:
    found = list(methods) if isinstance(methods, Iterable) else [methods]
    return listed(found, kind, what) if found else []
