"""`compare`: how designs, estimators and intervals perform on one population."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from ..common.parameters import distinct, listed
from ..common.work import Progress, each, report, reporting
from ..designs import Design
from ..engine.adjustment import Adjustment
from ..engine.targets import Target
from ..engine.trial import Trial
from ..populations.population import Population
from ..variance import Estimator
from .requests import LAST_COLUMNS, ordered, require_point, settings_from
from .run import Run, run_of
from .settings import Settings
from .special_cases import Variant, variants

_MEASURED = [
    "true_variance",
    "design_effect",
    "mean_variance",
    "relative_bias",
    "relative_rmse",
    "coverage",
    "mean_width",
    "share_negative",
    "share_undefined",
]
_WITH_ERRORS = [
    *("coverage", "relative_bias", "relative_rmse", "mean_width", "share_negative"),
    *("share_undefined", "design_effect", "true_variance", "mean_variance", "point_bias"),
]
COLUMNS = [
    *("design", "estimator", *_MEASURED, "note", "point_bias"),
    *(f"{name}_mcse" for name in _WITH_ERRORS),
    *("point_mse", "ideal_width", "target", "n", "samples", "evaluation", "truth"),
    *LAST_COLUMNS,
]


def compare(
    population: Population,
    designs: Design | Iterable[Design],
    estimators: Estimator | Iterable[Estimator],
    replicates: int = 5000,
    seed: int | None = 1,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Draw many samples from a known population, and score each method on them.

    Parameters
    ----------
    population : Population
        It needs a y.
    designs : designs.Design, or a list of them
    estimators : variance.Estimator, or a list of them
    replicates : int
        The samples to draw. A one-stage design with few possible samples is evaluated on all of
        them instead.
    seed : int or None
        All methods see the same samples, which are those of `design.draw` at this seed.
    executor : concurrent.futures.Executor, optional
        The default is up to four threads. It does not change the numbers.
    progress : function of the share done, optional
        Raising from it stops the work.
    **options
        `level`, `target`, `denominator`, `domain`, `truth`, and one value or a list for `point`
        and `interval`. A point estimator is a key, an adjustment from `weighting`, or a list of
        adjustments to make in turn. `response` is a `Response`, which leaves some sampled rows
        without an answer; the truth is still the whole population's.

    Returns
    -------
    pandas.DataFrame
        A row for each design, domain, point estimator, variance estimator and interval. A simulated
        measure has its Monte Carlo error in a column ending `_mcse`. A combination that does not
        apply keeps its row, with the reason in `note`.

    Examples
    --------
    >>> counties = sv.example("nc_counties")
    >>> table = sv.compare(counties, sv.designs.SRS(16), sv.variance.Hajek(), interval=["t", "skew"])
    >>> table.coverage.round(2).tolist()
    [0.91, 0.96]
    """
    settings = settings_from(seed, replicates=replicates, **options)
    designs = listed(designs, Design, "design")
    require_point(options, (design.layout(population) for design in designs))
    with reporting(progress):
        return table_of(run_designs(population, designs, estimators, settings, executor, 0))


def table_of(runs: Iterable[Run]) -> pd.DataFrame:
    rows = [row for run in runs for row in run.rows]
    names = dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)])
    return pd.DataFrame(rows, columns=ordered(names))


def run_designs(
    population: Population,
    designs: Any,
    estimators: Any,
    settings: Settings,
    executor: Executor | None = None,
    samples_kept: int = 20_000,
    targets: list[Target] | None = None,
    drawn: dict[Any, Any] | None = None,
) -> list[Run]:
    """A run for each design, domain and point estimator, with enough of its samples for a chart.

    Calls for one design and seed draw their samples only once if they share `drawn`.
    """
    population.require("y", "A comparison")
    designs = listed(designs, Design, "design")
    estimators = listed(estimators, Estimator, "variance estimator")
    targets = targets or settings.targets(population)
    labels = distinct([design.label for design in designs])

    def laid_out(design: Design) -> list[Variant]:
        report()
        layout = design.layout_under(population, settings.response)
        return [Variant("", (), layout), *variants(design, layout, settings.response)]

    # Errors come before the slow part, as far as memory allows.
    ahead = dict(enumerate(map(laid_out, designs[: max(1, 2**21 // len(population))])))
    # At one seed all the designs shuffle the frame alike, so a small frame is shuffled once.
    is_small = executor is None and settings.replicates * len(population.units) <= 2**22
    kept: dict[Any, Any] | None = {} if is_small else None

    def runs_of(place: int) -> list[Run]:
        design, versions = designs[place], ahead.pop(place, None) or laid_out(designs[place])

        def run_one(target: Target, point: Adjustment, variant: Variant) -> Run:
            target = replace(target, response_factors=variant.response_factors)
            trial = Trial(variant.layout, point, estimators, settings.intervals, target)
            own = drawn if variant is versions[0] and executor is None else None
            scores = trial.score(population.y[None], settings, executor, kept=kept, drawn=own)
            return run_of(design, trial, scores)

        def run(asked: tuple[Target, Adjustment]) -> Run:
            own, *others = each(partial(run_one, *asked), versions)
            for row in own.rows:
                row["design"] = labels[place]
            for variant, other in zip(versions[1:], others, strict=True):
                variant.add_columns(own.rows, other.rows)
            return own.first(samples_kept)

        return list(each(run, list(product(targets, settings.points))))

    return [run for runs in each(runs_of, range(len(designs))) for run in runs]
