"""Which row of a comparison to prefer."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

#: An interval this many times wider than it need be cannot show the precision that was bought.
TOO_WIDE = 1.5


class Recommendation(NamedTuple):
    """`row` is a label of the comparison's index, and `ties` are those as good within error."""

    row: Any
    ties: list[Any]
    reaches_nominal: bool
    too_wide: list[Any]


def is_too_wide(rows: pd.DataFrame) -> pd.Series:
    """Through a variance estimate that is far too large. Width that allows for skew is needed."""
    is_wide = rows["mean_width"] > TOO_WIDE * rows["ideal_width"] * (1 + 1e-9)
    return is_wide & ~(rows["relative_bias"] <= 1)


def recommend(table: pd.DataFrame, level: float) -> Recommendation | None:
    """By coverage first and width second. Differences within two Monte Carlo errors are ties."""
    rows = table[table["coverage"].notna()]
    if rows.empty:
        return None
    is_wide = is_too_wide(rows)
    is_wide &= rows["coverage"] + 2 * rows["coverage_mcse"] >= level - 1e-12
    is_wide &= not is_wide.all()
    too_wide, rows = list(rows.index[is_wide]), rows[~is_wide]
    coverage, error = rows["coverage"], rows["coverage_mcse"]
    is_good = coverage + 2 * error >= level - 1e-12
    reaches_nominal = bool(is_good.any())
    if not reaches_nominal:
        is_good = coverage + 2 * np.hypot(error, error[coverage.idxmax()]) >= coverage.max() - 1e-12
    rows = rows[is_good]
    # Designs may differ in n, so width is judged for the sample that it costs.
    width = (rows["mean_width"] * np.sqrt(rows["n"])).fillna(np.inf)
    error = (rows["mean_width_mcse"] * np.sqrt(rows["n"])).fillna(0)
    best = width.idxmin()
    is_tied = width <= width[best] * (1 + 1e-9) + 2 * np.hypot(error, error[best])
    ties = list(rows.index[is_tied])  # of equals, the first that the user listed
    return Recommendation(ties[0], ties[1:], reaches_nominal, too_wide)
