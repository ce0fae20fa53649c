"""Which method is best at each place of a map, and which methods lead over the whole of it.

`cells` has a row for each place and `panel`, with the panels in turn at every place.
"""

import numpy as np
import pandas as pd

from survar_core.common.arrays import Floats

from .diagnose import allowance, holds, is_too_wide
from .glossary import GLOSSARY
from .ranking import is_sound, ties_for_least

#: A variance estimator within this share of the true variance is called nearly unbiased. Its
#: standard error is then within about 5%.
SMALL_BIAS = 0.1
#: A variance estimate that is negative in no more than this share of samples is seldom negative.
SELDOM = 0.005


def is_unsound(rows: pd.DataFrame, name: str, series: list[str]) -> pd.Series:
    """Marks every row of a series that is unsound anywhere.

    Soundness is the variance estimator's, so it has no bearing on a measure of the estimate itself.
    """
    if GLOSSARY[name].step == "point":
        return pd.Series(False, rows.index)
    if not (marks := ~is_sound(rows)).any():
        return marks
    return marks.groupby([rows[it].to_numpy() for it in series]).transform("any")


def by_panel(cells: pd.DataFrame, values: pd.Series) -> Floats:
    """Returns one value for each row as (places, panels)."""
    return values.to_numpy(float).reshape(-1, cells["panel"].nunique())


def loss(cells: pd.DataFrame, name: str, level: float) -> pd.Series:
    """Returns each row's distance from the ideal: a tail's share of misses, or else zero."""
    is_tail = name in ("share_too_low", "share_too_high")
    return (cells[name] - is_tail * (1 - level) / 2).abs()


def with_the_best(cells: pd.DataFrame, name: str, level: float) -> pd.DataFrame:
    """Returns the cells with `is_best`, true of every sound method that ties for best at a place.

    For coverage the best is the narrowest interval that reaches the level and is not far too wide.
    """
    by = "mean_width" if name == "coverage" else name
    cells = cells.assign(unsound=is_unsound(cells, name, ["panel"]))
    is_eligible = is_sound(cells)
    if name == "coverage":
        is_eligible &= holds(cells, level) & ~is_too_wide(cells)
    is_best = ties_for_least(
        by_panel(cells, loss(cells, by, level)),
        by_panel(cells, cells[f"{by}_mcse"]),
        by_panel(cells, is_eligible) > 0,
    )
    return cells.assign(is_best=is_best.ravel())


def meets_the_aim(cells: pd.DataFrame, name: str, level: float, errors: float = 0) -> pd.Series:
    """Marks the cells that do well, if each were worse by this many Monte Carlo errors."""
    value, error = (cells[it].to_numpy(float) for it in (name, f"{name}_mcse"))
    if name == "design_effect":
        return pd.Series(value + (errors + 2) * error < 1 - 1e-9, cells.index)
    gap, allowed = {
        "coverage": (level - value, allowance(level)),
        "relative_bias": (np.abs(value), SMALL_BIAS),
        "share_negative": (value, SELDOM),
    }[name]
    return pd.Series(gap + errors * error <= np.maximum(allowed, 2 * error) + 1e-12, cells.index)


def shares_that_meet(cells: pd.DataFrame, name: str, level: float) -> pd.DataFrame:
    """Returns each panel's `value`, the share of the map where it does well, and `is_leader`.

    Neighbouring cells share their samples, so a share's error is found by moving them all together.
    """
    marks = pd.DataFrame({it: meets_the_aim(cells, name, level, it) for it in (0, -1, 1)})
    shares = marks.groupby(cells["panel"].to_numpy()).mean()
    value, more, fewer = (shares[it].rename(None) for it in shares)
    return _with_leaders(value, -value, (more - fewer) / 2)


def typical_values(cells: pd.DataFrame, name: str, level: float) -> pd.DataFrame:
    """Returns each panel's `value`, its median over the map, and `is_leader`."""
    value, losses, errors = (
        it.groupby(cells["panel"].to_numpy()).median()
        for it in (cells[name], loss(cells, name, level), cells[f"{name}_mcse"])
    )
    return _with_leaders(value, losses, errors)


def _with_leaders(value: pd.Series, losses: pd.Series, errors: pd.Series) -> pd.DataFrame:
    is_leader = ties_for_least(losses.to_numpy(float), errors.to_numpy(float))
    return pd.DataFrame({"value": value, "is_leader": is_leader})


def lowest_and_highest(rows: pd.DataFrame, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the rows that tie for the least value of a measure, and those for the greatest."""
    values, errors = (rows[it].to_numpy(float) for it in (name, f"{name}_mcse"))
    return rows[ties_for_least(values, errors)], rows[ties_for_least(-values, errors)]


def is_flat(rows: pd.DataFrame, name: str) -> bool:
    """True if the least and the greatest value are within Monte Carlo error of each other."""
    lowest, _ = lowest_and_highest(rows, name)
    return lowest[name].max() == rows[name].max() or np.ptp(rows[name].to_numpy(float)) < 1e-12
