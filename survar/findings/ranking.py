"""The rules by which every finding calls a method the best.

A difference within two Monte Carlo errors is a tie. The order in which the methods were listed plays
no part. An unsound method, one that is liable to fail under the design, is never the best.
"""

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats

from .glossary import STEPS


def ties_for_least(losses: Floats, errors: Floats, is_eligible: Array | bool = True) -> Array:
    """Marks, along the last axis, the eligible methods whose loss is not clearly above the least."""
    losses = np.where(is_eligible & np.isfinite(losses), losses, np.inf)
    errors = np.nan_to_num(errors)
    least = losses.min(axis=-1, keepdims=True)
    least_error = np.where(losses == least, errors, 0).max(axis=-1, keepdims=True)
    allowed = 2 * np.hypot(errors, least_error) + 1e-9 * np.abs(least)
    return np.isfinite(losses) & (losses <= least + allowed)


def is_sound(rows: pd.DataFrame) -> pd.Series:
    return ~rows["unsound"].astype(bool)


def in_name_order(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows sorted by their methods' names, with their labels unchanged."""
    names = list(
        zip(*(map(str, table[it]) for it in ("design", *STEPS) if it in table), strict=True)
    )
    return table.take(sorted(range(len(table)), key=names.__getitem__)) if names else table
