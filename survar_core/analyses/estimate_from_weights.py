"""`estimate_from_weights`: intervals from a sample that has weights and no frame."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats, group_rows
from ..common.errors import InputError, counted, some, when
from ..designs.layout import Layout, Stratum
from ..designs.scheme import Scheme
from ..populations.population import Population
from ..simulation.settings import Settings
from ..variance import Estimator
from .diagnose import doubts_about
from .drawn_sample import DrawnSample
from .estimate_notes import Observed
from .requests import require_point


def looks_relative(weights: Floats) -> bool:
    """Design weights are 1/π: none is below 1, and all are 1 only in a census."""
    return bool((weights < 1 - 1e-9).any() or (weights < 1 + 1e-9).all())


def estimate_from_weights(
    y: Any,
    weights: Any,
    estimators: Estimator | Iterable[Estimator],
    *,
    stratum: Any = None,
    relative: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Like `estimate`, for a sample in list order with weights 1/π and no frame.

    N is not known, so the mean is Hájek's: the total over the sum of the weights. `relative`
    weights serve a mean only; that is assumed of a mean's if all are 1 or some are less.
    """
    settings = Settings.make(**options)
    sample = Population(y=y, x=weights, stratum=stratum, names={"x": "weights"})
    y, weights = sample.require("y", "An estimate"), sample.require("x", "An estimate")
    is_mean = settings.target == "mean"
    relative = is_mean and looks_relative(weights) if relative is None else relative
    _check(weights, relative, is_mean)
    weights = _unlimited(weights) if relative else weights
    layout = _layout(sample, weights)
    require_point(options, [layout])
    picks = [np.arange(stratum.scheme.n)[None] for stratum in layout.strata]
    N, mean = float(weights.sum()), y @ weights / weights.sum() if is_mean else 0.0
    remarks = [
        *when(
            relative,
            "The weights are taken as relative, so there is no finite population correction.",
        ),
        *when(
            len(layout.certain),
            f"{counted(len(layout.certain), 'unit has', 'units have')} a weight of 1, which means taken with certainty.",
        ),
    ]
    divisor = N if is_mean else 1
    observed = Observed(y, N / divisor, not layout.strata)
    drawn = DrawnSample(
        layout, picks, y - mean, divisor, observed, lambda: layout, mean * N, remarks
    )
    return drawn.table(estimators, settings, options)


def doubts_without_a_frame(sample: Population, estimator: Estimator) -> tuple[list[str], Estimator]:
    """As `doubts_about`, for a sample whose x is its weights."""
    return doubts_about(
        estimator, _layout(sample, _unlimited(sample.x) if looks_relative(sample.x) else sample.x)
    )


def _unlimited(weights: Floats) -> Floats:
    """Relative weights, scaled up until the finite population correction is nothing."""
    return weights * (1e13 / weights.min())


def _check(weights: Floats, relative: bool, is_mean: bool) -> None:
    if (absent := weights <= 0).any():
        raise InputError(
            f"Every weight must be above zero, but {counted(absent.sum(), 'is', 'are')} not. Leave those units out."
        )
    if relative and not is_mean:
        raise InputError("Relative weights give a mean, but no total. Ask for the mean.")
    if not relative and (light := weights < 1 - 1e-9).any():
        raise InputError(
            f"A weight is 1/π, so at least 1, but {counted(light.sum(), 'is', 'are')} smaller "
            f"({some(weights[light], 3)}). Use design weights, or ask for the mean with relative ones."
        )


def _layout(sample: Population, weights: Floats) -> Layout:
    codes, labels = np.zeros(len(sample), int), [None]
    if sample.stratum is not None:
        codes, labels = pd.factorize(sample.stratum)
    strata = []
    for label, rows in zip(labels, group_rows(codes), strict=True):
        certain = weights[rows] < 1 + 1e-9
        scheme = Scheme(1 / weights[rows[~certain]], int((~certain).sum()))
        strata.append(Stratum(label, rows[~certain], rows[certain], scheme))
    return Layout(sample, strata, np.ones(len(sample)), has_frame=False)
