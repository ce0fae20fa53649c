"""`estimate_from_weights`: intervals from a sample that has weights and no frame."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from survar.findings.diagnose import doubts_about

from ..common.arrays import Floats, group_rows
from ..common.errors import InputError, counted, some, when
from ..common.parameters import Parameter
from ..designs.pps import ReplacementScheme
from ..designs.two_stage import TwoStageLayout
from ..engine.layout import Draws, Layout, Stratum
from ..engine.scheme import Scheme
from ..engine.take import Take, Taken
from ..engine.targets import require_suitable, targets_of
from ..populations.population import Population, finite_numbers, require_same_order
from ..variance import Estimator
from .one_sample import DrawnSample
from .requests import require_point, settings_from

_ONE = 1 + 1e-9


def looks_relative(weights: Floats) -> bool:
    """Design weights are 1/π: none is below 1, and all are 1 only in a census."""
    return bool((weights < 1 / _ONE).any() or (weights < _ONE).all())


def estimate_from_weights(
    y: Any,
    weights: Any,
    estimators: Estimator | Iterable[Estimator],
    *,
    stratum: Any = None,
    cluster: Any = None,
    domain: Any = None,
    denominator: Any = None,
    relative: bool | None = None,
    cluster_pi: Any = None,
    times_drawn: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Like `estimate`, for a sample in list order with weights 1/π and no frame.

    N is not known, so the mean is Hájek's: the total over the sum of the weights. `relative`
    weights serve all but a total; that is assumed if all are 1 or some are less. `cluster_pi` is
    the first stage's π, and `times_drawn` marks a sample drawn with replacement.
    """
    usual: dict[str, Any] = {"seed": 1, "target": "total" if denominator is None else "ratio"}
    settings, given = (
        settings_from(**usual | options),
        {"cluster_pi": cluster_pi, "times": times_drawn},
    )
    require_same_order(y, weights, stratum, cluster, domain, denominator, cluster_pi, times_drawn)
    relative = Parameter("flag", "“relative”", optional=True).checked(relative)
    columns = {name: finite_numbers(it, name) for name, it in given.items() if it is not None}
    sample = Population(y, weights, stratum, cluster, columns=columns, names={"x": "weights"})
    require_suitable(settings.target, sample.require("y", "An estimate"), "y")
    targets = targets_of(settings.target, len(sample), denominator, domain, knows_N=False)
    if relative and settings.target == "total":
        raise InputError("Relative weights give a mean, but no total. Ask for the mean.")
    rows, drawn = placed_by_weights(sample, False if settings.target == "total" else relative)
    require_point(options, [drawn.layout])
    is_strict = isinstance(options.get("point"), str)
    return drawn.table([it.on(rows) for it in targets], estimators, settings, is_strict)


def doubts_without_a_frame(sample: Population, estimator: Estimator) -> tuple[list[str], Estimator]:
    """As `doubts_about`. The sample's x is its weights; "cluster_pi" and "times" are columns."""
    return doubts_about(estimator, placed_by_weights(sample, None)[1].layout)


def placed_by_weights(sample: Population, relative: bool | None) -> tuple[Any, DrawnSample]:
    """With the rows of `sample` behind its own, which repeat for a unit that was drawn twice."""
    weights, is_replaced = sample.require("x", "An estimate"), "times" in sample.columns
    if (absent := weights <= 0).any():
        raise InputError(
            f"Every weight must be above zero, but {counted(absent.sum(), 'is', 'are')} not. Leave those units out."
        )
    relative = looks_relative(weights) and not sample.columns if relative is None else relative
    if relative and "cluster_pi" in sample.columns:
        raise InputError("The clusters' π go with design weights, and not with relative ones.")
    if not (relative or is_replaced) and (light := weights < 1 / _ONE).any():
        raise InputError(
            f"A weight is 1/π, so at least 1, but {counted(light.sum(), 'is', 'are')} smaller "
            f"({some(weights[light], 3)}). Use design weights, or ask for the mean with relative ones."
        )
    notes, rows = list(sample.notes), slice(None)
    if is_replaced:
        notes += when(
            sample.cluster is not None and sample.columns["times"].max() > 1,
            "A cluster that was drawn twice counts as observed whole both times. If each hit had its own take, give each its own label, or this is too small.",
        )
        rows, sample = _each_hit(sample)
    # Relative weights are scaled up until the finite population correction is nothing.
    weights = sample.x * (1e13 / sample.x.min() if relative else 1)
    layout, draws = _laid_out(sample, weights, is_replaced, relative)
    certain, noun = len(layout.certain), "unit" if sample.cluster is None else "cluster"
    why = "a π" if "cluster_pi" in sample.columns else "a weight"
    notes += when(
        relative, "The weights are taken as relative, so there is no finite population correction."
    )
    notes += when(
        certain,
        f"{counted(certain, f'{noun} has', f'{noun}s have')} {why} of 1, which means taken with certainty.",
    )
    return rows, DrawnSample(layout, draws, sample.y, remarks=notes)


def _each_hit(sample: Population) -> tuple[Any, Population]:
    """A unit that was drawn twice becomes two, which share its weight."""
    times = _of_each_unit(sample, "times", "The times drawn")[sample.unit_of_row]
    if (times < 1).any() or (times % 1).any() or times.sum() > 10 * len(sample) + 1000:
        raise InputError("The times drawn must be small whole numbers, from 1.")
    rows = np.repeat(np.arange(len(sample)), times.astype(int))
    hit = np.arange(len(rows)) - np.searchsorted(rows, rows)
    cluster = None if sample.cluster is None else sample.unit_of_row[rows] + len(rows) * hit
    stratum = None if sample.stratum is None else sample.stratum[rows]
    return rows, Population(sample.y[rows], (sample.x / times)[rows], stratum, cluster)


def _of_each_unit(sample: Population, column: str, what: str) -> Floats:
    values = sample.columns[column]
    first = values[sample.first_rows]
    if (differs := ~np.isclose(values, first[sample.unit_of_row], 1e-9, 0)).any():
        clusters = some(pd.unique(sample.cluster[differs]), 3)
        raise InputError(f"{what} must be the same throughout a cluster, but not so in {clusters}.")
    return first


def _laid_out(
    sample: Population, weights: Floats, is_replaced: bool, relative: bool
) -> tuple[Layout, Draws]:
    units, m, unit = sample.units, sample.unit_sizes, sample.unit_of_row
    pi: Floats = m / sample.by_unit(weights)
    M = m
    codes, labels = np.zeros(len(units), int), [None]
    if units.stratum is not None:
        codes, labels = pd.factorize(units.stratum)
    if has_pi := "cluster_pi" in sample.columns:
        if sample.cluster is None:
            raise InputError("The clusters' π need the clusters too.")
        pi = _of_each_unit(sample, "cluster_pi", "The first stage's π")
        if (pi > _ONE).all():  # they count the stratum's clusters, as an fpc does in R
            pi = np.bincount(codes)[codes] / pi
        M = sample.by_unit(weights) * pi
        if (wrong := (pi <= 0) | (pi > _ONE)).any():
            raise InputError(
                f"A cluster's π lies between 0 and 1, but not so for {some(units.ids[wrong], 3)}."
            )
        M = np.where(m * (1 + 1e-6) > M, m, M)
    strata = []
    for label, rows in zip(labels, group_rows(codes), strict=True):
        certain = (pi[rows] * _ONE > 1) & (not is_replaced)
        scheme = (ReplacementScheme if is_replaced else Scheme)(
            pi[rows[~certain]], int((~certain).sum())
        )
        strata.append(Stratum(label, rows[~certain], rows[certain], scheme))
    take = None if sample.cluster is None else Take(sample, M, m, is_known=has_pi or relative)
    layout = Layout(units, strata, m, has_frame=False, take=take)
    picks = [np.arange(stratum.scheme.n)[None] for stratum in layout.strata]
    draws, factors = Draws(picks, layout.rows(picks, 1)), weights * pi[unit]
    if take is None or np.allclose(factors, 1, 1e-9, 0):
        return layout, draws
    taken = Taken.of_one_sample(np.arange(len(sample)), np.argsort(draws.units[0])[unit], factors)
    return TwoStageLayout.of(layout, take), draws._replace(taken=taken)
