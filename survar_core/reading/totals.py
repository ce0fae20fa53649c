"""Rows that are totals of other rows, found by their label or by their arithmetic."""

import numpy as np
import pandas as pd

from ..common.arrays import Array, Floats

_WORDS = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|suma|summa|insgesamt|zusammen|gesamt|"
    "gesamtsumme|razem|ogółem|celkem|yhteensä|итого|всего|合计|合計"
)
_PREFIX = "(?:grand |sub[- ]?|sous[- ]|zwischen)?"
_MOST_COLUMNS = 8


def find_totals(labels: list[pd.Series], values: Floats) -> tuple[Array, Array]:
    """Masks of the rows that are totals, and of those that only might be.

    `labels` are the columns as text, and `values` the numeric ones, a row for each row.
    """
    count = len(values)
    named, hinted, unlabelled = (np.zeros(count, dtype=bool) for _ in range(3))
    for text in labels:
        lower = text.str.lower()
        holds = lower.str.contains(f"(?:^|[^a-z]){_PREFIX}(?:{_WORDS})(?:[^a-z]|$)").to_numpy(bool)
        if holds.any() and holds.mean() <= 0.5:
            hinted |= holds
            named |= lower.str.fullmatch(f"[ *.-]*{_PREFIX}(?:{_WORDS})[ :*.]*").to_numpy(bool)
        blank = (text == "").to_numpy(bool)
        unlabelled |= blank & (blank.mean() < 0.3)
    is_total, doubtful = named, hinted.copy()
    values = _unlike_columns(np.nan_to_num(values[:, : 4 * _MOST_COLUMNS]))
    for _ in range(3):  # a grand total adds up once the subtotals are out
        rows = np.flatnonzero(~is_total)
        if len(rows) < 3 or not values.size:
            break
        matched, run = _best_runs(values[rows])
        columns, is_whole = matched.sum(axis=1), run == len(rows) - 1
        # Roughly the odds against sums agreeing by chance in these columns.
        log_odds = np.log10(np.where(matched, np.abs(values[rows]) / run[:, None], 1).clip(1)).sum(
            axis=1
        )
        by_sums = (columns > 1) & (log_odds > 3 + np.log10(count))
        whole = is_whole & ((run >= 20) | unlabelled[rows] | ((columns > 1) & (log_odds > 4)))
        found = (
            (hinted[rows] & (columns > 0))
            | whole
            | (by_sums & (unlabelled[rows] | (by_sums.sum() > 2)))
        )
        found |= unlabelled[rows] & (columns > 1) & (log_odds > 2)
        doubtful[rows[is_whole & (run >= 3)]] = True
        if not found.any():
            break
        is_total[rows[found]] = True
    return is_total, doubtful & ~is_total


def _unlike_columns(values: Floats) -> Floats:
    """A column in proportion to another is no further evidence."""
    kept: list[Floats] = []
    for column in values.T:
        size = np.abs(column).max(initial=0)
        if 0 < size < 1e100 and not any(
            np.allclose(column / size, k / np.abs(k).max(), 1e-9, 0) for k in kept
        ):
            kept.append(column)
    return np.array(kept[:_MOST_COLUMNS]).T


def _best_runs(values: Floats) -> tuple[Array, Array]:
    """For each row, the columns in which it equals a run of two or more rows beside it, or all
    the other rows, and the length of that run."""
    count = len(values)
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    is_whole_number = (values == values.round()).all(axis=0)
    slack = np.where(is_whole_number, 0.25, 1e-6 * np.abs(values))
    matched, run = _agree(sums[-1] - values, values, slack), np.full(count, count - 1)
    for column in np.flatnonzero((values >= 0).all(axis=0))[:4]:
        own, total = values[:, column], sums[:, column]
        for step, anchor in ((-1, np.arange(count)), (1, np.arange(1, count + 1))):
            # A total is at least as large as its neighbour, which spares most rows the search.
            rows = np.flatnonzero(own >= np.roll(own, -step))
            at = anchor[rows]
            far = np.searchsorted(total, total[at] + step * own[rows] - slack[rows, column]).clip(
                0, count
            )
            agree = _agree(step * (sums[far] - sums[at]), values[rows], slack[rows])
            better = (step * (far - at) > 1) & (agree.sum(axis=1) > matched[rows].sum(axis=1))
            matched[rows[better]], run[rows[better]] = agree[better], np.abs(far - at)[better]
    return matched, np.where(matched.any(axis=1), run, 1)


def _agree(sums: Floats, values: Floats, slack: Floats) -> Array:
    return (np.abs(sums - values) <= slack) & (values != 0)
