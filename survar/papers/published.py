"""The published tables, and the form in which they are set beside computed values."""

from typing import Any

import numpy as np
import pandas as pd

from ..reading.examples import DATA


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv")


def side_by_side(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Rows with `published`, `computed` and `mcse`, given their differences."""
    table = pd.DataFrame(rows)
    difference = table["computed"] - table["published"]
    scale = table["published"].abs().replace(0, np.nan)
    return table.assign(difference=difference, relative_difference=difference / scale)
