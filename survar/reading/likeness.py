"""How alike two columns of numbers are. Rows with a blank in either are passed over."""

import numpy as np
import pandas as pd

from survar_core.common.arrays import Floats

_MOST_ROWS_RANKED = 20_000


def _known(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    both = np.isfinite(first) & np.isfinite(second)
    return first[both].astype(float), second[both].astype(float)


def rank_correlation(first: Floats, second: Floats) -> float:
    """Returns Spearman's correlation, or 0 if either column is constant."""
    a, b = _known(first, second)
    step = len(a) // _MOST_ROWS_RANKED + 1
    a, b = (pd.Series(it[::step]).rank() for it in (a, b))
    return float(a.corr(b)) if a.nunique() > 1 and b.nunique() > 1 else 0.0


def never_reverses(first: Floats, second: Floats) -> bool:
    """True if no two rows are in one order by one column, and in the other order by the other."""
    a, b = _known(first, second)
    return any((np.diff(it[np.lexsort((it, a))]) >= 0).all() for it in (b, -b))


def _rounding_step(values: Floats) -> float:
    """Returns the largest power of ten of which all the values are multiples, or 0 if that is tiny."""
    top = int(np.log10(np.abs(values).max()))
    for step in 10.0 ** np.arange(top, top - 10, -1):
        if np.abs(values / step - np.round(values / step)).max() < 1e-5:
            return float(step)
    return 0.0


def is_twin(first: Floats, second: Floats) -> bool:
    """True if one column is the other again: a copy, perhaps in other units, and perhaps rounded."""
    a, b = _known(first, second)
    if len(a) < 3 or np.ptp(a) == 0 or np.ptp(b) == 0:
        return False
    slope = (a - a.mean()) @ (b - b.mean()) / np.sum((a - a.mean()) ** 2)
    gap = np.abs(b - b.mean() - slope * (a - a.mean())).max() / np.ptp(b)
    if gap > 0.05 or len(a) < 20:
        return bool(gap < 1e-9)
    rounding = (_rounding_step(b) + abs(slope) * _rounding_step(a)) / np.ptp(b)
    return bool(gap < 1e-9 + rounding and never_reverses(a, b))
