"""Stehman and Overton (1989): nine base populations, their surfaces, and the five conclusions."""

from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.work import each
from survar_core.designs import RandomSystematicPPS
from survar_core.populations.generators import generate
from survar_core.populations.population import Population
from survar_core.populations.reshaping import correlation, rescale_residuals
from survar_core.verbs.space import population_space

from ..reading.examples import example
from ..studies.study import PAPER_ESTIMATORS

DESIGN = RandomSystematicPPS(16)
STAND_IN = "Stream stand-in"
#: The paper's target correlations. Its streams are not published, so real counties stand in.
FAMILIES = {STAND_IN: (0.5, 0.82, 0.985), "GAMNORM": (0.5, 0.8, 0.95), "BIGAMMA": (0.5, 0.75, 0.95)}
YG_OVERTON, YG_HARTLEY_RAO, HT_OVERTON, HT_HARTLEY_RAO = (e.label for e in PAPER_ESTIMATORS)


def base_populations(seed: int = 1) -> dict[tuple[str, float], Population]:
    def make(family: str, rho: float) -> Population:
        if family == STAND_IN:
            return rescale_residuals(example("nc_counties"), rho=rho)
        made = (generate(family.lower(), N=100, rho=rho, seed=s) for s in count(seed))
        # The paper draws again if a unit would be certain; its correlations are within 0.05.
        return next(
            p for p in made if DESIGN.inclusion(p).max() < 1 and abs(correlation(p) - rho) < 0.05
        )

    return {
        (family, rho): make(family, rho) for family, levels in FAMILIES.items() for rho in levels
    }


def surfaces(
    cells: int = 41, replicates: int = 5000, top: float = 12.0, seed: int = 1
) -> pd.DataFrame:
    axis = np.linspace(0, top, cells)

    def run(item: Any) -> pd.DataFrame:
        (family, rho), population = item
        table = population_space(population, DESIGN, PAPER_ESTIMATORS, axis, axis, replicates, seed)
        return table.assign(family=family, rho=rho)

    return pd.concat(each(run, list(base_populations(seed).items())), ignore_index=True)


def conclusions(table: pd.DataFrame) -> pd.DataFrame:
    """For each base population, the figures that bear on the conclusions of section 7."""
    rows = []
    for (family, rho), part in table.dropna(subset="coverage").groupby(
        ["family", "rho"], sort=False
    ):
        coverage = part.pivot(index=["x_mean", "y_mean"], columns="estimator", values="coverage")
        effect = part.groupby(["x_mean", "y_mean"])["design_effect"].first()
        x, y = (coverage.index.get_level_values(name) for name in ("x_mean", "y_mean"))
        on_diagonal, on_edge = (np.abs(x - y) <= 1) & (x > 4), (x == x.min()) & (y > 4)
        rows.append(
            {
                "family": family,
                "rho": rho,
                "yates_grundy_gap": (coverage[YG_OVERTON] - coverage[YG_HARTLEY_RAO]).abs().mean(),
                "lowest_coverage": coverage.mean().idxmin(),
                "hartley_rao_on_diagonal": coverage[HT_HARTLEY_RAO][on_diagonal].mean(),
                "hartley_rao_off_diagonal": coverage[HT_HARTLEY_RAO][np.abs(x - y) > 4].mean(),
                "overton_on_diagonal": coverage[HT_OVERTON][on_diagonal].mean(),
                "edge_design_effect": effect[on_edge].median(),
                "edge_coverage": coverage[YG_OVERTON][on_edge].mean(),
            }
        )
    return pd.DataFrame(rows)
