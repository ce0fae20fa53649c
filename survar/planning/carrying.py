"""A design that was sized on the last step, carried to the frame that the next sample is drawn from."""

from typing import Any

import numpy as np

from survar_core.common.arrays import Floats, Indices
from survar_core.common.errors import InputError
from survar_core.designs import Design, Stratified
from survar_core.designs.pps import PPS
from survar_core.designs.strata import whole_shares
from survar_core.engine.layout import Layout
from survar_core.populations.population import Population

from .boundaries import round_between

#: A unit of size zero keeps at least this share of the average inclusion probability.
FAIR_SHARE = 0.25


def carried(design: Design, old: Population, new: Population, least_share: float = 0) -> Design:
    """Returns the design for the units' new sizes. `least_share` is as in `Candidate`."""
    first = design.first_stage
    if old.x is None or np.array_equal(old.x, new.x):
        return design
    if isinstance(first, PPS) and first.shift:
        shift = first.shift * np.abs(new.x).mean() / np.abs(old.x).mean()
        first = first.replace(shift=float(f"{shift:.2g}"))
    elif isinstance(first, Stratified):
        first = _cut_again(first, old, new, least_share)
    return design.with_first_stage(first)


def _cut_again(design: Stratified, old: Population, new: Population, share: float) -> Stratified:
    """The strata hold as many units as before, as far as ties allow, and keep their sampling fractions."""
    sizes, boundaries = new.x[new.by_size], []
    was_zero, is_zero = np.sum(old.x <= 0), np.sum(new.x <= 0)
    for count in np.searchsorted(old.x[old.by_size], design.boundaries, side="right"):
        count = is_zero if count == was_zero and is_zero else count  # zeros keep their own stratum
        above = sizes[sizes > sizes[count - 1]]
        if not len(above):
            raise InputError("Its strata cannot be cut again from the latest sizes.")
        boundaries.append(round_between(sizes[count - 1], above[0]))
    moved = design.replace(boundaries=boundaries)
    if isinstance(design.n, int):
        return moved
    given, strata = dict(design.n), moved.strata(new)
    fractions = {str(h): given[str(h)] / len(rows) for h, rows in design.strata(old).items()}
    N_h = np.array([len(rows) for rows in strata.values()])
    weights = N_h * np.array([fractions.get(str(h), 1.0) for h in strata])
    fewest = moved.replace(minimum=min(2, *given.values())).fewest(N_h)
    return moved.replace(
        n=dict(zip(strata, allocated(weights, design.size, fewest, N_h, share), strict=True))
    )


def allocated(
    weights: Floats, n: int, fewest: Indices, N_h: Indices, least_share: float
) -> list[int]:
    """Returns the strata's sizes. None has less than this share of the average sampling fraction."""
    fewest = np.maximum(fewest, np.ceil(least_share * n * N_h / N_h.sum() - 1e-9).astype(int))
    if not fewest.sum() <= n <= N_h.sum():
        raise InputError(f"Its strata need n from {fewest.sum():,} to {N_h.sum():,}.")
    return whole_shares(weights, n, fewest, N_h)


def require_fair_chances(layout: Layout, zeros: Any) -> None:
    """A unit that was zero may not stay so, and with a tiny π it would then swamp the estimate."""
    if (layout.pi[zeros] < FAIR_SHARE * layout.n / layout.N * (1 - 1e-9)).any():
        raise InputError(
            f"It gives a unit of size zero less than {FAIR_SHARE:.0%} of the average chance of selection."
        )
