"""Which rows of a comparison to advise, and which to warn of, by the rules in `ranking`."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array

from .diagnose import holds, is_too_wide
from .nonresponse import is_biased, is_not_at_random, is_substitution
from .ranking import in_name_order, is_sound, ties_for_least
from .summaries import compact, once_each

#: RMSEs within this share of each other are too close to choose between, even when they are exact.
_NEGLIGIBLE = 0.03
#: With a larger Monte Carlo error than this, a coverage is too uncertain to advise on.
_MOST_ERROR = 0.01
#: An estimate with this many times another's RMSE is not advised, however well its interval covers.
_IMPRECISE = 2


@dataclass(frozen=True)
class Standing:
    """Rows of a comparison, in the order of their names."""

    #: Those that have a coverage.
    scored: pd.DataFrame
    #: The sound ones that reach the nominal level, and not merely by overestimating the variance
    #: or by being wide enough to hide a nonresponse bias.
    good: pd.DataFrame
    #: Those that fall short of the level.
    short: pd.DataFrame

    def under(self, design: str) -> "Standing":
        parts = self.scored, self.good, self.short
        return Standing(*(rows[rows["design"] == design] for rows in parts))

    @cached_property
    def advised(self) -> pd.DataFrame:
        """The good rows that tie for the narrowest interval at their sample size, and are not imprecise."""
        rows = self.good[
            ~(self.good["point_rmse"].to_numpy() > _IMPRECISE * self.least_rmse.to_numpy())
        ]
        size, is_advised = sizes(rows), np.zeros(len(rows), dtype=bool)
        widths, errors = (rows[it].to_numpy(float) for it in ("mean_width", "mean_width_mcse"))
        for own in (size == it for it in set(size)):
            is_advised[own] = np.isnan(widths[own]).all() or ties_for_least(
                widths[own], errors[own]
            )
        return rows[is_advised]

    @cached_property
    def least_rmse(self) -> pd.Series:
        """For each good row, the least RMSE of any sound and unbiased row at its sample size."""
        rmse = self.scored["point_rmse"].where(is_sound(self.scored) & ~is_biased(self.scored))
        is_alike = sizes(self.good)[:, None] == sizes(self.scored)
        least = np.fmin.reduce(np.where(is_alike, rmse, np.nan), axis=1, initial=np.inf)
        return pd.Series(least + 1e-12, self.good.index)

    @cached_property
    def has_several_sizes(self) -> bool:
        return len(set(sizes(self.good))) > 1

    @cached_property
    def near_misses(self) -> pd.DataFrame:
        """The sound short rows that would rival an advised row, and tie with it in coverage."""
        rows, advised = self.short[is_sound(self.short) & ~is_biased(self.short)], self.advised

        def is_rival(row: pd.Series) -> bool:
            error = np.hypot(advised["mean_width_mcse"], row["mean_width_mcse"])
            is_no_wider = row["mean_width"] <= advised["mean_width"] + 2 * error
            rivals = advised[is_no_wider & (advised["design"] == row["design"])]
            return any(have_tied_coverage(row, it) for _, it in rivals.iterrows())

        return rows.loc[[is_rival(row) for _, row in rows.iterrows()]]

    @cached_property
    def has_too_few_samples(self) -> bool:
        """True if a good row may owe its place to Monte Carlo error."""
        return bool(self.good["coverage_mcse"].max() > _MOST_ERROR)

    @cached_property
    def nearest(self) -> pd.DataFrame:
        """The short rows that tie for the highest coverage; sound and unbiased, if any are."""
        rows = self.short[is_sound(self.short)] if is_sound(self.short).any() else self.short
        rows = rows if is_biased(rows).all() else rows[~is_biased(rows)]
        return tied(rows, -rows["coverage"], rows["coverage_mcse"])

    @cached_property
    def worst(self) -> pd.Series:
        """The first by name of the short rows that tie for the lowest coverage."""
        return tied(self.short, self.short["coverage"], self.short["coverage_mcse"]).iloc[0]

    @cached_property
    def failing_designs(self) -> list[str]:
        """The designs that have short rows and no good one, from the lowest coverage up."""
        rows = self.short[~self.short["design"].isin(self.good["design"])]
        return list(rows.groupby("design")["coverage"].max().sort_values(kind="stable").index)

    def design_in_view(self, wanted: str | None = None) -> str:
        """Returns the design that the finding starts with: the one wanted, or the most in need."""
        if wanted is not None and wanted in set(self.scored["design"]):
            return wanted
        if failing := self.failing_designs:
            return failing[0]
        if len(self.short):
            return self.worst["design"]
        return (advised if len(advised := self.advised) else self.scored)["design"].iloc[0]

    def alternative_to(self, row: pd.Series) -> pd.Series:
        """Returns a narrowest good row, among those that share the most methods with `row`."""
        good = self.good
        for column in ("design", "point", "estimator"):
            if (is_shared := good[column] == row[column]).any():
                good = good[is_shared]
        return _narrowest(good).iloc[0]


def standing(table: pd.DataFrame, level: float) -> Standing | None:
    """Returns None if no row has a coverage."""
    rows = in_name_order(compact(table[table["coverage"].notna().to_numpy()]))
    if rows.empty:
        return None
    reaches = holds(rows, level)
    is_good = reaches & is_sound(rows) & ~is_too_wide(rows) & ~is_biased(rows)
    if "whole_coverage" in rows:  # with refusals, it must also cover the whole population's value
        is_good &= holds(rows.assign(coverage=rows["whole_coverage"].fillna(1)), level)
    return Standing(rows, rows[is_good], rows[~reaches & ~_is_for_another_design(rows)])


def _is_for_another_design(rows: pd.DataFrame) -> pd.Series:
    """Marks an unsound pairing that arises only because each design has its own sound estimator."""
    if not (unsound := ~is_sound(rows)).any():
        return unsound
    sound = rows[~unsound]
    return (
        unsound & rows["estimator"].isin(sound["estimator"]) & rows["design"].isin(sound["design"])
    )


def sizes(rows: pd.DataFrame) -> Array:
    """Returns what designs must share for their widths to rank them: n, any subsample size, and refusals."""
    pairs = zip(rows["n"].tolist(), map(str, rows["design"]), strict=True)
    return np.array(
        [str((n, re.findall(r"take [\d,]+", it), "substitution" in it)) for n, it in pairs], str
    )


def have_tied_coverage(one: pd.Series, other: pd.Series) -> bool:
    error = np.hypot(one["coverage_mcse"], other["coverage_mcse"])
    return bool(abs(one["coverage"] - other["coverage"]) <= 2 * error)


def _narrowest(rows: pd.DataFrame) -> pd.DataFrame:
    return tied(rows, rows["mean_width"], rows["mean_width_mcse"])


def tied(rows: pd.DataFrame, losses: pd.Series, errors: pd.Series) -> pd.DataFrame:
    """Returns the rows whose loss is not clearly above the least; all, if none has a loss."""
    if losses.isna().all():
        return rows
    return rows[ties_for_least(losses.to_numpy(float), errors.to_numpy(float))]


def with_advice_marked(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """Returns the table with a column `is_advised`, for a chart to show what the finding advises."""
    # Where response depends on y, the estimate that does best is the one whose biases cancel.
    found = None if is_not_at_random(table) else standing(table[~is_substitution(table)], level)
    has_choice = found is not None and len(found.scored) > 1 and not found.has_too_few_samples
    return table.assign(
        is_advised=table.index.isin(found.advised.index if found and has_choice else [])
    )


def point_estimators(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Returns those that tie for the least RMSE, and the rest, under the design where they differ most."""
    if table["point"].nunique() == 1:
        return None
    rows = in_name_order(once_each(table, "point_rmse").dropna(subset="point_rmse"))
    groups = [group for _, group in rows.groupby("design") if len(group) > 1]

    def least_over_most(group: pd.DataFrame) -> float:
        rmse = group["point_rmse"].round(12)
        return rmse.min() / rmse.max() if rmse.max() else 1.0

    if not groups:
        return None
    rows = min(groups, key=least_over_most)
    rmse = rows["point_rmse"]
    is_least = ties_for_least(rmse.to_numpy(float), rows["point_rmse_mcse"].to_numpy(float))
    is_least |= (rmse.round(12) <= rmse.min() * (1 + _NEGLIGIBLE)).to_numpy()
    return rows[is_least], rows[~is_least]
