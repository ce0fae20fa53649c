"""What the verbs share: checking what is asked for, and the order of a table's columns."""

from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from ..common.randomness import chosen_seed
from ..designs.layout import Layout
from ..simulation.settings import POINTS, Settings

#: These follow all the others, whose positions users' programs rely on.
LAST_COLUMNS = [
    "point",
    "interval",
    "share_too_low",
    "share_too_high",
    "share_too_low_mcse",
    "share_too_high_mcse",
    "point_rmse",
    "point_rmse_mcse",
    "degrees_of_freedom",
]


def settings_from(seed: int | None, **options: Any) -> Settings:
    return Settings.make(seed=chosen_seed(seed), **options)


def require_point(options: dict[str, Any], layouts: Iterable[Layout]) -> None:
    """A point estimator given by itself must work. One in a list keeps its rows."""
    if isinstance(point := options.get("point"), str):
        for layout in layouts:
            POINTS[point]().review(layout)


def ordered(names: Collection[str]) -> list[str]:
    first = [name for name in names if name not in LAST_COLUMNS]
    return first + [name for name in LAST_COLUMNS if name in names]


def in_order(table: pd.DataFrame) -> pd.DataFrame:
    return table[ordered(table.columns)]
