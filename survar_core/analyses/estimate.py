"""`estimate`: intervals from one sample."""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Array, Floats, Indices
from ..common.errors import InputError, counted, some
from ..common.parameters import listed
from ..common.work import Progress, reporting, stage
from ..designs import Design
from ..designs.base import checked_rows
from ..designs.joint.pairs import code_of
from ..designs.layout import Layout
from ..populations.population import Population, finite_numbers
from ..simulation.settings import Settings
from ..variance import Estimator
from .drawn_sample import DrawnSample
from .estimate_notes import Observed
from .requests import require_point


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
    targets = [Settings.make(**options).target]
    with reporting(progress):
        return estimate_each(population, design, sample, estimators, y, targets, options)[0]


def estimate_each(
    population: Population,
    design: Design,
    sample: Any,
    estimators: Any,
    y: Any,
    targets: list[str],
    options: dict[str, Any],
) -> list[pd.DataFrame]:
    """The table of `estimate` for each target, with the slow work done once."""
    settings, rows = Settings.make(**options), checked_rows(sample, population)
    y = None if y is None else finite_numbers(y, "observed y")
    design, frame = listed(design, Design, "design")[0], _frame(population, rows, y)
    layout = design.layout(frame)
    require_point(options, [layout])
    picks = _picks(layout, _sampled_units(population, rows))
    if y is None:
        values = population.units.require("y", "Without observed values, an estimate")
        y = population.y[population.members(rows)]
    else:
        values = _observed_totals(population, rows, y)
    whole_layout = cache(partial(design.layout, frame))
    rehearsed: dict[Any, Any] = {}

    def table(target: str, values: Floats, N: float) -> pd.DataFrame:
        divisor = N if target == "mean" else 1
        observed = Observed(y, N / divisor, not layout.strata)
        drawn = DrawnSample(
            layout, picks, values, divisor, observed, whole_layout, rehearsed=rehearsed
        )
        with stage():
            return drawn.table(estimators, settings.replace(target=target), options)

    tables = [table(it, values, layout.unit_sizes[layout.reachable].sum()) for it in targets]
    if layout.reachable.all():
        return tables
    factors, assumption = _to_the_whole(design, frame, layout)
    for target, found in zip(targets, tables, strict=True):
        whole = table(target, values * factors, len(population))
        for name in ("estimate", "se", "lower", "upper"):
            found[f"whole_{name}"] = whole[name]
        found["note"] = (found["note"] + f" {assumption}").str.strip()
    return tables


def _to_the_whole(design: Design, frame: Population, layout: Layout) -> tuple[Floats, str]:
    """For each unit, its stratum's size over that of the units that do not refuse."""
    sizes = design.first.selection_sizes(frame.units)
    is_by_size = np.ptp(sizes) > 0
    if not is_by_size:
        sizes = layout.unit_sizes
    elif frame.units.x is not None and frame.units.x.min() > 0:
        sizes = frame.units.x  # and not what a remedy for small π made of it
    factors, strata = np.ones(layout.N), design.first.layout(frame).all_strata
    for stratum in strata:
        rows = np.append(stratum.rows, stratum.certain)
        factors[rows] = sizes[rows].sum() / (sizes[rows] @ layout.reachable[rows])
    like = "the others" + (" of their stratum" if strata[1:] else "")
    return factors, (
        f"The whole population's figures take the refusers to be like {like}"
        f"{', for their size' if is_by_size else ''}; the error does not allow for any difference."
    )


def _sampled_units(population: Population, rows: Indices) -> Indices:
    is_first = population.first_rows[population.unit_of_row[rows]] == rows
    drawn = population.unit_of_row[rows[is_first]]
    if not np.isin(population.unit_of_row[rows], drawn).all():
        raise InputError(
            "The sample holds part of a cluster. Give whole ones, or their first rows."
        )
    return drawn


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


def _observed_totals(population: Population, rows: Indices, y: Floats) -> Array:
    if len(y) != len(rows):
        raise InputError(
            f"The sample has {len(rows):,} rows, but y has {counted(len(y), 'value')}."
        )
    if len(np.unique(rows)) < len(population.members(rows)):
        raise InputError("Observed values are needed for every row of each sampled cluster.")
    by_row = np.zeros(len(population))
    by_row[rows] = y
    if (by_row[rows] != y).any():
        raise InputError("A unit that was drawn twice has two different values of y. Give one.")
    return population.by_unit(by_row)


def _picks(layout: Layout, drawn: Indices) -> list[Indices]:
    """The sample by stratum, once it is known to be one that the design can draw."""
    ids = layout.units.ids
    if len(drawn) != layout.n:
        raise InputError(f"The design draws {layout.n:,} units, but the sample has {len(drawn):,}.")
    units, times = np.unique(drawn, return_counts=True)
    if times.max() > 1 and not layout.with_replacement:
        raise InputError(f"The sample repeats unit {some(ids[units[times > 1]])}.")
    if len(absent := np.setdiff1d(layout.certain, drawn)):
        raise InputError(f"The sample lacks certainty unit {some(ids[absent])}.")
    if (never := ~layout.reachable[drawn]).any():
        raise InputError(f"The design cannot select unit {some(ids[drawn[never]])}.")
    picks = []
    for stratum in layout.strata:
        own = code_of(stratum.rows, layout.N)[drawn]
        own = np.sort(own[own < layout.N])
        if len(own) != stratum.scheme.n:
            raise InputError(
                f"The design draws {len(stratum.certain) + stratum.scheme.n:,} from stratum "
                f"{stratum.label}, but the sample has {len(stratum.certain) + len(own):,}."
            )
        if not stratum.scheme.can_draw(own):
            raise InputError("This design never draws these units together. Check the list order.")
        stratum.among = np.unique(own)
        picks.append(own[None])
    return picks
