"""Whether a candidate at one size meets the precision, reaches the level, and owes neither to luck."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from survar_core.designs import Design

from ..findings.diagnose import allowance
from .formulas import NEIGHBOURS, Candidate, Formulas
from .screening import Performance, Screening, in_order_of_choice

Fault = Literal["unusable", "precision", "coverage", "bias", "luck", "unconfirmed"]
#: The work of a look that draws no samples at all, in numbers handled.
_OVERHEAD = 40_000
ROUGH_EFFORT = 0.4


@dataclass(eq=False)
class Assessment:
    """`results` are those that qualify, best first; or else the one that comes nearest."""

    candidate: Candidate
    n: int
    cost: float
    error_ratio: float
    fault: Fault | None
    results: list[Performance] = field(default_factory=list)
    problem: str = ""

    @property
    def design(self) -> Design:
        return self.candidate.at(self.n)


class Judge:
    def __init__(self, formulas: Formulas, only: bool, executor: Executor | None) -> None:
        self.formulas, self.spec, self.only, self.executor = (
            formulas,
            formulas.spec,
            only,
            executor,
        )
        self.level = self.spec.settings.level
        #: The least coverage that qualifies.
        self.min_coverage = self.level - allowance(self.level) - 1e-12
        self.assessments: dict[Candidate, dict[int, Assessment]] = {}
        self.screening: dict[tuple[Candidate, int], Screening] = {}
        self.work = 0
        #: The share of the usual number of samples to spend on a close call.
        self.effort = ROUGH_EFFORT if self.spec.is_rough else 1.0

    def assessment(self, candidate: Candidate, n: int) -> Assessment:
        known = self.assessments.setdefault(candidate, {})
        if n not in known:
            known[n] = self._assessment(candidate, n)
            self.screening.clear()  # its layouts are large
        return known[n]

    def _assessment(self, candidate: Candidate, n: int) -> Assessment:
        figures = self.formulas.figures(candidate, n)
        if problem := figures.problem or self.formulas.problem_in_drawing(candidate, n):
            return Assessment(candidate, n, figures.cost, np.inf, "unusable", [], problem)
        by_formula = self.formulas.error_ratio(candidate, n, True)
        screening = self.look(candidate, n)
        while not (screening.is_complete(self.effort) or self.is_clear(screening.results())):
            self.look(candidate, n)
        if not (results := screening.results()):
            notes = [
                note for row in screening.review.rows[:1] for note in screening.review.notes(row)
            ]
            problem = " ".join(notes) or "It gives no interval."
            return Assessment(candidate, n, figures.cost, np.inf, "unusable", [], problem)
        precise = [it for it in results if self.is_precise(it)]
        # Half an error is asked for, because many candidates are tried.
        good = [it for it in precise if it.coverage - it.error / 2 >= self.min_coverage]
        fault: Fault | None = None
        if not good:
            covering = [it for it in results if it.coverage >= self.min_coverage]
            fault = "precision" if covering else "coverage"
            nearest = min(covering, key=lambda it: it.error_ratio, default=None)
            if nearest is None or self.is_precise(nearest):
                fault, nearest = "coverage", max(results, key=lambda it: it.coverage)
            good = [nearest]
        elif self.spec.n is None and not self.formulas.meets(candidate, n, True):
            fault = "luck" if figures.follows_list else "precision"
        elif steady := self.at_neighbours(candidate, n, good, figures.follows_list):
            good = steady
        else:
            fault = "luck"
        if self.formulas.is_biased(candidate, n):  # any coverage is then owed to another fault
            fault = "bias"
        good = in_order_of_choice(good, self.level)
        # Where the size is given, a list's luck and a simulation's must not win the contest.
        error_ratio = good[0].error_ratio
        if self.spec.n is not None:
            error_ratio = max(
                error_ratio, by_formula / (1 if self.formulas.is_linear(candidate) else 1.04)
            )
        return Assessment(candidate, figures.n, figures.cost, error_ratio, fault, good)

    def look(self, candidate: Candidate, n: int) -> Screening:
        if (candidate, n) not in self.screening:
            made = Screening(self.formulas, candidate, n, self.only, self.executor)
            self.screening[candidate, n] = made
        screening = self.screening[candidate, n]
        self.work += screening.look(self.effort) + _OVERHEAD + 2 * self.spec.N
        return screening

    def is_precise(self, result: Performance, slack: float = 0.0) -> bool:
        return self.spec.n is not None or result.error_ratio <= 1 + 1e-9 + slack * result.noise

    def is_clear(self, results: list[Performance]) -> bool:
        """True if more samples are unlikely to change the verdict."""
        holds = [it for it in results if it.coverage - 3 * it.error >= self.min_coverage]
        may_hold = [it for it in results if it.coverage + 2 * it.error >= self.min_coverage]
        return any(self.is_precise(it, -3) for it in holds) or not any(
            self.is_precise(it, 2) for it in may_hold
        )

    def at_neighbours(
        self, candidate: Candidate, n: int, results: list[Performance], follows_list: bool
    ) -> list[Performance]:
        """Those that also hold at nearby sizes. Only a list, or a tiny sample, makes that a question."""
        if not (follows_list or n < 30):
            return results
        min_coverage = (
            self.min_coverage if follows_list else self.min_coverage - allowance(self.level)
        )
        for m in self.formulas.neighbours(n, NEIGHBOURS if follows_list else 1):
            figures = self.formulas.figures(candidate, m)
            if results and not figures.problem and figures.n != n:
                beside = self.look(candidate, m).results(with_overestimates=True)
                holding = [it[:2] for it in beside if it.coverage + 3 * it.error >= min_coverage]
                results = [it for it in results if it[:2] in holding]
        return results
