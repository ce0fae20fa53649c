"""Finding the cheapest candidate that qualifies, while simulating as few as may be."""

import heapq
import math
from bisect import bisect_left
from collections.abc import Callable
from itertools import count

import numpy as np

from survar_core.common.work import portion

from .formulas import Candidate
from .judging import Finding, Judge

#: Prices this near are a tie, which the simpler survey wins.
TIE = 1.1
#: In numbers handled. Past it, only the best of each family is followed, in long strides.
_BUDGET, _BUDGET_PER_UNIT = 40_000_000, 1_200
_MOST_RUNGS_OF_A_RUNNER_UP = 4


class Search:
    def __init__(self, judge: Judge, candidates: list[Candidate]) -> None:
        self.judge, self.formulas, self.brief = judge, judge.formulas, judge.brief
        self.starts = {
            it: self.formulas.given_size(it) or self.formulas.smallest(it) for it in candidates
        }
        #: The most promising first.
        self.candidates = sorted(candidates, key=lambda it: (self.promise(it), it.trouble))
        self.budget = _BUDGET + _BUDGET_PER_UNIT * self.brief.N

    def promise(self, candidate: Candidate) -> float:
        """Its price by formula."""
        if (n := self.starts[candidate]) is None:
            return np.inf
        if self.brief.n is not None:
            return self.formulas.load(candidate, n) ** 2
        return self.formulas.figures(candidate, n).cost

    def price(self, finding: Finding) -> float:
        """Its cost; or at a given size its variance, which is what the cost would go by."""
        return finding.cost if self.brief.n is None else finding.load**2

    @property
    def is_over_budget(self) -> bool:
        return self.judge.work > self.budget

    def find(self, candidate: Candidate, n: int) -> Finding:
        with portion(self.share_done, self.share_done):
            return self.judge.finding(candidate, n)

    @property
    def share_done(self) -> float:
        """The length of a search is not known, so this only nears its end."""
        return 0.8 - 0.65 * math.exp(-3 * self.judge.work / self.budget)

    def found(self, *candidates: Candidate) -> list[Finding]:
        known = self.judge.findings
        return [it for one in candidates or known for it in known.get(one, {}).values()]

    def winner(self, confirms: Callable[[Finding], bool]) -> Finding | None:
        while True:
            if self.brief.n is None:
                self.cheapest()
            else:
                self.most_precise()
            with portion(self.share_done, 0.9):
                if (best := self.simplest_of_the_best()) is None or confirms(best):
                    return best
            best.fault = "unconfirmed"

    def simplest_of_the_best(self) -> Finding | None:
        good = [it for it in self.found() if it.fault is None]
        if not good:
            return None
        # A tie is measured from all that may well qualify, so that caution does not add to it.
        near = [it for it in self.found() if it.fault == "unconfirmed" or self.is_borderline(it)]
        most = max(min(map(self.price, good)), TIE * min(map(self.price, good + near)))
        ties = [it for it in good if self.price(it) <= most * (1 + 1e-9)]
        return min(ties, key=lambda it: (it.candidate.trouble, self.price(it)))

    def is_borderline(self, finding: Finding) -> bool:
        return finding.fault in ("coverage", "precision") and any(
            it.coverage + 2 * it.error >= self.judge.bar and self.judge.is_precise(it, 2)
            for it in finding.readings
        )

    def could_win(self, candidate: Candidate, price: float) -> bool:
        good = [it for it in self.found() if it.fault is None]
        least = min(map(self.price, good), default=np.inf)
        trouble = min(
            (it.candidate.trouble for it in good if self.price(it) <= TIE * least), default=np.inf
        )
        return price < least or (price <= TIE * least * (1 + 1e-9) and candidate.trouble < trouble)

    def most_precise(self) -> None:
        for candidate, n in ((it, self.starts[it]) for it in self.candidates):
            slack = 1 if self.brief.is_linear(candidate.point) else 1.04**2
            could_win = self.could_win(candidate, self.promise(candidate) / slack)
            if n and could_win and self.is_followed(candidate):
                self.find(candidate, n)

    def is_followed(self, candidate: Candidate) -> bool:
        kin = (it for it in self.candidates if it.family == candidate.family)
        return not self.is_over_budget or candidate is next(kin)

    def cheapest(self) -> None:
        """Climbs all the candidates' sizes together until one qualifies, then closes in."""
        numbers = count()
        rungs = [
            (self.promise(it), next(numbers), it, n)
            for it in self.candidates
            if (n := self.starts[it])
        ]
        while rungs:
            _, _, candidate, n = heapq.heappop(rungs)
            if not self.is_followed(candidate):
                continue
            if (finding := self.find(candidate, n)).fault is None:
                self.close_in(finding)
                break
            if larger := self.next_rung(finding):
                cost = self.formulas.figures(candidate, larger).cost
                heapq.heappush(rungs, (cost, next(numbers), candidate, larger))
        for candidate in self.candidates:
            if (n := self.starts[candidate]) and not self.is_over_budget:
                self.challenge(candidate, n)

    def challenge(self, candidate: Candidate, start: int) -> None:
        """Tries it at its least size, and at the largest at which it would still win."""
        cost = self.promise(candidate)
        if not self.could_win(candidate, cost) or self.find(candidate, start).fault is None:
            return
        sizes = range(start, self.brief.most + 1)
        beyond = bisect_left(
            sizes, True, key=lambda n: not self.could_win(candidate, cost * n / start)
        )
        if (
            candidate.design.size
            and (finding := self.find(candidate, sizes[beyond - 1])).fault is None
        ):
            self.close_in(finding)

    def next_rung(self, finding: Finding) -> int | None:
        n, most = finding.n, self.brief.most
        if n >= most or finding.candidate.design.size is None:
            return None
        if finding.fault == "unusable":
            return min(2 * n, most)
        shortfall = (self.judge.bar - finding.readings[0].coverage) / (1 - self.judge.level)
        growth = {
            "precision": np.clip(finding.load**2, 1.03, 2),
            "coverage": 1.25 if shortfall < 0.4 else 1.6,
        }
        factor = growth.get(finding.fault or "", 1.08)
        if self.is_over_budget:
            factor = max(factor, 1.15) ** 1.5
        return min(math.ceil(n * factor), most)

    def close_in(self, passed: Finding, within: float = 0.025) -> None:
        """Halves the gap to the largest smaller size that failed."""
        candidate, high = passed.candidate, passed.n
        failed = (it.n for it in self.found(candidate) if it.fault and it.n < high)
        low = max(failed, default=high)
        while high - low > max(1, within * high * (3 if self.is_over_budget else 1)):
            middle = (low + high) // 2
            low, high = (middle, high) if self.find(candidate, middle).fault else (low, middle)

    def runner_up(self, kin: list[Candidate]) -> Finding:
        """The best that these can do, found more roughly than the winner."""
        if not any(it.fault is None for it in self.found(*kin)):
            self.climb(kin[0])
        found = self.found(*kin)
        if good := [it for it in found if it.fault is None]:
            return min(good, key=lambda it: (self.price(it), it.candidate.trouble))
        # Of those that fail, the one that a formula alone would have chosen.
        return min(self.found(kin[0]), key=lambda it: it.n)

    def climb(self, candidate: Candidate) -> None:
        n = self.starts[candidate]
        finding = self.find(candidate, n or self.brief.most)
        for _ in range(_MOST_RUNGS_OF_A_RUNNER_UP if n and self.brief.n is None else 0):
            if (
                not finding.fault
                or self.judge.work > 1.3 * self.budget
                or not (larger := self.next_rung(finding))
            ):
                break
            if larger == self.brief.N:  # any design is then a census
                break
            finding = self.find(candidate, larger)
        if finding.fault is None and not self.is_over_budget:
            self.close_in(finding, 0.1)
