"""How many rows to take in each cluster."""

from dataclasses import replace

import numpy as np

from ...designs import TwoStage
from ...estimators import Expansion
from ...populations.clustered import homogeneity
from .formulas import Candidate, Formulas

#: Every take up to this is tried, and then steps of a tenth.
_ALL_UP_TO = 30


def textbook_take(cluster_cost: float, row_cost: float, icc: float) -> float:
    """√((c₁/c₂)(1 − δ)/δ) (Cochran 1977, section 10.6)."""
    return (
        float(np.sqrt(cluster_cost / row_cost * (1 - icc) / icc)) if icc * row_cost > 0 else np.inf
    )


def homogeneity_of(formulas: Formulas, version: int) -> float:
    u = formulas.variable(Expansion(), by_row=True)[version]
    return homogeneity(u, formulas.brief.population.unit_of_row)


def with_take(formulas: Formulas, candidate: Candidate, take: int) -> Candidate:
    if take >= formulas.brief.population.unit_sizes.max():
        return candidate
    return replace(candidate, design=TwoStage(candidate.design, take))


def best_takes(formulas: Formulas, candidate: Candidate) -> list[int]:
    """By formula: the two cheapest, and a smaller one, whose extra clusters may be needed."""
    brief = formulas.brief
    largest, prices = int(brief.population.unit_sizes.max()), {}
    steps = np.ceil(_ALL_UP_TO * 1.1 ** np.arange(120)).astype(int)
    for take in np.unique(np.minimum([*range(2, _ALL_UP_TO), *steps], largest)).tolist():
        tried = with_take(formulas, candidate, take)
        n = formulas.given_size(tried) or formulas.roughly_smallest(tried)
        if n is None or (figures := formulas.figures(tried, n)).problem:
            continue
        if brief.n is None:
            prices[take] = figures.cost
        else:  # at a given number of clusters, the most precision for the money
            prices[take] = figures.load**2 * (1 if brief.budget else figures.cost)
        if prices[take] > 1.5 * min(prices.values()):
            break
    order = sorted(prices, key=prices.__getitem__) or [largest]
    if brief.n is not None and not brief.budget:
        return order[:1]
    return list(dict.fromkeys([*order[:2], *[it for it in order if it <= 0.6 * order[0]][:1]]))
