"""`population_space`: Stehman and Overton's surfaces over shifted copies of one population."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..common import limits, work
from ..common.arrays import Array, Floats
from ..common.errors import InputError, when
from ..common.parameters import is_list, listed
from ..common.work import Progress, each, in_parallel, reporting
from ..designs import Design
from ..designs.shared_shuffles import can_share
from ..engine.layout import Layout
from ..engine.simulation import QUICK_EXACT_UNITS
from ..populations.population import Population, finite_numbers
from ..populations.reshaping import shifted
from ..variance import Estimator
from .compare import COLUMNS
from .requests import require_point, require_rows, settings_from
from .settings import Settings
from .space_cells import Cells
from .space_columns import SurfaceJob

_SAME_UP_A_COLUMN = ("design", "estimator", "point", "interval", "evaluation", "truth")
#: A group holds all its columns' samples, at two bytes for each unit drawn.
_PICKS_AT_ONCE = 20_000_000
INFEASIBLE = "Outside the feasible space, some sizes x would be zero or negative."
WITHOUT_THE_TAKE = (
    "The map is of the first stage alone, as if each sampled cluster were observed whole."
)


def why_no_map(settings: Settings) -> str | None:
    if settings.response is not None or any(it.needs_rows for it in settings.points):
        return "The map shifts x and y alone, so it has no nonresponse, and no weighting on other columns."
    if settings.target == "proportion":
        return "The map shifts y, which is then no longer 0 or 1, so it has no proportions."
    if settings.is_quantile:
        return f"The map is made from totals, so it has no {settings.noun}."
    if settings.target == "ratio" or settings.domain is not None:
        return "The map shifts x and y alone, so it has no domains, and no ratio to a third column."
    return None


def population_space(
    population: Population,
    design: Design,
    estimators: Estimator | Iterable[Estimator],
    x_means: Any = None,
    y_means: Any = None,
    replicates: int = 5000,
    seed: int | None = 1,
    *,
    rho: Any = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Returns a comparison in each cell of the population space, which `shifted` describes.

    Parameters
    ----------
    population : Population
        It needs an x and a y.
    design : designs.Design
    estimators, replicates, seed, executor, progress, **options
        As in `compare`.
    x_means, y_means : list of float, optional
        The two axes. Each defaults to 41 steps from 0 to 12.
    rho : float, or a list of them, optional
        There is a map at each of these correlations.

    Returns
    -------
    pandas.DataFrame
        A row for each cell and combination of methods: `x_mean`, `y_mean` and `compare`'s columns.

    Examples
    --------
    >>> pps, hajek = sv.designs.RandomSystematicPPS(16), sv.variance.Hajek()
    >>> len(sv.population_space(sv.example("nc_counties"), pps, hajek, [2, 7], [2, 5, 7]))
    6
    """
    settings = settings_from(seed, replicates=replicates, **options)
    x_means, y_means = _checked_axis(x_means, "x_means"), _checked_axis(y_means, "y_means")
    space = Space(population, design, estimators, settings, x_means, rho, executor)
    require_rows(len(x_means) * len(space.cells(y_means)) * len(space.estimators), settings)
    require_point(options, [space.layout])
    with reporting(progress):
        return space.table(x_means, y_means)


class Space:
    """A surface that can be simulated in parts, each with the numbers that it has in the whole."""

    def __init__(
        self,
        population: Population,
        design: Design,
        estimators: Estimator | Iterable[Estimator],
        settings: Settings,
        x_means: Floats,
        rho: Any = None,
        executor: Executor | None = None,
    ) -> None:
        if reason := why_no_map(settings):
            raise InputError(f"{reason} Map the total or the mean.")
        units = population.units
        units.require("x", "The population space")
        units.require("y", "The population space")
        self.base = base = shifted(units, 0, 0).replace(left_out=())
        whole_design = listed(design, Design, "design")[0]
        self.design, self.settings, self.executor = whole_design.first_stage, settings, executor
        self.estimators = listed(estimators, Estimator, "variance estimator")
        self.rhos = None if rho is None else _checked_axis(rho if is_list(rho) else [rho], "rho")
        if self.rhos is not None and self.rhos.min() < 0 < self.rhos.max():
            raise InputError("The correlations of one call must share a sign.")
        _ = self.cells(np.zeros(1)).centred  # errors come before the slow part
        self.x_means = x_means
        self.layout = self.design.layout(
            base.replace(x=base.x + x_means.max(initial=1 - base.x.min()))
        )
        # The exact variance costs about as much a column as it does a whole comparison.
        self.quick_units = QUICK_EXACT_UNITS // max(1, self.is_feasible(x_means).sum()) ** 2
        self.notes = when(
            units is not population,
            "The units are cluster totals, and the design effect is against a simple random sample of clusters.",
        )
        self.notes += when(self.design is not whole_design, WITHOUT_THE_TAKE)
        self.kept: dict[Any, Any] = {}

    def cells(self, y_means: Floats) -> Cells:
        return Cells(self.base, y_means, self.rhos)

    def is_feasible(self, x_means: Floats) -> Array:
        return x_means + self.base.x.min() > 1e-12

    def table(self, x_means: Floats, y_means: Floats) -> pd.DataFrame:
        cells, is_feasible = self.cells(y_means), self.is_feasible(x_means)
        methods = self.design, self.estimators, self.settings
        job = SurfaceJob(cells, *methods, self.quick_units, self.notes, self.kept)
        groups = _in_groups(job, x_means[is_feasible], self.layout, self.executor)
        done = chain.from_iterable(list(groups))
        columns = [next(done) if feasible else job.empty(INFEASIBLE) for feasible in is_feasible]
        table = _table(columns, x_means, cells.shifts, self.design.label)
        if self.rhos is not None:
            table["rho"] = np.tile(
                np.repeat(self.rhos, len(y_means) * len(columns[0])), len(x_means)
            )
        table["unsound"] = table.pop("unsound") == 1  # after `rho`, which has a released position
        return table


def _in_groups(
    job: SurfaceJob, x_means: Floats, layout: Layout, executor: Executor | None
) -> Iterator[list[list[dict[str, Any]]]]:
    """The columns, in groups that share their random orders even in another process."""
    if not can_share(layout):
        tasks = work.THREADS * -(-len(x_means) // (6 * work.THREADS)) if executor else len(x_means)
        groups = [it for it in np.array_split(x_means, max(tasks, 1)) if len(it)]
        return in_parallel(job.columns, groups, executor)
    job.kept, fair_share = None, -(-len(x_means) // work.THREADS)
    most = _PICKS_AT_ONCE // (job.settings.replicates * layout.n)
    groups = _by_shuffle(job, x_means, min(most, fair_share) if executor else most)
    if executor or all(len(group) <= fair_share for group in groups):
        return in_parallel(job.columns, groups, executor)
    # The threads work through a long group together, since each part of it would shuffle again.
    return each(partial(job.columns, mapped=in_parallel), groups)


def _by_shuffle(job: SurfaceJob, x_means: Floats, most: int) -> list[Floats]:
    """Neighbours with as many certainty units shuffle alike."""
    certain = [len(getattr(job.layout(x), "certain", ())) for x in x_means]
    runs = np.split(x_means, np.flatnonzero(np.diff(certain)) + 1)
    return [
        it for run in runs if len(run) for it in np.array_split(run, -(-len(run) // max(most, 1)))
    ]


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
    shape, rows = (len(x_means), len(y_means), len(columns[0])), list(chain(*columns))
    table: dict[str, Any] = {
        "x_mean": np.broadcast_to(x_means[:, None, None], shape).ravel(),
        "y_mean": np.broadcast_to(y_means[None, :, None], shape).ravel(),
    }
    row_of_cell = np.broadcast_to(np.arange(len(rows)).reshape(shape[0], 1, -1), shape).ravel()
    for name in [*COLUMNS, "unsound"]:
        if name in _SAME_UP_A_COLUMN:  # converting text cell by cell is slow
            texts = [row.get(name, design if name == "design" else "") for row in rows]
            table[name] = pd.array(texts, dtype="str").take(row_of_cell)
            continue
        values = np.full((len(rows), len(y_means)), np.nan, object if name == "note" else float)
        for place, row in enumerate(rows):
            if name in row:
                values[place] = row[name]
        table[name] = values.reshape(shape[0], shape[2], -1).swapaxes(1, 2).ravel()
    return pd.DataFrame(table)
