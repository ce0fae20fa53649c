"""`estimate`: intervals from one sample."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Indices
from ..common.errors import InputError, counted
from ..common.parameters import listed
from ..common.work import Progress, reporting, stage
from ..designs import Design
from ..engine.layout import Layout
from ..engine.targets import Target, require_suitable, targets_in
from ..populations.population import Population, finite_numbers
from ..variance import Estimator
from .one_sample import DrawnSample
from .placing import draws_of
from .requests import require_point, settings_from
from .settings import Settings


def estimate(
    population: Population,
    design: Design,
    sample: Any,
    estimators: Estimator | Iterable[Estimator],
    *,
    y: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each combination of methods, from the rows `sample`, with `y` observed on them.

    `options` are as in `compare`. A calibrated interval uses the frame's proxy, or else the
    frame's own y where `y` is given, or else x. After refusals, the columns `whole_…` are for the
    whole population.
    """
    settings, design = settings_from(**{"seed": 1} | options), listed(design, Design, "design")[0]
    with reporting(progress):
        drawn = on_the_frame(population, design, sample, y)
        require_suitable(settings.target, drawn.y, population.name("y") if y is None else "y")
        targets = targets_in(population, settings.target, settings.denominator, settings.domain)
        require_point(options, [drawn.layout])
        is_strict = isinstance(options.get("point"), str)
        return with_the_whole(drawn, design, targets, estimators, settings, is_strict)


def on_the_frame(population: Population, design: Design, sample: Any, y: Any) -> DrawnSample:
    """The sample, checked against its design."""
    rows = design.rows_of(sample, population)
    if y is not None and np.ndim(y) == 1 and len(rows) < len(y) == np.size(sample):
        y = np.asarray(y)[np.ravel(sample) >= 0]  # it has places for the fillers too
    y = None if y is None else finite_numbers(y, "observed y")
    frame = _frame(population, rows, y)
    layout = design.layout(frame)
    draws = draws_of(layout, design, rows)
    seen = rows if layout.is_two_stage else population.members(rows)
    if y is None:
        by_row: Floats = np.zeros(len(population))
        by_row[seen] = population.require("y", "Without observed values, an estimate")[seen]
    else:
        by_row = _by_row(len(population), rows, seen, y)
    N = layout.unit_sizes[layout.reachable].sum()
    return DrawnSample(layout, draws, by_row, cache(partial(design.layout, frame)), N=N)


def with_the_whole(
    drawn: DrawnSample,
    design: Design,
    targets: list[Target],
    estimators: Any,
    settings: Settings,
    is_strict: bool = False,
) -> pd.DataFrame:
    """Its table; after refusals, with the whole population's figures too."""
    with stage():
        table = drawn.table(targets, estimators, settings, is_strict)
    if drawn.layout.reachable.all():
        return table
    factors, assumption = _to_the_whole(design.first_stage, drawn.layout)
    factors = factors[drawn.unit_of_row]
    targets = [it if it.r is None else replace(it, r=it.r * factors) for it in targets]
    raised = replace(drawn, y=drawn.y * factors, N=drawn.layout.unit_sizes.sum())
    whole = raised.table(targets, estimators, settings)
    columns = {f"whole_{name}": whole[name] for name in ("estimate", "se", "lower", "upper")}
    return table.assign(**columns, note=(table["note"] + f" {assumption}").str.strip())


def _to_the_whole(design: Design, layout: Layout) -> tuple[Floats, str]:
    """For each unit, its stratum's size over that of the units that do not refuse."""
    sizes = design.first.selection_sizes(layout.units)
    is_by_size = np.ptp(sizes) > 0
    if not is_by_size:
        sizes = layout.unit_sizes
    elif layout.units.x is not None and layout.units.x.min() > 0:
        sizes = layout.units.x  # and not what a remedy for small π made of it
    factors, strata = np.ones(layout.N), design.first.layout(layout.units).all_strata
    for stratum in strata:
        rows = np.append(stratum.rows, stratum.certain)
        factors[rows] = sizes[rows].sum() / (sizes[rows] @ layout.reachable[rows])
    like = "the others" + (" of their stratum" if strata[1:] else "")
    return factors, (
        f"The whole population's figures take the refusers to be like {like}"
        f"{', for their size' if is_by_size else ''}; the error does not allow for any difference."
    )


def _frame(population: Population, rows: Indices, y: Any) -> Population:
    """Without its y. After fieldwork that is an old value, and a proxy for the new."""
    proxy, names = population.proxy, dict(population.names)
    if (
        proxy is None
        and y is not None
        and population.y is not None
        and not population.y_is_stand_in
    ):
        proxy, names["proxy"] = population.y, population.name("y")
        if np.array_equal(y, proxy[rows]):  # a demonstration, which a real survey could not copy
            names["proxy"] += ", which is the observed y itself"
    return population.replace(y=None, proxy=proxy, names=names, y_is_stand_in=False)


def _by_row(N: int, rows: Indices, seen: Indices, y: Floats) -> Floats:
    if len(y) != len(rows):
        raise InputError(
            f"The sample has {len(rows):,} rows, but y has {counted(len(y), 'value')}."
        )
    if not np.isin(seen, rows).all():
        raise InputError("Observed values are needed for every row of each sampled cluster.")
    by_row = np.zeros(N)
    by_row[rows] = y
    if (by_row[rows] != y).any():
        raise InputError("A unit that was drawn twice has two different values of y. Give one.")
    return by_row
