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


def is_twin(first: Floats, second: Floats) -> bool:
    """True if one column is the other again: a copy, perhaps in other units, and perhaps rounded."""
    a, b = _known(first, second)
    if len(a) < 3 or np.ptp(a) == 0 or np.ptp(b) == 0:
        return False
    a, b = (a - a.mean()) / np.ptp(a), (b - b.mean()) / np.ptp(b)
    b *= np.sign(a @ b)
    gap = np.abs(b - a * (a @ b) / (a @ a)).max() if b.any() else np.inf
    if gap > 2e-3 or len(a) < 20:
        return bool(gap < 1e-9)
    # Rounding never reverses two units, and real change between rounds does.
    return bool((np.diff(b[np.lexsort((b, a))]) >= 0).all())
