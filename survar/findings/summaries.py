"""What stands out in the verbs' tables. The pages put it into words."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survar_core.verbs.run import Run

from .glossary import GLOSSARY, STEPS

#: These come from the samples alone. A true variance may be exact in one row and simulated in its twin.
_TELLING = ("coverage", "mean_width", "mean_variance", "point_rmse")
_OF_ONE_SAMPLE = ("lower", "upper", "estimate", "variance")


def compact(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the table with its text as Python's strings, and in one block of each type. Otherwise
    every selection of rows would copy fifty columns one by one."""
    texts = [name for name, kind in table.dtypes.items() if isinstance(kind, pd.StringDtype)]
    if not texts:
        return table
    words = pd.DataFrame(
        {it: table[it].to_numpy(object) for it in texts}, table.index, dtype=object
    )
    return pd.concat([table.drop(columns=texts), words], axis=1)[table.columns].copy()


def once_each(table: pd.DataFrame, name: str, axes: Sequence[str] = ()) -> pd.DataFrame:
    """Without the rows, and the columns of methods, that make no difference to this measure."""
    depth = STEPS.index(GLOSSARY[name].step) + 1
    if "quantile" in table and GLOSSARY[name].step == "estimator" and table[name].notna().any():
        table, depth = table.dropna(subset=name), len(STEPS)  # its variance comes from its interval
    keys = list(zip(*(table[it].tolist() for it in ["design", *axes, *STEPS[:depth]]), strict=True))
    first: dict[Any, int] = {}
    for row in np.argsort(table[name].isna().to_numpy(), kind="stable"):  # measured rows first
        first.setdefault(keys[row], row)
    return table.iloc[sorted(first.values()), ~table.columns.isin(STEPS[depth:])]


def alike(table: pd.DataFrame, step: str) -> list[list[Any]]:
    """The labels of rows that differ only in this step's method, and give the same numbers."""
    names = [it for it in (*_TELLING, *_OF_ONE_SAMPLE) if it in table]
    others = [it for it in ("design", "domain", "target", *STEPS) if it in table and it != step]
    values, kin = (
        table[names].to_numpy(float),
        table.groupby(others, dropna=False).ngroup().to_numpy(),
    )
    groups = []
    for label in np.unique(kin):
        rows = np.flatnonzero((kin == label) & ~np.isnan(values[:, 0]))
        is_same = np.isclose(values[rows, None], values[rows], 1e-9, 0, equal_nan=True).all(axis=-1)
        groups += [
            list(table.index[rows[it]])
            for k, it in enumerate(is_same)
            if it.argmax() == k and it.sum() > 1
        ]
    return groups


def difference(cells: pd.DataFrame, name: str, first: str, second: str) -> pd.DataFrame:
    """One `panel` less another. They share their samples, so the error is on the high side."""
    a, b = (cells[cells["panel"] == it].reset_index(drop=True) for it in (first, second))
    error = np.hypot(a[f"{name}_mcse"], b[f"{name}_mcse"])
    return a.assign(**{name: a[name] - b[name], f"{name}_mcse": error})


def rmse_ratio(table: pd.DataFrame, top: str, bottom: str, by: str = "estimator") -> pd.DataFrame:
    """One estimator's RMSE over another's, in each cell. The two share their samples, so the
    Monte Carlo error, which takes them as independent, is on the high side."""
    a, b = (table[table[by] == label].reset_index(drop=True) for label in (top, bottom))
    share = a["relative_rmse"] / b["relative_rmse"].replace(0, np.nan)
    error = np.hypot(*(t["relative_rmse_mcse"] / t["relative_rmse"] for t in (a, b)))
    return a.assign(rmse_ratio=share, rmse_ratio_mcse=share * error)


def behind_row(runs: Iterable[Run], index: int) -> tuple[Run, int]:
    """The run that gave this row of `table_of(runs)`, and the row's position in it."""
    return [(run, place) for run in runs for place in range(len(run.rows))][index]
