"""Rows that are totals of other rows.

A row is left out only if the arithmetic is overwhelming and the file has another of the `signs` of
totals. Otherwise it is a suspect.

Levels of subtotals are found from the bottom up: totals of totals show once the lower ones are set
aside. `sums` weighs one row, `chains` one level, and `splits` a whole that is given twice.
"""

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats, Indices
from survar_core.common.work import report

from .chains import Level
from .signs import FOR_THE_WORD, are_set_apart, word_evidence
from .splits import of_the_whole, second_splits
from .sums import OVERWHELMING, Amounts, in_steps, repeats_of

_SPLITS = "urban|rural|(?:of which|davon|darunter|dont)\\b.*"
#: The bar is lower once a file is known to hold totals.
AMONG_TOTALS, SUSPICIOUS = 2.5, 0.5
_MOST_LEVELS = 12
#: In rows.
_LONG, _RUN, _STRETCH = 50_000, 250, 2_000


def find_totals(labels: list[pd.Series], values: Floats) -> tuple[Array, Array]:
    """Masks of the rows that are totals, and of those that only might be.

    `labels` are the columns as text, and `values` the numeric ones, a row for each row.
    """
    words = word_evidence(labels, len(values))
    if len(values) > _LONG and not words.any() and not _may_have_totals(values):
        return words > 0, words > 0
    return _searched(labels, values, words)


def _may_have_totals(values: Floats) -> bool:
    """A quick look at a long table. The total of a long run outweighs the rows beside it, and
    subtotals of short runs show in a few stretches of the table."""
    amounts = [it for it in np.nan_to_num(values).T if it.min() >= 0]
    for column in amounts:
        sums = np.append(0, np.cumsum(column))
        runs = sums[_RUN:] - sums[:-_RUN]
        for own, beside in ((column[:-_RUN], runs[1:]), (column[_RUN:], runs[:-1])):
            if ((own > 0.8 * beside) & (beside > 10)).any():
                return True
    starts = np.linspace(0, len(values) - _STRETCH, 3).astype(int)
    found = (_searched([], values[it : it + _STRETCH], np.zeros(_STRETCH)) for it in starts)
    return not amounts or any(np.sum(it) > 2 for it in found)


def _searched(labels: list[pd.Series], values: Floats, words: Floats) -> tuple[Array, Array]:
    steps = in_steps(values)
    search = _Search(steps, words)
    for _ in range(_MOST_LEVELS):
        report()
        if not search.find_a_level():
            break
    search.judge_what_is_left()
    is_total = search.evidence >= (AMONG_TOTALS if search.holds_totals else OVERWHELMING)
    is_suspect = (search.evidence > SUSPICIOUS) | _stand_out(search.labels > 0, steps)
    split_rows = _split_rows(labels, is_total)
    has_the_word = search.labels[is_total].any() or split_rows.any()
    if not (has_the_word or are_set_apart(is_total, ~is_suspect, labels, values)):
        is_total[:] = False
    # Beside a split row, a group's only unit may have been taken for the total.
    is_near = np.convolve(split_rows, np.ones(5), "full")[2:-2] > 0
    return is_total & ~is_near, (is_suspect & ~is_total) | split_rows | (is_total & is_near)


def _stand_out(is_labelled: Array, steps: Floats) -> Array:
    """Many rows with the word are a firm's name, unless they are larger than their neighbours."""
    if is_labelled.sum() <= 3 or not steps.shape[1]:
        return is_labelled
    sizes = np.abs(steps[:, 0])
    is_peak = sizes >= np.minimum(np.roll(sizes, 1), np.roll(sizes, -1))
    is_peak &= sizes >= np.median(sizes)
    return is_labelled & (is_peak[is_labelled].mean() > 0.75)


def _split_rows(labels: list[pd.Series], is_total: Array) -> Array:
    """In a file with totals, the few rows called "urban" or the like that stay."""
    found = np.zeros(len(is_total), dtype=bool)
    for text in labels if is_total.any() else ():
        is_split = text.str.lower().str.fullmatch(_SPLITS).to_numpy(bool)
        found |= is_split & (is_split[~is_total].mean() < 0.6)
    return found & ~is_total


class _Search:
    def __init__(self, steps: Floats, labels: Floats) -> None:
        self.steps, self.labels = steps, labels
        #: For each row, the evidence that it is a total. Rows with any are set aside.
        self.evidence = np.zeros(len(labels))
        self.times = repeats_of(steps)
        #: For each row, the evidence that a total accounts for it; and in which columns.
        self.parts = np.zeros(len(labels))
        self.adds_up = np.zeros(steps.shape[1], dtype=bool)

    @property
    def holds_totals(self) -> bool:
        return bool(self.evidence.max() >= OVERWHELMING)

    def find_a_level(self) -> bool:
        rows = np.flatnonzero(self.evidence <= SUSPICIOUS)
        if len(rows) < 3 or not self.steps.shape[1]:
            return False
        amounts = Amounts(self.steps[rows])
        is_unit = self.parts[rows] >= AMONG_TOTALS
        known = self.labels[rows], self.times[rows], is_unit
        levels = [Level(amounts, *known, way) for way in (1, -1)]
        level = max(levels, key=lambda it: np.unique(it.evidence).sum())
        found = level.evidence
        if found.max() < OVERWHELMING:
            splits = second_splits(amounts, self.steps, rows, is_unit)
            found = max(
                [found, of_the_whole(amounts) * ~is_unit, splits, self.repeats(rows)], key=np.max
            )
        if found.max() < AMONG_TOTALS and (beside := _with_a_row_between(amounts, known)).any():
            found = beside
        if found is level.evidence:
            self.parts[rows] = np.maximum(self.parts[rows], level.parts)
            self.adds_up = self.adds_up if self.adds_up.any() else level.adds_up
        if self.evidence.any() and not self.holds_totals:
            found = np.minimum(found, 1)  # it rests on rows that are only suspects
        self.evidence[rows] = found = np.where(found > SUSPICIOUS, found, 0)
        if self.holds_totals and self.adds_up.any():  # higher totals add up in the same columns
            self.steps, self.times = self.steps[:, self.adds_up], self.times[:, self.adds_up]
            self.adds_up = self.adds_up[self.adds_up]
        return bool(found.max() >= 1)

    def repeats(self, rows: Indices) -> Floats:
        """Among totals, a row that no total accounts for and that repeats its neighbour."""
        found = np.zeros(len(rows))
        if np.mean(self.parts > 0) > 0.3 and self.adds_up.any():
            steps, is_loose = self.steps[rows][:, self.adds_up], self.parts[rows] == 0
            first = np.flatnonzero((steps[1:] == steps[:-1]).all(axis=1) & steps[1:].any(axis=1))
            either = np.where(is_loose[first], first, first + 1)
            found[either] = is_loose[either]
        return found

    def unexplained_giants(self) -> Array:
        """Among totals: a large row that none accounts for, or one that outweighs the stretch of
        such rows beside it, as when a cell there is withheld."""
        sizes = np.abs(self.steps[:, self.adds_up]) * (self.evidence == 0)[:, None]
        is_loose = (self.parts == 0) & (self.evidence == 0)
        found = is_loose & (sizes > 0.15 * sizes.sum(axis=0)).any(axis=1)
        edges = np.flatnonzero(np.diff(is_loose, prepend=False, append=False))
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            rows = np.clip([start - 1, start, stop - 1, stop], 0, len(sizes) - 1)
            others = sizes[start:stop].sum(axis=0) - sizes[rows] * is_loose[rows, None]
            found[rows] |= (stop - start > 2) & (sizes[rows] > 0.92 * others).any(axis=1)
        return found

    def near_wholes(self) -> Indices:
        """A first or last row that nearly equals all the others: it may count cases that they omit."""
        rows = np.flatnonzero(self.evidence == 0)
        ends = rows[[0, -1]] if len(rows) > 5 else rows[:0]
        own, others = self.steps[ends], np.abs(self.steps[rows]).sum(axis=0) - self.steps[ends]
        is_near = (own > 100) & (np.abs(own - others) < 0.03 * own)
        return ends[is_near.any(axis=1) & (self.parts[ends] == 0)]

    def judge_what_is_left(self) -> None:
        if self.holds_totals:
            self.evidence[self.unexplained_giants()] = 1
        self.evidence[self.near_wholes()] = 1
        # A last row called "Total" needs no exact sum, if it is empty or outweighs a long table.
        others, last = np.abs(self.steps[:-1]), np.abs(self.steps[-1])
        outweighs = len(others) >= 20 and (last >= 0.9 * others.sum(axis=0)).any()
        if self.labels[-1] == FOR_THE_WORD and len(others) and (outweighs or not last.any()):
            self.evidence[-1] = OVERWHELMING


def _with_a_row_between(amounts: Amounts, known: tuple[Floats, Floats, Array]) -> Floats:
    """Totals that an "of which" row parts from their units. No sum vouches for it, so both are suspects."""
    found = np.zeros(amounts.count)
    for way in (1, -1):
        rows = np.flatnonzero(Level(amounts, *known, way, skip=1).evidence >= OVERWHELMING)
        found[rows] = found[(rows + way).clip(0, amounts.count - 1)] = 1
    return found
