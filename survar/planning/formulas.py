"""A candidate's precision and least size, by formula and without drawing a sample."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from survar_core.common.arrays import Floats, Indices
from survar_core.common.errors import InputError
from survar_core.common.work import report
from survar_core.designs import Design, OnePerStratum, Stratified
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.layout import Layout
from survar_core.engine.take import Take
from survar_core.variance import Estimator

from ..findings.approximation import EXACT_UNITS, linearised, quick_variance
from ..findings.diagnose import allowance
from ..findings.spread import balanced_part
from .carrying import allocated, carried, require_fair_chances
from .nonresponse import Limit, limit_of, uses_the_design
from .specification import Specification, selection_chances

_FEWEST_UNITS = 5
#: A list's luck at one size is judged against the sizes this far to each side.
NEIGHBOURS = 2
#: No interval covers with a bias of half its standard error. A size is sought as if the bias were
#: no larger, so that a biased candidate is shown at the size that its variance alone would need.
_MOST_BIAS = 0.5
_LIMITS_KEPT = 16
_TOO_FEW_IN_A_STRATUM = "It needs two sampled units in each stratum."
#: For a stratified design with given sizes: each stratum's label, weight, least and most.
Shares = tuple[list[str], Floats, Indices, Indices]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design at any size, with a point estimator."""

    family: str
    design: Design
    point: Adjustment
    #: Of near ties, the least wins.
    complexity: float
    shares: Shares | None = None
    #: The user's own, which are tried beside the sound one.
    estimators: tuple[Estimator, ...] = ()
    #: With `shares`: no stratum has less than this share of the average sampling fraction.
    least_share: float = 0.0

    def at(self, n: int) -> Design:
        design = self.design
        if self.shares is not None:
            labels, weights, fewest, N_h = self.shares
            sizes = allocated(weights, n, fewest, N_h, self.least_share)
            given = dict(zip(labels, sizes, strict=True))
            return design.with_first_stage(design.first_stage.replace(n=given))
        if least := getattr(design, "min_pi", 0):  # it keeps its share of the average π
            return design.replace(n=n, min_pi=_rounded_down(least * n / (design.size or n)))
        return design.resized(n)

    def to_draw(self, n: int, spec: Specification) -> Design:
        """Returns the design at this size, for the frame that the sample is drawn from."""
        return carried(self.at(n), spec.population.units, spec.drawn_from.units, self.least_share)

    @property
    def allows_lonely_strata(self) -> bool:
        """Only where the user asked for one unit a stratum."""
        design = self.design.first_stage
        if isinstance(design, Stratified):
            return not isinstance(design.n, int) and 1 in dict(design.n).values()
        return isinstance(design, OnePerStratum)


def _rounded_down(value: float) -> float:
    step = 10 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.floor(value / step + 1e-9) * step:.2g}")


class Figures(NamedTuple):
    """Of a design at one size. `problem` says why it cannot be used there."""

    n: int
    cost: float
    #: For each version of y, as shares of what is allowed.
    error_ratios: Floats
    follows_list: bool = False
    problem: str = ""
    #: The bias from nonresponse, in the same terms. `error_ratios` include it.
    biases: Any = 0.0

    @property
    def error_ratio(self) -> float:
        return float(self.error_ratios.max())

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.maximum(self.error_ratios**2 - self.biases**2, 0))

    @property
    def bias_ratios(self) -> Floats:
        """The size of each bias, in standard errors."""
        return np.abs(self.biases) / np.maximum(self.standard_errors, 1e-12)

    @property
    def bias(self) -> float:
        """One figure for all the versions: their worst bias ratio, times the largest standard error."""
        return float(self.bias_ratios.max() * self.standard_errors.max())

    @property
    def sizing_ratio(self) -> float:
        """The error ratio, with no more bias than `_MOST_BIAS`."""
        if not np.any(self.biases):
            return self.error_ratio
        return float(
            np.max(self.standard_errors * np.hypot(1, self.bias_ratios.clip(0, _MOST_BIAS)))
        )


def coverage_with_bias(bias_ratio: float, level: float) -> float:
    """Returns the normal interval's coverage, when the bias is this many standard errors (Cochran 1977, 1.8)."""
    z = ndtri((1 + level) / 2)
    return float(ndtr(z - bias_ratio) - ndtr(-z - bias_ratio))


class Formulas:
    def __init__(self, spec: Specification) -> None:
        self.spec = spec
        self.variables: dict[Any, Floats] = {}
        self.parts: dict[Any, tuple[Floats, Floats]] = {}
        self.known: dict[Any, Figures] = {}
        self.limits: dict[Any, Limit] = {}
        self.least: dict[Candidate, int | None] = {}

    def variable(self, point: Adjustment, by_row: bool = False) -> Floats:
        """What the design must estimate well, in units of the standard error allowed."""
        if (point, by_row) not in self.variables:
            population, groups = self.spec.population, self.spec.groups
            u = np.vstack([linearised(population, point, ys, it, by_row) for it, ys in groups])
            self.variables[point, by_row] = u / self.spec.allowed_se[:, None]
        return self.variables[point, by_row]

    def variances(self, layout: Layout, point: Adjustment, most_units: int) -> Floats:
        if not layout.take.is_subsample:
            return quick_variance(layout, self.variable(point), most_units)[0]
        totals, within = self.parts_of(point, layout.take)
        return quick_variance(layout, totals, most_units)[0] + within @ (1 / layout.pi)

    def limit(self, candidate: Candidate, layout: Layout) -> Limit:
        """Classes that are cut for one design move with its size only through the certainty units."""
        key: Any = candidate.point
        if uses_the_design(candidate.point):
            key = key, candidate.design.first_stage, layout.n.bit_length() * layout.is_certain.any()
        found = self.limits.pop(key, None) or limit_of(self.spec, layout, candidate.point)
        self.limits = dict([*self.limits.items(), (key, found)][-_LIMITS_KEPT:])
        return found

    def under_nonresponse(
        self, candidate: Candidate, layout: Layout, degrees: int
    ) -> tuple[Floats, Floats]:
        """Returns the variances and the biases."""
        spec, limit = self.spec, self.limit(candidate, layout)
        limit.require_respondents(answering := spec.answering(layout))
        if spec.n is None and answering.sum() < degrees + 1:
            raise InputError(f"It leaves fewer than {degrees + 1} expected respondents.")
        between = quick_variance(layout, layout.frame.by_unit(limit.means), 0)[0]
        within = layout.variance_within(limit.means)
        return between + within + limit.from_answering(selection_chances(layout)), limit.biases

    def is_biased(self, candidate: Candidate, n: int) -> bool:
        """True if nonresponse bias alone takes the coverage clearly too low. A larger n lowers it more."""
        if self.spec.response is None:
            return False
        level, bias = self.spec.settings.level, self.figures(candidate, n).bias_ratios.max()
        return coverage_with_bias(bias, level) < level - 2 * allowance(level)

    def parts_of(self, point: Adjustment, take: Take) -> tuple[Floats, Floats]:
        """The variable's total in each cluster, and the variance of its estimate from the take."""
        if (key := (point, take.width, take.is_systematic)) not in self.parts:
            u = self.variable(point, True)
            self.parts[key] = take.population.by_unit(u), take.variances(u)
        return self.parts[key]

    def is_linear(self, candidate: Candidate) -> bool:
        """True if a formula gives the candidate's variance outright."""
        return self.spec.is_linear(candidate.point) and balanced_part(candidate.design) is None

    def given_size(self, candidate: Candidate) -> int | None:
        """The size asked for, or the most that the budget buys."""
        spec = self.spec
        if spec.n is None or spec.budget is None or candidate.design.size is None:
            return spec.n
        sizes = range(2, spec.n + 1)

        def cost(n: int) -> float:
            try:
                return spec.cost_of(candidate.at(n).layout(spec.population))
            except InputError:  # too few for its strata
                return 0

        return sizes[max(bisect_right(sizes, spec.budget * (1 + 1e-9), key=cost) - 1, 0)]

    def figures(self, candidate: Candidate, n: int, is_exact: bool = False) -> Figures:
        is_exact &= self.is_linear(candidate) and self.spec.N <= EXACT_UNITS
        key = candidate, n, is_exact
        if key not in self.known:
            report()
            try:
                self.known[key] = self._figures(candidate, n, EXACT_UNITS * is_exact)
            except InputError as problem:
                self.known[key] = Figures(n, n, np.array([np.inf]), problem=str(problem))
        return self.known[key]

    def _figures(self, candidate: Candidate, n: int, most_units: int) -> Figures:
        spec = self.spec
        layout = spec.layout(candidate.at(n))
        if spec.response is None:
            candidate.point.review(layout)
        if layout.n > n:
            raise InputError(f"Its strata fix its size at {layout.n:,}.")
        if layout.lonely and not candidate.allows_lonely_strata:
            raise InputError(_TOO_FEW_IN_A_STRATUM)
        degrees = 1 if candidate.design.size is None else spec.min_degrees_of_freedom
        if layout.strata and layout.degrees_of_freedom < degrees:
            raise InputError(f"It leaves fewer than {degrees} degrees of freedom.")
        if spec.protects_zeros:
            require_fair_chances(layout, layout.units.x == layout.units.x.min())
        if spec.is_two_stage:
            answering = np.minimum(layout.take.m, spec.response_rate * layout.take.M)
            if layout.pi @ answering < 0.98 * layout.expected_rows:
                raise InputError(
                    f"At {spec.response_rate:.0%} response the clusters are too small to give this subsample size. "
                    "Plan for full response, and raise the number of clusters to match."
                )
        if spec.n and spec.budget and spec.cost_of(layout) > spec.budget * (1 + 1e-9):
            raise InputError("It costs more than the budget.")
        biases: Any = 0.0
        if spec.response is None:
            variances = self.variances(layout, candidate.point, most_units)
        else:
            variances, biases = self.under_nonresponse(candidate, layout, degrees)
        follows_list = any(stratum.scheme.follows_list for stratum in layout.strata)
        error_ratios = np.sqrt(np.maximum(variances, 0) + biases**2)
        return Figures(layout.n, spec.cost_of(layout), error_ratios, follows_list, biases=biases)

    def problem_in_drawing(self, candidate: Candidate, n: int) -> str:
        """Returns why the design cannot be carried to the frame that it is drawn from, if it cannot."""
        if (frame := self.spec.next_frame) is None:
            return ""
        sort_by = getattr(candidate.design.first_stage, "sort_by", None)
        if self.spec.rounds[1:] and sort_by in ("y", self.spec.rounds[-1]):
            return "It sorts by y itself, which the last step cannot test. Sort by x, which is the latest round when the sample is drawn."
        try:
            layout = candidate.to_draw(n, self.spec).first_stage.layout(frame)
            require_fair_chances(layout, frame.units.x == 0)
        except InputError as problem:
            return str(problem)
        return _TOO_FEW_IN_A_STRATUM * bool(layout.lonely and not candidate.allows_lonely_strata)

    def error_ratio(self, candidate: Candidate, n: int, is_exact: bool = False) -> float:
        """Down a list, the worst of the neighbouring sizes, each rescaled to this one."""
        own = self.figures(candidate, n, is_exact)
        near = [self.figures(candidate, m) for m in self.neighbours(n) if own.follows_list]
        return max(
            [
                own.error_ratio if self.spec.n else own.sizing_ratio,
                *(it.sizing_ratio * np.sqrt(it.n / n) for it in near if not it.problem),
            ]
        )

    def neighbours(self, n: int, reach: int = NEIGHBOURS) -> list[int]:
        return [m for m in range(max(2, n - reach), min(self.spec.N, n + reach) + 1) if m != n]

    def slack(self, candidate: Candidate) -> float:
        """A linearised variance, or a margin, is only near the truth; simulation settles those."""
        # Under nonresponse the formula errs low, and a simulation can miss the rare large errors.
        is_settled = self.is_linear(candidate) or self.spec.response is not None
        is_settled &= not self.spec.is_margin.any()
        return 1 + 1e-9 if is_settled or self.spec.is_rough else 1.04

    def meets(self, candidate: Candidate, n: int, is_exact: bool = False) -> bool:
        return self.error_ratio(candidate, n, is_exact) <= self.slack(candidate)

    def smallest(self, candidate: Candidate) -> int | None:
        """The least size that may meet the precision."""
        if candidate not in self.least:
            self.least[candidate] = self._smallest(candidate)
        return self.least[candidate]

    def roughly_smallest(self, candidate: Candidate) -> int | None:
        most = self.spec.max_n
        if candidate.design.size is None:
            n = self.figures(candidate, most).n
            return n if n <= most and self.meets(candidate, n) else None
        fewest = min(_FEWEST_UNITS, most)
        start = int(np.clip(candidate.design.size, fewest, most))
        error_ratio, meets = partial(self.error_ratio, candidate), partial(self.meets, candidate)
        return least_size(error_ratio, meets, start, fewest, most)

    def _smallest(self, candidate: Candidate) -> int | None:
        found, most = self.roughly_smallest(candidate), self.spec.max_n
        if found is None or self.spec.N > EXACT_UNITS or candidate.design.size is None:
            return found
        while found > _FEWEST_UNITS and self.meets(candidate, found - 1, True):
            found -= 1
        return next((n for n in range(found, most + 1) if self.meets(candidate, n, True)), None)


def least_size(
    error_ratio: Callable[[int], float],
    meets: Callable[[int], bool],
    n: int,
    fewest: int,
    most: int,
) -> int | None:
    """To within a half per cent, from a first guess n. The error ratio guides all but every third step."""
    fails, passes = fewest - 1, most + 1
    for step in range(1, 200):
        fails, passes = (fails, n) if meets(n) else (n, passes)
        if passes - fails <= (max(1, passes // 200) if passes <= most else 1):
            break
        # As if the variance went as 1/n − 1/N.
        odds = error_ratio(n) ** 2 * n / max(most - n, 0.5)
        guess = most * odds / (1 + odds) if 0 < odds < np.inf else None
        if guess is None or (step % 3 == 0 and fewest <= fails and passes <= most):
            guess = 2 * n if passes > most else np.sqrt(max(fails, 1) * passes)
        stride = max(1, n // 200) * (1 if step < 4 else 2 ** (step - 4))
        guess = min(guess, n - stride) if n == passes else max(guess, n + stride)
        is_inside = fails < guess < passes
        n = int(
            np.clip(
                np.ceil(guess if is_inside or step < 4 else (fails + passes) / 2),
                fails + 1,
                passes - 1,
            )
        )
    return passes if passes <= most else None
