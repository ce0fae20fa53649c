"""From a specification to advice; and where nothing qualifies, to the nearest thing that can be done."""

from collections.abc import Sequence
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from survar_core.common.errors import InputError
from survar_core.common.work import portion
from survar_core.designs import Design
from survar_core.variance import Estimator

from ..reading.stand_ins import THINNED
from . import phrases
from .advice import (
    Advice,
    notes_on,
    on_negative_weights,
    options_of,
    strata_table,
    variables_of,
    what_to_draw,
)
from .bias import Obstacle, obstacle
from .candidates import propose
from .confirming import Confirmer
from .formulas import Formulas
from .judging import Assessment, Judge
from .outlook import saving, what_to_expect
from .search import Search, share_of_formulas
from .specification import Aim, Specification
from .tables import candidates_table, curves_table, passed_over, runners_up


@dataclass(frozen=True)
class Planner:
    designs: Sequence[Design] = ()
    estimators: Sequence[Estimator] = ()
    only: bool = False
    executor: Executor | None = None

    def search(self, spec: Specification) -> Search:
        formulas = Formulas(spec)
        with portion(0, share_of_formulas(spec)):
            candidates = propose(formulas, self.designs, self.estimators, self.only)
            return Search(Judge(formulas, self.only, self.executor), candidates)

    def first_answer(self, spec: Specification) -> str:
        """By formula alone, so it claims nothing of coverage."""
        search = self.search(
            replace(spec, settings=spec.settings.replace(point=spec.settings.point[0]))
        )
        best = search.candidates[0]
        if not np.isfinite(search.formula_price(best)) or (n := search.starts[best]) is None:
            return ""
        if best in search.biased or search.formulas.problem_in_drawing(best, n):
            return ""
        way = phrases.how_to_draw(best.to_draw(n, spec), spec.drawn_from)
        return f"By formula alone, draw about {phrases.units_of(n, spec.population)} {way}."

    def advise(self, spec: Specification, may_relax: bool = True) -> Advice:
        if spec.n is not None and spec.n > spec.max_n:
            nearest = self.advise(replace(spec, n=spec.max_n), may_relax)
            return _instead(
                nearest,
                f"{_supply(spec)[0].upper()}{_supply(spec)[1:]}, so n = {spec.n:,} is out of reach",
            )
        search = self.search(spec)
        confirmer = self.confirmer(search)
        if advice := _qualifying(search, confirmer):
            return advice
        if not may_relax:
            return _least_bad(search, confirmer)
        # The size or the precision gives way, and never the coverage.
        if spec.response is not None and (found := obstacle(search)):
            return self.despite_bias(search, found)
        if spec.response is not None and spec.n is None:
            return self.despite_nonresponse(search)
        if spec.n is None:
            reason = self.none_reaches(spec)
            reason += f", since {_supply(spec)}" if spec.max_n < spec.N else ""
            return _instead(self.advise(replace(spec, n=spec.max_n), False), reason)
        size = f"of {phrases.units_of(spec.n, spec.population)}"
        size = "within this budget" if spec.budget else size
        if spec.response is None:
            aims = _as_precise(spec, _promised(search))
            nearest = self.advise(replace(spec, n=None, budget=None, aims=aims), False)
        else:
            nearest = self.less_precise(search, _promised(search)) or _least_bad(search, confirmer)
        return _instead(
            nearest, f"No survey {size} reaches the {phrases.nominal(spec.settings.level)}"
        )

    def despite_bias(self, search: Search, found: Obstacle) -> Advice:
        """The nearest is then a smaller survey, whose interval is wide beside the bias."""
        spec, lead = search.spec, "Nonresponse bias puts this precision out of reach."
        if spec.n is not None:
            size = "this budget" if spec.budget else phrases.units_of(spec.n, spec.population)
            lead = f"Nonresponse bias keeps a survey of {size} from its {phrases.nominal(spec.settings.level)}."
        if nearest := self.less_precise(search, found.error_ratio):
            instead = f"A smaller survey is less accurate, but its interval is wide enough to cover despite the bias. {_as_nearest(nearest)}"
        else:
            nearest = _not_advised(search, self.confirmer(search), found.assessment)
            instead = "Plan found no smaller survey that it could advise either."
        sentence = f"{lead} {found.in_words(spec)} {instead}"
        return replace(nearest, sentence=sentence, lead=lead, qualifies=False)

    def despite_nonresponse(self, search: Search) -> Advice:
        """Even a census has an error then, and can cover less than a sample, so the precision gives way."""
        spec, figures = search.spec, search.formulas.figures
        least = min(figures(it, spec.N).error_ratio for it in search.candidates)
        reason = f"{self.none_reaches(spec)} at {phrases.response_rate(spec)} response"
        nearest = self.less_precise(search, 1.2 * max(least, 1)) if least < np.inf else None
        return _instead(nearest or _least_bad(search, self.confirmer(search)), reason)

    def less_precise(self, search: Search, error_ratio: float) -> Advice | None:
        """Returns the first advice that qualifies, as the error allowed grows from this ratio."""
        spec, done = search.spec, 0.0
        for relaxed in (error_ratio, 1.5 * error_ratio, 3 * error_ratio):
            aims = [it._replace(value=relaxed * (it.value or 0)) for it in spec.aims]
            aims = aims if spec.n is None else _as_precise(spec, relaxed)
            done += (1 - done) * search.share_done  # or the progress would stand still
            with portion(done, 1):
                search = self.search(replace(spec, n=None, budget=None, aims=aims))
                if advice := _qualifying(search, self.confirmer(search)):
                    return advice
        return None

    def confirmer(self, search: Search) -> Confirmer:
        return Confirmer(search.spec, search.judge.min_coverage, self.executor)

    def none_reaches(self, spec: Specification) -> str:
        whose = "None of your own designs" if self.only and self.designs else "No survey"
        return f"{whose} reaches both this precision and the {phrases.nominal(spec.settings.level)}"


def _qualifying(search: Search, confirmer: Confirmer) -> Advice | None:
    if (winner := search.winner(confirmer.confirms)) is None:
        return None
    if THINNED in search.spec.frame.notes and winner.n > search.spec.N / 10:
        raise InputError(
            "The list is so long that only part of it is simulated, and this plan needs too many "
            "clusters to be tested on that part. Plan for one region at a time, or use the textbook's size."
        )
    with portion(0.9, 0.9):
        others = runners_up(search, winner)
        for other in search.outdoing(winner, others):
            if (second := copy(confirmer)).confirms(other):
                return _advice(search, second, other)
            other.fault = "unconfirmed"
    return _advice(search, confirmer, winner, others)


def _supply(spec: Specification) -> str:
    if spec.max_n == spec.N:
        return f"the frame has only {phrases.units_of(spec.N, spec.population)}"
    return f"at {spec.response_rate:.0%} response the whole frame gives only {spec.max_n:,} respondents"


def _promised(search: Search) -> float:
    """The error ratio that the best candidate promises at the given size."""
    spec, formula_price = search.spec, search.formula_price(search.candidates[0])
    return max(
        np.sqrt(formula_price) if np.isfinite(formula_price) else 0.1 if spec.is_proportion else 1,
        1e-9,
    )


def _as_precise(spec: Specification, error_ratio: float) -> list[Aim]:
    """The aims of a request for a size, as precisions with this error ratio."""

    def like(aim: Aim, version: int) -> Aim:
        se = error_ratio * spec.allowed[version]
        if spec.is_zero(version) or spec.is_proportion:
            return aim._replace(
                kind="margin", value=(2 if spec.is_proportion else 3) * se / spec.divisor
            )
        return aim._replace(kind="cv", value=se / abs(spec.truths[version]))

    return list(map(like, spec.aims, spec.first_versions))


def _as_nearest(advice: Advice) -> str:
    return f"The nearest that can be done is to {advice.sentence[0].lower()}{advice.sentence[1:]}"


def _instead(nearest: Advice, reason: str) -> Advice:
    sentence = _as_nearest(nearest) if nearest.qualifies else nearest.sentence
    return replace(nearest, sentence=f"{reason}. {sentence}", lead=f"{reason}.", qualifies=False)


def _least_bad(search: Search, confirmer: Confirmer) -> Advice:
    best = search.candidates[0]
    fallback = search.find(best, search.starts[best] or search.spec.max_n)
    if not (usable := [it for it in search.found() if it.results]):
        raise InputError(fallback.problem)
    return _not_advised(search, confirmer, max(usable, key=lambda it: it.results[0].coverage))


def _not_advised(search: Search, confirmer: Confirmer, nearest: Assessment) -> Advice:
    confirmer.run(nearest, nearest.results[0])
    advice = _advice(search, confirmer, nearest)
    lead = f"The nearest is {nearest.design.label}, which is not advised."
    sentence = f"{lead} {advice.table['verdict'][0]}"
    notes = [] if search.spec.response is None else [phrases.who_answers(search.spec)]
    return replace(advice, sentence=sentence, lead=lead, qualifies=False, notes=notes)


def _advice(
    search: Search, confirmer: Confirmer, winner: Assessment, others: list[Assessment] | None = None
) -> Advice:
    spec, formulas = search.spec, search.formulas
    with portion(0.9, 0.9):
        variables = variables_of(formulas, winner, confirmer.rows)
        others = runners_up(search, winner) if others is None else others
        binding = variables[variables["binds"]].iloc[0]
        aimed = binding["wanted"] / spec.safety
        curves = curves_table(search, [winner, *others], binding["expected"], aimed)
    design, lead = winner.candidate.to_draw(winner.n, spec), what_to_draw(spec, winner)
    saved = saving(formulas, winner, others)
    return Advice(
        sentence=f"{lead} {what_to_expect(spec, winner, variables, confirmer.rows)} {saved}".strip(),
        lead=lead,
        qualifies=True,
        design=design,
        estimator=winner.results[0].estimator,
        options=options_of(confirmer),
        n=winner.n,
        contacts=spec.contacts(winner.design),
        table=candidates_table(search, winner, confirmer.rows[0], others),
        variables=variables,
        notes=notes_on(formulas, winner, variables) + on_negative_weights(spec, confirmer.rows),
        strata=strata_table(design, spec.drawn_from),
        curves=curves,
        winner=winner,
        saving=saved,
        safety=spec.safety,
        passed_over=passed_over(search, winner, others),
        respondents=spec.respondents(winner.design),
    )
