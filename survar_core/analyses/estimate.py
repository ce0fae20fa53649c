"""`estimate`: intervals from one sample."""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Array, Floats, Indices, group_rows
from ..common.errors import InputError, counted, some
from ..common.parameters import listed
from ..designs import Design
from ..designs.base import checked_rows
from ..designs.joint.pairs import code_of
from ..designs.layout import Layout, Stratum
from ..designs.scheme import Scheme
from ..populations.population import Population, finite_numbers
from ..simulation.settings import Settings
from ..variance import Estimator
from .drawn_sample import DrawnSample
from .requests import require_point


def estimate(
    population: Population,
    design: Design,
    sample: Any,
    estimators: Estimator | Iterable[Estimator],
    *,
    y: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each combination of methods, from the rows `sample`, with `y` observed on them.

    `options` are as in `compare`. A calibrated interval uses the frame's proxy, or else the
    frame's own y where `y` is given, or else x.
    """
    settings, rows = Settings.make(**options), checked_rows(sample, population)
    design, frame = listed(design, Design, "design")[0], _frame(population, rows, y)
    layout = design.layout(frame)
    require_point(options, [layout])
    is_first = population.first_rows[population.unit_of_row[rows]] == rows
    drawn = population.unit_of_row[rows[is_first]]
    if not np.isin(population.unit_of_row[rows], drawn).all():
        raise InputError(
            "The sample holds part of a cluster. Give whole ones, or their first rows."
        )
    picks = _picks(layout, drawn)
    if y is None:
        values = population.units.require("y", "Without observed values, an estimate")
    else:
        values = _observed_totals(population, rows, finite_numbers(y, "observed y"))
    size = layout.unit_sizes[layout.reachable].sum() if settings.target == "mean" else 1
    # A rehearsal draws other samples, so it needs a layout that is not narrowed to this one.
    drawn_sample = DrawnSample(layout, picks, values, size, cache(partial(design.layout, frame)))
    return drawn_sample.table(estimators, settings, options)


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
    return np.bincount(population.unit_of_row, by_row)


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


def estimate_from_weights(
    y: Any,
    weights: Any,
    estimators: Estimator | Iterable[Estimator],
    *,
    stratum: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Like `estimate`, for a sample in list order with weights 1/π and no frame.

    N is not known, so the mean is Hájek's: the total over the sum of the weights.
    """
    settings = Settings.make(**options)
    sample = Population(y=y, x=weights, stratum=stratum, names={"x": "weights"})
    sample.require("y", "An estimate")
    if (light := sample.require("x", "An estimate") < 1 - 1e-9).any():
        raise InputError(
            f"A weight is 1/π, so at least 1, but {counted(light.sum(), 'is', 'are')} smaller "
            f"({some(sample.x[light], 3)}). Use design weights, not rescaled ones."
        )
    codes, labels = (
        (np.zeros(len(sample), int), [None]) if stratum is None else pd.factorize(sample.stratum)
    )
    strata = []
    for label, rows in zip(labels, group_rows(codes), strict=True):
        certain = sample.x[rows] < 1 + 1e-9
        scheme = Scheme(1 / sample.x[rows[~certain]], int((~certain).sum()))
        strata.append(Stratum(label, rows[~certain], rows[certain], scheme))
    layout = Layout(sample, strata, np.ones(len(sample)), has_frame=False)
    require_point(options, [layout])
    picks = [np.arange(stratum.scheme.n)[None] for stratum in layout.strata]
    size = float(sample.x.sum()) if settings.target == "mean" else 1
    mean = sample.y @ sample.x / size if settings.target == "mean" else 0.0
    drawn_sample = DrawnSample(layout, picks, sample.y - mean, size, lambda: layout, mean * size)
    return drawn_sample.table(estimators, settings, options)
