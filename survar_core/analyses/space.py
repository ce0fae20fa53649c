"""`population_space`: Stehman and Overton's surfaces over shifted copies of one population."""

from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import Array, Floats, slices
from ..common.errors import InputError, when
from ..common.work import Progress, in_parallel, reporting
from ..designs import Design
from ..estimators.point import check_point
from ..populations.population import Population, finite_numbers
from ..populations.reshaping import standard_scores
from ..variance import Estimator
from .compare import COLUMNS, QUICK_EXACT_UNITS, listed, settings_from
from .space_columns import SurfaceJob

INFEASIBLE = "Outside the feasible space: some x would be zero or negative."


def left_edge(population: Population) -> float:
    """The value of X̄′ at which the smallest x reaches zero."""
    return float(-standard_scores(population.units, "x").min())


def population_space(
    population: Population,
    design: Design,
    estimators: Estimator | Iterable[Estimator],
    x_means: Any = None,
    y_means: Any = None,
    replicates: int = 5000,
    seed: int | None = 1,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each cell and estimator, with the columns of `compare`.

    A cell is the population at unit variances, moved to the means (x_mean, y_mean). Both axes
    default to 41 steps from 0 to 12. `options` are as in `compare`.
    """
    settings = settings_from(seed, replicates=replicates, **options)
    x_means, y_means = _checked_axis(x_means, "x_means"), _checked_axis(y_means, "y_means")
    units = population.units
    units.require("x", "The population space")
    units.require("y", "The population space")
    base = units.replace(x=standard_scores(units, "x"), y=standard_scores(units, "y"), left_out=())
    design = listed(design, Design, "design")[0]
    estimators = listed(estimators, Estimator, "variance estimator")
    is_feasible = x_means + base.x.min() > 1e-12
    rightmost = base.replace(x=base.x + x_means.max(initial=1 - base.x.min()))
    check_point(settings.point, design.layout(rightmost))  # errors come before the slow part
    # The exact variance costs about as much a column as it does a whole comparison.
    quick_units = QUICK_EXACT_UNITS // max(1, is_feasible.sum()) ** 2
    notes = when(
        units is not population,
        "The units are cluster totals, and the design effect is against a simple random sample of clusters.",
    )
    work = SurfaceJob(base, design, estimators, y_means, settings, quick_units, notes)
    with reporting(progress):
        # Columns that go to another process together can still share their random orders.
        groups = [x_means[is_feasible][s] for s in slices(is_feasible.sum(), 5 if executor else 1)]
        done = chain.from_iterable(list(in_parallel(work.columns, groups, executor)))
    columns = [next(done) if feasible else work.empty(INFEASIBLE) for feasible in is_feasible]
    return _table(columns, x_means, y_means, design.label)


def rmse_ratio(table: pd.DataFrame, top: str, bottom: str) -> pd.DataFrame:
    """One estimator's RMSE over another's, in each cell. The two share their samples, so the
    Monte Carlo error, which takes them as independent, is on the high side."""
    a, b = (table[table["estimator"] == label].reset_index(drop=True) for label in (top, bottom))
    share = a["relative_rmse"] / b["relative_rmse"].replace(0, np.nan)
    error = np.hypot(*(t["relative_rmse_mcse"] / t["relative_rmse"] for t in (a, b)))
    return a.assign(rmse_ratio=share, rmse_ratio_mcse=share * error)


def _checked_axis(values: Any, name: str) -> Floats:
    if values is None:
        return np.linspace(0, 12, 41).round(10)
    if not hasattr(values, "__len__") or len(values) == 0:
        raise InputError(f"“{name}” must be a list of at least one number.")
    limits.require_at_most(len(values), limits.SURFACE_SIDE, "cells along each side of a surface")
    return finite_numbers(values, name)


def _table(
    columns: list[list[dict[str, Any]]], x_means: Floats, y_means: Floats, design: str
) -> pd.DataFrame:
    shape = (len(x_means), len(y_means), len(columns[0]))
    table: dict[str, Array] = {
        "x_mean": np.broadcast_to(x_means[:, None, None], shape),
        "y_mean": np.broadcast_to(y_means[None, :, None], shape),
    }
    text = {"design": design, "estimator": "", "note": "", "evaluation": "", "truth": ""}
    for name in COLUMNS:
        table[name] = np.full(
            shape, text.get(name, np.nan), dtype=object if name in text else float
        )
    for i, column in enumerate(columns):
        for k, found in enumerate(column):
            for name, values in found.items():
                table[name][i, :, k] = values
    return pd.DataFrame({name: values.ravel() for name, values in table.items()}, copy=False)
