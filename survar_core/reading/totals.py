"""Rows that are totals of other rows. One goes on overwhelming evidence, and is else a suspect.

A total and its parts make a block. Real subtotals come as chains of blocks, one against the next, and
so a chain is judged whole: its blocks' evidence, less a charge for each end that could lie anywhere.
Totals of totals show once the lower ones are set aside.
"""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..common.arrays import Array, Floats, Indices
from ..common.work import report
from .splits import of_the_whole, second_splits
from .sums import OVERWHELMING, Amounts, Runs, in_steps, repeats_of

_WORDS = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|suma|summa|insgesamt|zusammen|gesamt|"
    "gesamtsumme|razem|ogółem|celkem|yhteensä|итого|всего|合计|合計|总计|小计|小計|합계|소계"
)
_PREFIX = "(?:grand |sub[- ]?|sous[- ]|zwischen)?"
#: The bar is lower once a file is known to hold totals.
AMONG_TOTALS, SUSPICIOUS = 2.5, 0.0
_FOR_THE_WORD, _FOR_A_HINT, _FOR_EACH_BLOCK, _FOR_A_GAP = 5.5, 3.0, 0.5, 0.8
_MOST_LEVELS = 8


def find_totals(labels: list[pd.Series], values: Floats) -> tuple[Array, Array]:
    """Masks of the rows that are totals, and of those that only might be.

    `labels` are the columns as text, and `values` the numeric ones, a row for each row.
    """
    search = _Search(in_steps(values), _label_evidence(labels, len(values)))
    for _ in range(_MOST_LEVELS):
        report()
        if not search.find_a_level():
            break
    search.judge_what_is_left()
    is_total = search.evidence >= (AMONG_TOTALS if search.holds_totals else OVERWHELMING)
    return is_total, ~is_total & ((search.evidence > SUSPICIOUS) | (search.labels > 0))


def _label_evidence(labels: list[pd.Series], count: int) -> Floats:
    evidence = np.zeros(count)
    for text in labels:
        lower = text.str.lower()
        hinted = lower.str.contains(f"(?:^|[^a-z]){_PREFIX}(?:{_WORDS})(?:[^a-z]|$)").to_numpy(bool)
        if hinted.any() and hinted.mean() <= 0.6:
            named = lower.str.fullmatch(f"[ *.-]*{_PREFIX}(?:{_WORDS})[ :*.]*").to_numpy(bool)
            evidence = np.maximum(evidence, np.where(named, _FOR_THE_WORD, _FOR_A_HINT * hinted))
    return evidence


class _Search:
    def __init__(self, steps: Floats, labels: Floats) -> None:
        self.steps, self.labels = steps, labels
        #: For each row, the evidence that it is a total. Rows with any are set aside.
        self.evidence = np.zeros(len(labels))
        #: A sum that the list holds three times over is a price, and little evidence.
        self.is_price = repeats_of(steps) > 2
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
        known = self.labels[rows], self.is_price[rows], is_unit
        levels = [_Level(amounts, *known, way) for way in (1, -1)]
        level = max(levels, key=lambda it: np.unique(it.evidence).sum())
        found = level.evidence
        if found.max() < OVERWHELMING:
            splits = second_splits(amounts, self.steps, rows)
            found = max(
                [found, of_the_whole(amounts) * ~is_unit, splits, self.repeats(rows)], key=np.max
            )
        if found is level.evidence:
            self.parts[rows] = np.maximum(self.parts[rows], level.parts)
            self.adds_up = self.adds_up if self.adds_up.any() else level.adds_up
        if self.evidence.any() and not self.holds_totals:
            found = np.minimum(found, 1)  # it rests on rows that are only suspects
        self.evidence[rows] = found
        if self.holds_totals and self.adds_up.any():  # higher totals add up in the same columns
            self.steps, self.is_price = self.steps[:, self.adds_up], self.is_price[:, self.adds_up]
            self.adds_up = self.adds_up[self.adds_up]
        return bool(found.any())

    def repeats(self, rows: Indices) -> Floats:
        """Among totals, a row that no total accounts for and that repeats its neighbour."""
        found = np.zeros(len(rows))
        if np.mean(self.parts > 0) > 0.3 and self.adds_up.any():
            steps, is_loose = self.steps[rows][:, self.adds_up], self.parts[rows] == 0
            first = np.flatnonzero((steps[1:] == steps[:-1]).all(axis=1) & steps[1:].any(axis=1))
            either = np.where(is_loose[first], first, first + 1)
            found[either] = is_loose[either]
        return found

    def judge_what_is_left(self) -> None:
        if self.holds_totals:  # any large row that no total accounts for is then in doubt
            sizes = np.abs(self.steps[:, self.adds_up]) * (self.evidence == 0)[:, None]
            is_large = (sizes > 0.15 * sizes.sum(axis=0)).any(axis=1)
            self.evidence[is_large & (self.parts == 0)] = 1
        # A last row called "Total" needs no exact sum, if it is empty or outweighs a long table.
        others, last = np.abs(self.steps[:-1]), np.abs(self.steps[-1])
        outweighs = len(others) >= 20 and (last >= 0.9 * others.sum(axis=0)).any()
        if self.labels[-1] == _FOR_THE_WORD and len(others) and (outweighs or not last.any()):
            self.evidence[-1] = OVERWHELMING


class _Level:
    """The chains of blocks whose totals stand above (`way` 1) or below (−1) their parts."""

    def __init__(
        self, amounts: Amounts, labels: Floats, is_price: Array, is_unit: Array, way: int
    ) -> None:
        self.amounts, self.labels, self.way = amounts, labels, way
        self.rows = np.arange(amounts.count)
        #: Between rows: free at the table's edges and beside a labelled total.
        self.end_charges = np.full(amounts.count + 1, 0.5 * np.log10(amounts.count) + 0.5)
        self.end_charges[[1, 2, -3, -2]] = _FOR_A_GAP
        self.end_charges[[0, -1]] = 0
        self.adds_up = np.zeros(amounts.width, dtype=bool)
        runs = amounts.runs(amounts.steps, self.rows, self.rows + (way == 1), way)
        is_capped = (runs.columns <= is_price[runs.row]).all(axis=1)
        runs.evidence[is_capped] = np.minimum(runs.evidence[is_capped], 2)
        runs = runs[~is_unit[runs.row]]
        runs = self.with_labels(runs[(runs.evidence > 0.25) | (labels[runs.row] > 0)])
        self.evidence, used = self.chains(runs)
        if len(used):  # these show which columns add up, and blocks in other columns are chance
            weights = np.maximum(used.evidence, 0.01)
            self.adds_up = weights @ used.columns >= 0.8 * weights.sum()
        if self.adds_up.any():
            runs = runs[runs.columns[:, self.adds_up].mean(axis=1) >= 0.5]
            runs += self.of_one_unit(self.adds_up)
            self.evidence, used = self.chains(runs[~is_unit[runs.row]])
        self.parts = np.zeros(amounts.count)
        for row, start, stop in zip(used.row, used.start, used.stop, strict=True):
            self.parts[start:stop] = self.evidence[row]

    def with_labels(self, runs: Runs) -> Runs:
        """A label counts if most labelled rows are borne out: a firm may be called Total."""
        labelled = np.flatnonzero(self.labels)
        # A label makes much of a small sum, so that sum must be exact.
        gaps = (
            self.amounts.sums[runs.stop]
            - self.amounts.sums[runs.start]
            - self.amounts.steps[runs.row]
        )
        is_loose = (runs.evidence < 1.2) & ~(runs.columns & (gaps == 0)).any(axis=1)
        runs = runs[~(is_loose & (self.labels[runs.row] > 0))] + self.between_labels(labelled)
        # Parts must reach to the table's edge or the next label.
        beyond = runs.stop if self.way == 1 else runs.start - 1
        is_bounded = np.append(self.labels > 0, True)[beyond]
        is_borne_out = np.isin(labelled, runs.row[is_bounded])
        is_borne_out |= np.isin(labelled + self.way, labelled)  # a total of totals
        has_a_sum = np.isin(labelled, runs.row[runs.stop - runs.start > 1])
        for kind in (_FOR_THE_WORD, _FOR_A_HINT):
            own = self.labels[labelled] == kind
            if not (has_a_sum[own].any() and is_borne_out[own].mean() >= 0.6):
                self.labels = np.where(self.labels == kind, 0, self.labels)
        if len(labelled := np.flatnonzero(self.labels)) > 1:
            self.end_charges[labelled + (self.way == -1)] = 0
        is_bounded &= runs.stop - runs.start > 1
        runs.evidence = np.maximum(runs.evidence, 0) + self.labels[runs.row] * np.where(
            is_bounded, 1, 0.4
        )
        return runs

    def between_labels(self, labelled: Indices) -> Runs:
        """Labelled rows near the sum of the rows up to the next, as when cells are suppressed."""
        amounts, edges = self.amounts, np.concatenate([[-1], labelled, [self.amounts.count]])
        start, stop = (labelled + 1, edges[2:]) if self.way == 1 else (edges[:-2] + 1, labelled)
        own, parts = amounts.steps[labelled], amounts.sums[stop] - amounts.sums[start]
        is_near = (own > 50) & (own >= 0.98 * parts) & (own <= 1.25 * parts)
        is_near = is_near & (stop - start > 1)[:, None] | (own == parts) & (own != 0)
        return Runs(labelled, start, stop, is_near, np.zeros(len(labelled)))[is_near.any(axis=1)]

    def of_one_unit(self, adds_up: Array) -> Runs:
        """A group of one repeats its unit. That is no evidence, but it lets a chain go on."""
        steps = self.amounts.steps[:, adds_up]
        first = np.flatnonzero((steps[1:] == steps[:-1]).all(axis=1) & steps[1:].any(axis=1))
        row, part = (first, first + 1) if self.way == 1 else (first + 1, first)
        columns = np.broadcast_to(adds_up, (len(row), len(adds_up)))
        return Runs(row, part, part + 1, columns, np.full(len(row), _FOR_EACH_BLOCK + 0.001))

    def chains(self, runs: Runs) -> tuple[Floats, Runs]:
        """For each total in the best set of chains, its chain's evidence; and the runs used."""
        tops, ends = np.minimum(runs.row, runs.start), np.maximum(runs.row + 1, runs.stop)
        charges, gains = self.end_charges.tolist(), (runs.evidence - _FOR_EACH_BLOCK).tolist()
        # Going down the table: the best score with a chain open at each place, and with none open.
        open_at: dict[int, _Link] = {}
        places, closed = [0], [_Link(0.0, -1, None, False)]
        for k in np.argsort(ends, kind="stable").tolist():
            top, end = int(tops[k]), int(ends[k])
            before = closed[bisect_right(places, top) - 1]
            link = _Link(before.score - charges[top] + gains[k], k, before, False)
            for gap in range(3):  # a total of totals may stand between two blocks
                if last := open_at.get(top - gap):
                    score = last.score - _FOR_A_GAP * bool(gap) + gains[k]
                    link = _Link(score, k, last, True) if score >= link.score else link
            if end not in open_at or link.score > open_at[end].score:
                open_at[end] = link
            if link.score - charges[end] > closed[-1].score:
                places.append(end)
                closed.append(link._replace(score=link.score - charges[end]))
        return self.unwound(closed[-1], runs)

    def unwound(self, last: "_Link", runs: Runs) -> tuple[Floats, Runs]:
        found = np.zeros(self.amounts.count)
        used: list[int] = []
        while last.before is not None:
            chain = [last]
            while chain[-1].is_joined:
                chain.append(chain[-1].before)
            used += (members := [link.run for link in chain])
            found[runs.row[members]] = max(last.score - chain[-1].before.score, 1e-6)
            last = chain[-1].before
        return found, runs[np.array(used, dtype=int)]


class _Link(NamedTuple):
    score: float
    run: int
    before: Any
    is_joined: bool
