"""What the verbs share: checking what is asked for, and the order of a table's columns."""

from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from ..common import limits
from ..common.errors import InputError
from ..common.randomness import chosen_seed
from ..common.work import reserve
from ..engine.adjustment import Adjustment
from ..engine.layout import Layout
from .settings import POINTS, Settings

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
#: Some fifty columns, and the few copies of them that making and showing a table needs.
_BYTES_FOR_A_ROW = 1500
_LAST = [
    *LAST_COLUMNS,
    "domain",
    "whole_estimate",
    "whole_se",
    "whole_lower",
    "whole_upper",
    "quantile",
    "unsound",
    "respondents",
    "coverage_without_bias",
    "coverage_without_bias_mcse",
]


def implied_target(denominator: Any, quantile: Any, usual: str = "total") -> str:
    """The target where none is named: a denominator asks for a ratio, and `quantile` for a quantile."""
    if denominator is not None:
        return "ratio"
    return usual if quantile is None else "quantile"


def settings_from(seed: int | None, **options: Any) -> Settings:
    options.setdefault(
        "target", implied_target(options.get("denominator"), options.get("quantile"))
    )
    return Settings.make(seed=chosen_seed(seed), **options)


def require_rows(count: int, settings: Settings) -> None:
    """`count` is a table's rows for one point estimator and interval."""
    rows = count * len(settings.point) * len(settings.interval)
    limits.require_at_most(
        rows, limits.TABLE_ROWS, "rows in a table", "Ask for fewer steps or methods."
    )
    reserve(_BYTES_FOR_A_ROW * rows)


def require_point(options: dict[str, Any], layouts: Iterable[Layout]) -> None:
    """A point estimator given by itself must work. One in a list keeps its rows."""
    if isinstance(point := options.get("point"), str | Adjustment):
        for layout in layouts:
            (POINTS[point]() if isinstance(point, str) else point).review(layout)


def require_full_response(settings: Settings, instead: str) -> None:
    if settings.response is not None:
        raise InputError(f"response= does not apply here. {instead}")


def ordered(names: Collection[str]) -> list[str]:
    first = [name for name in names if name not in _LAST]
    return first + [name for name in _LAST if name in names]


def in_order(table: pd.DataFrame) -> pd.DataFrame:
    return table[ordered(table.columns)]
