"""A two-stage design taken apart: what each stage adds to the variance, at several subsample sizes."""

import numpy as np
import pandas as pd

from survar_core.common.arrays import ratio
from survar_core.common.work import each
from survar_core.designs import TwoStage
from survar_core.engine.simulation import srs_variance
from survar_core.populations.clustered import homogeneity
from survar_core.populations.population import Population
from survar_core.verbs.settings import Settings
from survar_core.weighting.point_estimators import Expansion

from .approximation import EXACT_UNITS, linearised, quick_variance


def by_stage(population: Population, design: TwoStage, settings: Settings) -> pd.DataFrame:
    """Returns a row for each subsample size `take`, with the sample size `rows`, its `design_effect`,
    its effective sample size `worth`, and the first stage's share of the variance, `first_share`."""
    population.require("y", "The variance of each stage")
    settings, first = settings.replace(domain=None), design.design.first.layout(population)
    target, point = settings.targets(population)[0], settings.points[0]
    u = linearised(population, point, population.y[None], target, by_row=True)
    plain = linearised(population, Expansion(), population.y[None], target, by_row=True)[0]
    between, is_exact = quick_variance(
        first, population.by_unit(u), 3 * EXACT_UNITS, simulates=True
    )
    most = min(max(3 * design.take, 30), population.unit_sizes.max())
    takes = np.unique([*np.linspace(1, most, 30).round().astype(int), design.take])

    def at(take: int) -> dict[str, float]:
        layout = design.first.replace(take=take).layout(population)
        V, rows = float((between + layout.variance_within(u))[0]), layout.expected_rows
        effect = float(ratio(V, srs_variance(plain, rows)))
        worth = len(plain) / (1 + ratio(V, len(plain) * plain.var(ddof=1)))
        shares = {"first_share": float(ratio(between[0], V)), "design_effect": effect}
        return {"take": take, "rows": rows, "worth": float(worth)} | shares

    return pd.DataFrame(each(at, takes.tolist())).assign(
        icc=homogeneity(plain, population.unit_of_row),
        is_exact=is_exact and point.keeps_weights and target.r is None,
    )
