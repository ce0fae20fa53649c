"""Forming strata, and sharing a sample between them."""

from typing import Any

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import Floats, Indices, group_rows
from ..common.errors import InputError, some
from ..engine.scheme import proportional
from ..populations.population import Population

MOST_STRATA = 5_000
#: The label of the stratum of the largest units, all of which are in the sample.
TAKE_ALL = "take-all"


def strata_of(
    units: Population, cut: int | None, boundaries: tuple[float, ...] = (), take_all: int = 0
) -> dict[Any, Indices]:
    """Rows by stratum: between `boundaries` of x, in `cut` equal counts by x or down the list, or
    else by the stratum column in order of first appearance. The largest by x are set apart first."""
    rows, top = np.arange(len(units)), {}
    if take_all:
        units.require("x", "A take-all stratum")
        if take_all >= len(units):
            raise InputError(f"A take-all stratum must have fewer than the {len(units):,} units.")
        rows, top = (
            np.sort(units.by_size[:-take_all]),
            {TAKE_ALL: np.sort(units.by_size[-take_all:])},
        )
    if boundaries:
        strata = _between(units, rows, boundaries)
    elif cut is not None:
        strata = _equal_counts(units, len(rows), cut)
    else:
        strata = _by_column(units, rows)
    if top and TAKE_ALL in strata:
        raise InputError(f"A stratum is already called “{TAKE_ALL}”. Rename it.")
    return strata | top


def _between(units: Population, rows: Indices, boundaries: tuple[float, ...]) -> dict[Any, Indices]:
    codes = np.searchsorted(boundaries, units.require("x", "A boundary between strata")[rows])
    if len(empty := np.flatnonzero(np.bincount(codes, minlength=len(boundaries) + 1) == 0)):
        raise InputError(f"No unit falls in stratum {some(empty + 1)}. Move the boundaries.")
    return {h + 1: rows[at] for h, at in enumerate(group_rows(codes))}


def _equal_counts(units: Population, count: int, cut: int) -> dict[Any, Indices]:
    if cut > count:
        raise InputError(f"{count:,} units cannot be cut into {cut:,} strata. Choose fewer.")
    limits.require_at_most(cut, MOST_STRATA, "strata")
    parts = np.array_split(units.by_size[:count], cut)
    return {h + 1: np.sort(rows) for h, rows in enumerate(parts)}


def _by_column(units: Population, rows: Indices) -> dict[Any, Indices]:
    if units.stratum is None:
        raise InputError(
            "This population has no strata. Choose a stratum column, or cut strata from x."
        )
    codes, labels = pd.factorize(units.stratum[rows])
    limits.require_at_most(len(labels), MOST_STRATA, "strata")
    return {label: rows[at] for label, at in zip(labels.tolist(), group_rows(codes), strict=True)}


def whole_shares(weights: Floats, n: int, low: Any, high: Any) -> list[int]:
    """n split in proportion to the weights, rounded by largest remainder."""
    # A stratum with no weight is filled only when the others are full.
    weights = np.maximum(weights, 1e-12 * weights.max()) if weights.any() else weights + 1
    shares = proportional(weights, n, low, high).round(9)
    sizes = np.floor(shares).astype(int)
    sizes[np.argsort((sizes - shares).round(9), kind="stable")[: n - sizes.sum()]] += 1
    return sizes.tolist()
