"""The surveys that a frame allows, and the most promising of each kind."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from survar_core.common.arrays import Floats
from survar_core.common.errors import InputError
from survar_core.common.work import each
from survar_core.designs import (
    SRS,
    Design,
    RandomSystematicPPS,
    Stratified,
    Systematic,
    SystematicPPS,
)
from survar_core.engine.adjustment import Adjustment
from survar_core.variance import Estimator
from survar_core.weighting import Ratio

from ..findings.approximation import linearised
from ..findings.spread import is_spread
from .boundaries import Cutter, Model, fitted, fitted_with_births
from .carrying import FAIR_SHARE
from .formulas import Candidate, Formulas, Shares
from .nonresponse import is_redundant
from .spatial import MOST_STRATA, designs_to_try
from .takes import best_subsample_sizes, with_take

SIMPLE, BY_COLUMN, BY_SIZE, PPS, LISTED = (
    "Simple random",
    "Strata from the column",
    "Strata cut from x",
    "PPS",
    "Systematic",
)
BY_LIST, OWN = "Strata cut from the list", "Your own"
SPREAD, BALANCED = "Spatially balanced", "Cube method"
#: How complex each is to carry out and to explain.
_COMPLEXITY = {SIMPLE: 0, BY_COLUMN: 1, BY_LIST: 1, PPS: 2, BY_SIZE: 2, LISTED: 4, OWN: 2.1}
_COMPLEXITY |= {SPREAD: 1.9, BALANCED: 3}
#: There PPS is the simplest, since its fixed take gives equal weights.
_COMPLEXITY_IN_TWO_STAGES = {PPS: 0, BY_COLUMN: 0.5, SIMPLE: 1, OWN: 2.1, SPREAD: 1.5, BALANCED: 3}
_POINT_COMPLEXITY = {"horvitz_thompson": 0.0, "hajek": 0.3, "ratio": 0.6}
#: The constant that protects a zero spoils the expansion estimator, and the ratio mends it for free.
_AFTER_A_LARGE_CONSTANT = {"ratio": 0.0, "horvitz_thompson": 0.6}
#: Response classes come first there, since they guard against more than the stated model.
_ADJUSTMENT_COMPLEXITY = {"response_classes": 0.0, "hajek": 0.3, "ratio": 0.6, "chain": 1.0}
_LARGE = 20_000


class Proposals:
    """Candidates for one point estimator."""

    def __init__(self, formulas: Formulas, point: Adjustment) -> None:
        self.formulas, self.spec, self.point = formulas, formulas.spec, point
        self.units, self.variable = self.spec.population.units, formulas.variable(point)
        self.has_sizes = self.units.x is not None and np.ptp(self.units.x) > 0
        #: True if PPS needs no constant added to the sizes, when it is scored or when it is drawn.
        self.has_positive_sizes = self.has_sizes and self.least_size > 0
        #: Where each search for a size starts.
        self.n = self.spec.n or min(50, self.spec.max_n)

    @property
    def least_size(self) -> float:
        return min(self.units.x.min(), self.spec.drawn_from.units.x.min())

    def made(
        self, family: str, design: Design, more: float = 0, shares: Shares | None = None
    ) -> Candidate:
        complexities = _COMPLEXITY_IN_TWO_STAGES if self.spec.is_two_stage else _COMPLEXITY
        of_points = _POINT_COMPLEXITY if self.spec.response is None else _ADJUSTMENT_COMPLEXITY
        if self.spec.protects_zeros and self.spec.response is None and family == PPS:
            of_points = _AFTER_A_LARGE_CONSTANT
        complexity = complexities[family] + of_points.get(self.point.key, 0.9) + more
        least_share = FAIR_SHARE * self.spec.protects_zeros
        return Candidate(family, design, self.point, complexity, shares, (), least_share)

    def own(self, design: Design) -> Candidate:
        if not isinstance(design, Stratified):
            return self.made(OWN, design, 2 * ("a list order" in design.first_stage.needs))
        if isinstance(design.n, int):
            return self.made(OWN, design.replace(minimum=max(2, design.minimum)))
        try:
            given = np.array(list(design.allocate(self.units).values()))
        except InputError:  # its figures will say why
            return self.made(OWN, design)
        shares = self.shares(design.replace(minimum=min(2, given.min())), given.astype(float))
        return self.made(OWN, design, shares=shares)

    def shares(self, design: Stratified, weights: Floats) -> Shares:
        N_h = np.array([len(rows) for rows in design.strata(self.units).values()])
        return design.labels(self.units), weights, design.fewest(N_h), N_h

    def all(self) -> Iterator[Candidate]:
        found = self.in_two_stages() if self.spec.is_two_stage else self.in_one_stage()
        return (it for it in found if not is_redundant(self.spec, self.point, it.design))

    def in_two_stages(self) -> Iterator[Candidate]:
        firsts = [self.made(SIMPLE, SRS(self.n))]
        is_by_size = self.has_positive_sizes
        if self.has_sizes:
            firsts.insert(
                0, self.made(PPS, RandomSystematicPPS(self.n)) if is_by_size else self.best_shift()
            )
        if self.units.stratum is not None:
            how = {"allocation": "size", "within": RandomSystematicPPS.key} if is_by_size else {}
            design = Stratified.make(n=self.n, minimum=2, **how)
            firsts.append(self.made(BY_COLUMN, design))
            with suppress(InputError):  # too many strata
                shares = self.shares(design, np.ones(0))  # each take has its own weights
                firsts.append(self.made(BY_COLUMN, design.replace(minimum=1), 0.2, shares))
        firsts += self.on_the_map(is_by_size)
        takes: list[int] = []
        for first in firsts:
            # At a given number of clusters a larger take always wins, so all get the same one.
            if not takes or self.spec.n is None or self.spec.budget:
                takes = best_subsample_sizes(self.formulas, first)
            yield from (with_take(self.formulas, first, take) for take in takes)

    def in_one_stage(self) -> Iterator[Candidate]:
        yield self.made(SIMPLE, SRS(self.n))
        if self.has_sizes:
            yield from self.by_size()
        else:
            cuts = (cut for cut in (2, 3, 5, 8, 12, 20) if 4 * cut <= self.spec.N)
            yield from (self.stratified(BY_LIST, cut=cut) for cut in cuts)
        if self.units.stratum is not None:
            with suppress(InputError):  # too many strata
                yield from self.by_column()
        if self.point.keeps_weights:
            yield self.made(LISTED, Systematic(self.n, sort_by="x" if self.has_sizes else None))
        yield from self.on_the_map(False)
        if self.has_positive_sizes and not self.is_expansion_under_pps:
            yield from self.on_the_map(True)

    def on_the_map(self, by_size: bool) -> Iterator[Candidate]:
        for place, design in enumerate(designs_to_try(self.spec, self.n, by_size)):
            family = SPREAD if is_spread(design) else BALANCED
            yield self.made(family, design, 0.5 * by_size + 0.02 * place)

    def spread_within_strata(self) -> Iterator[Candidate]:
        """GRTS is drawn stratum by stratum, which is too slow to try with many strata."""
        for design in designs_to_try(self.spec, self.n, False)[:1]:
            within = Stratified(self.n, minimum=2, within=design.key)
            if len(within.strata(self.units)) <= MOST_STRATA:
                yield self.optimal(SPREAD, within)

    @property
    def is_expansion_under_pps(self) -> bool:
        """Under plain PPS and full response the ratio estimator is the expansion."""
        return self.point == Ratio() and self.spec.response is None

    def by_size(self) -> Iterator[Candidate]:
        best = self.best_shift()
        self.n = self.spec.n or self.formulas.smallest(best) or self.n
        if self.has_positive_sizes and not self.is_expansion_under_pps:
            yield self.made(PPS, RandomSystematicPPS(self.n))
        if shift := getattr(best.design, "shift", 0):
            yield best
        if self.point.keeps_weights:
            yield self.made(LISTED, SystematicPPS(self.n, shift=shift, sort_by="x"), 0.5)
            if self.has_positive_sizes:
                floors = (share * self.n / self.spec.N for share in (0.1, 0.3, 0.6))
                floored = (RandomSystematicPPS(self.n, min_pi=floor) for floor in floors)
                yield min((self.made(PPS, it, 0.4) for it in floored), key=self.error_ratio)
        fit = fitted_with_births if self.spec.protects_zeros else fitted
        model = fit(self.units.x, self.variable)
        cutter = Cutter(model, self.units.by_size, self.spec.protects_zeros)
        for strata in (1, 2, 3, 4, 6, 10):
            if cut := cutter.best(strata, self.spec.n, self.spec.min_degrees_of_freedom):
                design = Stratified(
                    self.n, minimum=2, cut=None if strata > 1 else 1, **cut._asdict()
                )
                if strata > 1 or cut.take_all:
                    yield self.optimal(BY_SIZE, design, model)
        if self.spec.N <= _LARGE:
            for count in (it for it in (2, 3, 4, 5, 6) if 4 * it <= self.spec.N):
                yield self.stratified(BY_SIZE, "neyman", cut=count)

    def best_shift(self) -> Candidate:
        """PPS with the constant that gives the least variance, if that gains a twentieth."""
        x = self.units.x
        lift = max(-self.least_size, 0) * 1.1
        shares = np.geomspace(0.01, 3, 5 if self.spec.N > _LARGE else 11)
        if self.spec.protects_zeros:  # from the least that gives a zero its fair chance
            shares = np.geomspace(1.1 * FAIR_SHARE / (1 - FAIR_SHARE), 3, 5)
        shifts = [float(f"{lift + share * np.abs(x).mean():.2g}") for share in shares]
        tried = [self.made(PPS, RandomSystematicPPS(self.n, shift=it), 0.3) for it in shifts]
        best, plain = min(tried, key=self.error_ratio), self.made(PPS, RandomSystematicPPS(self.n))
        gains_little = self.error_ratio(plain) ** 2 <= 1.05 * self.error_ratio(best) ** 2 < np.inf
        return plain if gains_little and self.has_positive_sizes else best

    def error_ratio(self, candidate: Candidate) -> float:
        usual = min(self.n, max(self.spec.N // 2, self.spec.min_degrees_of_freedom + 1))
        return self.formulas.error_ratio(candidate, self.formulas.given_size(candidate) or usual)

    def by_column(self) -> Iterator[Candidate]:
        yield self.stratified(BY_COLUMN)
        design = Stratified(self.n, minimum=2)
        yield self.optimal(BY_COLUMN, design)
        yield from self.spread_within_strata()
        if self.spec.prices.column is not None:
            yield self.stratified(BY_COLUMN, "cost", cost=self.spec.prices.column)
        if self.has_sizes:
            yield from (self.stratified(BY_COLUMN, it) for it in ("neyman", "size"))
            cutter = Cutter(fitted(self.units.x, self.variable), self.units.by_size)
            if (
                cut := cutter.best(1, self.spec.n, self.spec.min_degrees_of_freedom)
            ) and cut.take_all:
                yield self.optimal(BY_COLUMN, design.replace(take_all=cut.take_all))

    def stratified(self, family: str, allocation: str = "proportional", **how: object) -> Candidate:
        design = Stratified.make(n=self.n, allocation=allocation, minimum=2, **how)
        return self.made(
            family, design, 0.05 * (design.cut or 0) + 0.1 * (allocation != "proportional")
        )

    def optimal(self, family: str, design: Stratified, model: Model | None = None) -> Candidate:
        """Allocated by N·S/√cost, with S from the model, or the proxy, or else the variable itself."""
        variable = self.variable
        if self.spec.has_proxy:  # so that y is left to test the allocation
            population, target = self.spec.population, self.spec.aims[0].target
            variable = linearised(population, self.point, population.proxy[None], target)
        strata, costs = list(design.strata(self.units).values()), self.spec.costs
        spreads = [
            model.sd(rows) if model else np.sqrt(variable[:, rows].var(axis=1).mean())
            for rows in strata
        ]
        weights = np.array([len(rows) for rows in strata]) * np.array(spreads)
        if costs is not None:
            weights /= np.sqrt([costs[rows].mean() for rows in strata])
        more = 0.2 + 0.05 * len(design.boundaries) + 0.1 * bool(design.take_all)
        return self.made(
            family, design.replace(minimum=1), more, shares=self.shares(design, weights)
        )


def propose(
    formulas: Formulas, designs: Sequence[Design], estimators: Sequence[Estimator], only: bool
) -> list[Candidate]:
    """The user's own designs, and unless `only` the best few of each family by formula."""
    reasons, covered = [], set()

    def under(point: Adjustment) -> list[Candidate]:
        try:
            proposals = Proposals(formulas, point)
        except InputError as problem:
            reasons.append(problem)
            return []
        others = [] if only and designs else _shortlist(formulas, list(proposals.all()))
        if not designs:  # with none of the user's to try them under, their estimators go with all
            return [replace(it, estimators=tuple(estimators)) for it in others]
        own = []
        for place, design in enumerate(designs):
            if is_redundant(formulas.spec, point, design.first):
                continue
            twins = [it for it in others if _is_alike(it, design.first)]
            others = [it for it in others if it not in twins]
            if twins:
                covered.add(place)
            # Once a family covers it, that family decides which point estimators are worth trying.
            if twins or place not in covered:
                candidate = twins[0] if twins else proposals.own(design.first)
                own.append(replace(candidate, estimators=tuple(estimators)))
        return own + others

    if not (found := [it for some in each(under, formulas.spec.settings.points) for it in some]):
        raise reasons[0]
    return found


def _is_alike(candidate: Candidate, design: Design) -> bool:
    """True if they differ at most in n."""
    has_total = isinstance(getattr(design, "n", None), int) and candidate.shares is None
    return has_total and design.resized(candidate.design.size or 1) == candidate.design


def _shortlist(formulas: Formulas, candidates: list[Candidate]) -> list[Candidate]:
    """Of each family, those within twice the price of its best: three, or two on a large frame."""
    spec, kept = formulas.spec, []
    for family in dict.fromkeys(it.family for it in candidates):
        priced: list[tuple[float, float, Candidate]] = []
        for candidate in (it for it in candidates if it.family == family):
            if n := formulas.given_size(candidate):
                price = formulas.error_ratio(candidate, n) ** 2
            elif priced and not _may_compete(formulas, candidate, min(priced)[0]):
                continue
            elif (n := formulas.smallest(candidate)) is not None:
                price = formulas.figures(candidate, n).cost
            else:
                price = np.inf
            priced.append((price, candidate.complexity + len(priced) * 1e-6, candidate))
        best = sorted(priced)[: 2 if spec.N > _LARGE else 3]
        least = best[0][0]
        kept += [
            it for price, _, it in best[: 1 if least == np.inf else None] if price <= 2 * least
        ]
    return kept


def _may_compete(formulas: Formulas, candidate: Candidate, price: float) -> bool:
    """Spares the search for its size, if it falls short at twice the best so far."""
    spec = formulas.spec
    return (
        spec.costs is not None
        or 2 * price >= spec.max_n
        or formulas.meets(candidate, int(2 * price))
    )
