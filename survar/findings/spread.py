"""How evenly a sample is spread over the map."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from survar_core.common.arrays import Floats, Indices
from survar_core.common.randomness import Purpose, stream
from survar_core.designs import SRS, Design, Stratified
from survar_core.designs.spatial.base import COORDINATES, Balanced
from survar_core.engine.layout import Layout

#: More distinct places than this are seldom at one distance from a unit, even on a grid.
_MOST_TIED = 8
SAMPLES_AVERAGED = 20


def balanced_part(design: Design) -> Balanced | None:
    """Returns the spatial or cube design that draws the units, within strata or without."""
    first = design.first_stage
    inner = first.inner if isinstance(first, Stratified) else first
    return inner if isinstance(inner, Balanced) else None


def is_spread(design: Design) -> bool:
    return (part := balanced_part(design)) is not None and COORDINATES in part.needs


def spatial_balance(points: Floats, pi: Floats, sampled: Indices) -> float:
    """Returns the mean of (δ − 1)², where δ is the sum of π over the units that are nearest to a
    sampled unit (Stevens and Olsen 2004). A unit with several nearest shares its π among them."""
    places, counts = np.unique(points[sampled], axis=0, return_counts=True)
    distance, nearest = KDTree(places).query(points, range(1, min(_MOST_TIED, len(places)) + 1))
    is_nearest = distance <= distance[:, :1] * (1 + 1e-9)
    shares = is_nearest * (pi / (is_nearest * counts[nearest]).sum(axis=1))[:, None]
    delta = np.bincount(nearest.ravel(), shares.ravel(), len(places))
    return float(np.average((delta - 1) ** 2, weights=counts))


class Spread(NamedTuple):
    sampled: Indices
    balance: float
    #: Over `SAMPLES_AVERAGED` samples. It is NaN where the frame is too large for that to be quick.
    mean_balance: float


def beside_simple_random(layout: Layout, seed: int) -> tuple[Spread, Spread]:
    """Returns one sample of this design, and a simple random sample of the same size."""
    points, rng = layout.units.require_points("A map"), stream(seed, Purpose.SAMPLES)

    def spread(of: Layout) -> Spread:
        samples = of.draw(rng, SAMPLES_AVERAGED if layout.N <= 3000 else 1)
        balances = [spatial_balance(points, of.pi, it) for it in samples]
        return Spread(samples[0], balances[0], float(np.mean(balances)) if balances[1:] else np.nan)

    return spread(layout), spread(SRS(min(layout.n, layout.N)).layout(layout.units))


def most_on_one_point(points: Floats) -> int:
    return int(pd.Series(points[:, 0] + 1j * points[:, 1]).value_counts().iloc[0])
