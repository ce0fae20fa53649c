"""Finds the cheapest candidate that qualifies, while simulating as few as may be.

One search serves a precision, a given size, a budget and the runners-up. They differ in the price
by which candidates are ranked, and in whether a candidate's size can grow.
"""

import heapq
import math
from bisect import bisect_left
from collections.abc import Callable
from itertools import count

import numpy as np

from survar_core.common.work import portion

from ..findings.spread import balanced_part
from .candidates import SIMPLE
from .formulas import Candidate
from .judging import ROUGH_EFFORT, Assessment, Judge
from .specification import Specification

#: Prices this near are a tie, which the simpler survey wins.
TIE = 1.1
#: In numbers handled. Past it, only the best of each family is followed, in long strides.
_BUDGET, _BUDGET_PER_UNIT = 40_000_000, 1_200
#: How closely the least size is found: the winner's, and a runner-up's.
_TOLERANCE, _RUNNER_UP_TOLERANCE = 0.025, 0.1
_MOST_SIZES_OF_A_RUNNER_UP = 5


def share_of_formulas(spec: Specification) -> float:
    """Of the time that a search takes. Under nonresponse there are more adjustments to size."""
    return 0.15 if spec.response is None else 0.4


class Search:
    def __init__(self, judge: Judge, candidates: list[Candidate]) -> None:
        self.judge, self.formulas, self.spec = judge, judge.formulas, judge.spec
        self.starts = {
            it: self.formulas.given_size(it) or self.formulas.smallest(it) for it in candidates
        }
        #: Those whose nonresponse bias is too large already at their least size.
        self.biased = {it for it, n in self.starts.items() if n and self.formulas.is_biased(it, n)}
        #: The most promising first.
        self.candidates = sorted(candidates, key=self.promise)
        self.budget = _BUDGET + _BUDGET_PER_UNIT * self.spec.N
        self.tolerance = _TOLERANCE
        if self.spec.is_rough:
            self.budget, self.tolerance = self.budget // 3, 2 * _TOLERANCE

    def promise(self, candidate: Candidate) -> tuple[float, ...]:
        """The least is the best. Of the biased, that is the one with the least bias."""
        price, n = self.formula_price(candidate), self.starts[candidate]
        bias = self.formulas.figures(candidate, n).bias if n and candidate in self.biased else 0
        return price == np.inf, bias, price, candidate.complexity

    def formula_price(self, candidate: Candidate) -> float:
        """Its price by formula."""
        if (n := self.starts[candidate]) is None:
            return np.inf
        if self.spec.n is not None:
            return self.formulas.error_ratio(candidate, n) ** 2
        return self.formulas.figures(candidate, n).cost

    def price(self, assessment: Assessment) -> float:
        """Its cost; or at a given size its variance, which is what the cost would go by."""
        return assessment.cost if self.spec.n is None else assessment.error_ratio**2

    @property
    def is_over_budget(self) -> bool:
        return self.judge.work > self.budget

    def find(self, candidate: Candidate, n: int) -> Assessment:
        with portion(self.share_done, self.share_done):
            return self.judge.assessment(candidate, n)

    @property
    def share_done(self) -> float:
        """The length of a search is not known, so this only nears its end."""
        return 0.8 - (0.8 - share_of_formulas(self.spec)) * math.exp(
            -3 * self.judge.work / self.budget
        )

    def found(self, *candidates: Candidate) -> list[Assessment]:
        known = self.judge.assessments
        return [it for one in candidates or known for it in known.get(one, {}).values()]

    def winner(self, confirms: Callable[[Assessment], bool]) -> Assessment | None:
        while True:
            if passed := self.climb(self.candidates, self.is_followed):
                self.narrow_down(passed, self.tolerance)
            for candidate in self.candidates:
                self.challenge(candidate)
            with portion(self.share_done, 0.9):
                if (best := self.simplest_of_the_best()) is None or confirms(best):
                    return best
            best.fault = "unconfirmed"

    def simplest_of_the_best(self) -> Assessment | None:
        good = [it for it in self.found() if it.fault is None]
        if not good:
            return None
        # A tie is measured from all that may well qualify, so that caution does not add to it.
        near = [it for it in self.found() if it.fault == "unconfirmed" or self.is_borderline(it)]
        most = max(min(map(self.price, good)), TIE * min(map(self.price, good + near)))
        ties = [it for it in good if self.price(it) <= most * (1 + 1e-9)]
        return min(ties, key=lambda it: (it.candidate.complexity, self.price(it)))

    def outdoing(self, winner: Assessment, others: list[Assessment]) -> list[Assessment]:
        """Returns the runners-up that should have won, best first. A search that ran out of its budget
        of work can have passed a much cheaper one over. The spatial designs use that budget up so
        fast that a simpler tie is often untried too."""
        good, price = [it for it in others if it.fault is None], self.price(winner)
        cheaper = [it for it in good if TIE * self.price(it) < price]
        if balanced_part(winner.candidate.design) is None:
            return cheaper
        ties = [it for it in good if it not in cheaper and self.price(it) <= TIE * price]
        simpler = [it for it in ties if it.candidate.complexity < winner.candidate.complexity]
        return cheaper + sorted(simpler, key=lambda it: it.candidate.complexity)

    def is_borderline(self, assessment: Assessment) -> bool:
        return assessment.fault in ("coverage", "precision") and any(
            it.coverage + 2 * it.error >= self.judge.min_coverage and self.judge.is_precise(it, 2)
            for it in assessment.results
        )

    def could_win(self, candidate: Candidate, price: float) -> bool:
        good = [it for it in self.found() if it.fault is None]
        least = min(map(self.price, good), default=np.inf)
        complexity = min(
            (it.candidate.complexity for it in good if self.price(it) <= TIE * least),
            default=np.inf,
        )
        return price < least or (
            price <= TIE * least * (1 + 1e-9) and candidate.complexity < complexity
        )

    def is_followed(self, candidate: Candidate) -> bool:
        """Over the budget of work, only the most promising of each family is, and the plainest."""
        if candidate in self.biased:
            return False
        family = (it for it in self.candidates if it.family == candidate.family)
        is_plainest = candidate.family == SIMPLE and candidate.point.keeps_weights
        return not self.is_over_budget or is_plainest or candidate is next(family)

    def climb(
        self, candidates: list[Candidate], may_try: Callable[[Candidate], bool], census: bool = True
    ) -> Assessment | None:
        """Tries the cheapest size of any candidate next, and returns the first that qualifies.

        Without `census` it stops short of the whole frame, where all designs are the same.
        """
        numbers = count()
        queue = [
            (self.formula_price(it), next(numbers), it, n)
            for it in candidates
            if (n := self.starts[it])
        ]
        while queue:
            _, _, candidate, n = heapq.heappop(queue)
            if not may_try(candidate):
                continue
            if (assessment := self.find(candidate, n)).fault is None:
                return assessment
            if (larger := self.next_size(assessment)) and (census or larger < self.spec.N):
                cost = self.formulas.figures(candidate, larger).cost
                heapq.heappush(queue, (cost, next(numbers), candidate, larger))
        return None

    def challenge(self, candidate: Candidate) -> None:
        """Tries a candidate that could still win: at its least size, and at the largest that would."""
        start, price = self.starts[candidate], self.formula_price(candidate)
        may_try = not (self.is_over_budget or candidate in self.biased)
        if self.spec.n is not None:
            # There is no climb to pay for, and a linearised variance may be a little too large.
            may_try = self.is_followed(candidate)
            price /= 1 if self.formulas.is_linear(candidate) else 1.04**2
        if not (start and may_try and self.could_win(candidate, price)):
            return
        if self.find(candidate, start).fault is None or not self.can_grow(candidate):
            return
        sizes = range(start, self.spec.max_n + 1)
        beyond = bisect_left(
            sizes, True, key=lambda n: not self.could_win(candidate, price * n / start)
        )
        if (assessment := self.find(candidate, sizes[beyond - 1])).fault is None:
            self.narrow_down(assessment, self.tolerance)

    def can_grow(self, candidate: Candidate) -> bool:
        """False where the request, or the design itself, fixes the size."""
        return self.spec.n is None and candidate.design.size is not None

    def next_size(self, assessment: Assessment) -> int | None:
        n, most = assessment.n, self.spec.max_n
        if n >= most or assessment.fault == "bias" or not self.can_grow(assessment.candidate):
            return None
        if assessment.fault == "unusable":
            return min(2 * n, most)
        shortfall = (self.judge.min_coverage - assessment.results[0].coverage) / (
            1 - self.judge.level
        )
        growth = {
            "precision": np.clip(
                assessment.error_ratio**2, 1.05 if self.spec.is_rough else 1.03, 2
            ),
            "coverage": 1.25 if shortfall < 0.4 else 1.6,
        }
        factor = growth.get(assessment.fault or "", 1.08)
        if self.is_over_budget:
            factor = max(factor, 1.15) ** 1.5
        return min(math.ceil(n * factor), most)

    def narrow_down(self, passed: Assessment, tolerance: float) -> None:
        """Halves the gap to the largest smaller size that failed."""
        candidate, high = passed.candidate, passed.n
        failed = (it.n for it in self.found(candidate) if it.fault and it.n < high)
        low = max(failed, default=high)
        is_slow = self.is_over_budget or balanced_part(candidate.design) is not None
        while high - low > max(1, tolerance * high * (3 if is_slow else 1)):
            middle = (low + high) // 2
            low, high = (middle, high) if self.find(candidate, middle).fault else (low, middle)

    def best_roughly(self) -> Assessment:
        """The best runner-up of the two most promising families."""
        self.judge.effort = ROUGH_EFFORT
        families = list(dict.fromkeys(it.family for it in self.candidates))
        found: list[Assessment] = []
        for family in (
            [it for it in self.candidates if it.family == name] for name in families[:2]
        ):
            if self.could_win(family[0], self.formula_price(family[0])) or not found:
                found.append(self.runner_up(family))
        return min(found, key=lambda it: (it.fault is not None, self.price(it)))

    def runner_up(self, family: list[Candidate]) -> Assessment:
        """The best that these can do, found more roughly than the winner."""
        tries = count(1)

        def may_try(_: Candidate) -> bool:
            is_affordable = self.judge.work <= 1.3 * self.budget
            return (tried := next(tries)) == 1 or (
                is_affordable and tried <= _MOST_SIZES_OF_A_RUNNER_UP
            )

        if not any(it.fault is None for it in self.found(*family)):
            self.find(family[0], self.starts[family[0]] or self.spec.max_n)
            passed = self.climb(family[:1], may_try, census=False)
            if passed and not self.is_over_budget:
                self.narrow_down(passed, _RUNNER_UP_TOLERANCE)
        found = self.found(*family)
        if good := [it for it in found if it.fault is None]:
            return min(good, key=lambda it: (self.price(it), it.candidate.complexity))
        # Of those that fail, the one that a formula alone would have chosen.
        return min(self.found(family[0]), key=lambda it: it.n)
