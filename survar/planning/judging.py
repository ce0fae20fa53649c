"""Whether a candidate at one size meets the precision, reaches the level, and owes neither to luck."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from survar_core.designs import Design

from ..findings.diagnose import allowance
from .evidence import Evidence, Reading, in_order_of_choice
from .formulas import NEIGHBOURS, Candidate, Formulas

Fault = Literal["unusable", "precision", "coverage", "luck", "unconfirmed"]
#: The work of a look that draws no samples at all, in numbers handled.
_OVERHEAD = 40_000


@dataclass(eq=False)
class Finding:
    """`readings` are those that qualify, best first; or else the one that comes nearest."""

    candidate: Candidate
    n: int
    cost: float
    load: float
    fault: Fault | None
    readings: list[Reading] = field(default_factory=list)
    problem: str = ""

    @property
    def design(self) -> Design:
        return self.candidate.at(self.n)


class Judge:
    def __init__(self, formulas: Formulas, only: bool, executor: Executor | None) -> None:
        self.formulas, self.brief, self.only, self.executor = (
            formulas,
            formulas.brief,
            only,
            executor,
        )
        self.level = self.brief.settings.level
        #: The least coverage that qualifies.
        self.bar = self.level - allowance(self.level) - 1e-12
        self.findings: dict[Candidate, dict[int, Finding]] = {}
        self.evidence: dict[tuple[Candidate, int], Evidence] = {}
        self.work = 0
        #: The share of the usual number of samples to spend on a close call.
        self.effort = 1.0

    def finding(self, candidate: Candidate, n: int) -> Finding:
        known = self.findings.setdefault(candidate, {})
        if n not in known:
            known[n] = self._finding(candidate, n)
            self.evidence.clear()  # its layouts are large
        return known[n]

    def _finding(self, candidate: Candidate, n: int) -> Finding:
        figures = self.formulas.figures(candidate, n)
        if figures.problem:
            return Finding(candidate, n, figures.cost, np.inf, "unusable", [], figures.problem)
        by_formula = self.formulas.load(candidate, n, True)
        evidence = self.look(candidate, n)
        while not (evidence.is_complete(self.effort) or self.is_clear(evidence.readings())):
            self.look(candidate, n)
        if not (readings := evidence.readings()):
            notes = [
                note for row in evidence.review.rows[:1] for note in evidence.review.notes(row)
            ]
            problem = " ".join(notes) or "It gives no interval."
            return Finding(candidate, n, figures.cost, np.inf, "unusable", [], problem)
        precise = [it for it in readings if self.is_precise(it)]
        # Half an error is asked for, because many candidates are tried.
        good = [it for it in precise if it.coverage - it.error / 2 >= self.bar]
        fault: Fault | None = None
        if not good:
            covering = [it for it in readings if it.coverage >= self.bar]
            fault = "precision" if covering else "coverage"
            nearest = min(covering, key=lambda it: it.load, default=None)
            if nearest is None or self.is_precise(nearest):
                fault, nearest = "coverage", max(readings, key=lambda it: it.coverage)
            good = [nearest]
        elif self.brief.n is None and not self.formulas.meets(candidate, n, True):
            fault = "luck" if figures.follows_list else "precision"
        elif steady := self.at_neighbours(candidate, n, good, figures.follows_list):
            good = steady
        else:
            fault = "luck"
        good = in_order_of_choice(good, self.level)
        # Where the size is given, a list's luck and a simulation's must not win the contest.
        load = good[0].load
        if self.brief.n is not None:
            load = max(load, by_formula / (1 if self.brief.is_linear(candidate.point) else 1.04))
        return Finding(candidate, figures.n, figures.cost, load, fault, good)

    def look(self, candidate: Candidate, n: int) -> Evidence:
        if (candidate, n) not in self.evidence:
            made = Evidence(self.formulas, candidate, n, self.only, self.executor)
            self.evidence[candidate, n] = made
        evidence = self.evidence[candidate, n]
        self.work += evidence.look(self.effort) + _OVERHEAD + 2 * self.brief.N
        return evidence

    def is_precise(self, reading: Reading, slack: float = 0.0) -> bool:
        return self.brief.n is not None or reading.load <= 1 + 1e-9 + slack * reading.noise

    def is_clear(self, readings: list[Reading]) -> bool:
        """True if more samples are unlikely to change the verdict."""
        holds = [it for it in readings if it.coverage - 3 * it.error >= self.bar]
        may_hold = [it for it in readings if it.coverage + 2 * it.error >= self.bar]
        return any(self.is_precise(it, -3) for it in holds) or not any(
            self.is_precise(it, 2) for it in may_hold
        )

    def at_neighbours(
        self, candidate: Candidate, n: int, readings: list[Reading], follows_list: bool
    ) -> list[Reading]:
        """Those that also hold at nearby sizes. Only a list, or a tiny sample, makes that a question."""
        if not (follows_list or n < 30):
            return readings
        bar = self.bar if follows_list else self.bar - allowance(self.level)
        for m in self.formulas.neighbours(n, NEIGHBOURS if follows_list else 1):
            figures = self.formulas.figures(candidate, m)
            if readings and not figures.problem and figures.n != n:
                beside = self.look(candidate, m).readings(with_bought=True)
                holding = [it[:2] for it in beside if it.coverage + 3 * it.error >= bar]
                readings = [it for it in readings if it[:2] in holding]
        return readings
