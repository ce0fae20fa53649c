"""What a plan should deliver, as a range, and how it compares with simpler designs."""

from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.errors import when
from survar_core.designs import SRS, Stratified
from survar_core.engine.adjustment import TOTAL_OF_X
from survar_core.weighting.point_estimators import Expansion

from ..findings.spread import balanced_part, is_spread
from ..reading.nouns import nouns_of
from . import phrases
from .candidates import BALANCED, BY_COLUMN, BY_LIST, LISTED, OWN, SIMPLE, SPREAD
from .formulas import Candidate, Formulas
from .judging import Assessment
from .sensitivity import Assumption, precision_near
from .specification import Specification

#: The next round's error over the planned one: with two rounds, with one round and a size that
#: ages, and with one round and no size. `benchmarks/out_of_time.py` counts how often they hold.
_ROLLED, _AGEING, _STEADY = (0.8, 1.3), (0.9, 1.5), (0.9, 1.15)


def uses_size(candidate: Candidate, spec: Specification) -> bool:
    """True if the design or the estimator uses the frame's x."""
    design, point = candidate.design.first_stage, candidate.point
    if spec.frame.x is None:
        return False
    if TOTAL_OF_X in point.needs or getattr(point, "cut", None):
        return True
    if isinstance(design, Stratified) and candidate.family == BY_COLUMN:
        return bool(
            design.take_all or design.within != "srs" or design.allocation != "proportional"
        )
    if candidate.family in (SPREAD, OWN) and is_spread(design):
        is_cut = isinstance(design, Stratified) and bool(design.cut or design.boundaries)
        return is_cut or getattr(balanced_part(design), "pps", False)
    return not isinstance(design, SRS)


def error_range(formulas: Formulas, winner: Assessment) -> tuple[float, float]:
    """Returns the least and the greatest error to expect, as multiples of the simulated one."""
    spec = formulas.spec
    if spec.population.y_is_stand_in:
        return precision_near(formulas, winner.candidate, winner.n)
    low, high = _STEADY
    if uses_size(winner.candidate, spec):
        low, high = _ROLLED if spec.is_rolled else _AGEING
    return low, max(high * spec.growth, spec.safety)


def is_census(spec: Specification, assessment: Assessment) -> bool:
    is_whole = assessment.n == spec.N and spec.response is None
    return is_whole and not spec.layout(assessment.design).take.is_subsample


def what_to_expect(
    spec: Specification, winner: Assessment, variables: pd.DataFrame, rows: list[dict[str, Any]]
) -> str:
    """Returns the sentences on how to estimate, and the precision and coverage. `rows` are from the
    confirming run."""
    level, is_assumed = spec.settings.level, spec.population.y_is_stand_in
    assumed = _assumed(spec) if is_assumed else []
    if is_census(spec, winner):
        if spec.n is not None:
            return "A census has no sampling error."
        reason = (
            f"No smaller sample is precise enough and also reaches its {phrases.nominal(level)}."
        )
        return " ".join([reason, *assumed[:1]])
    least = variables["coverage"].min()
    coverage = f"{'at least ' * (len(variables) > 1)}{least:.1%}"
    if (
        is_assumed or spec.rounds[1:]
    ):  # the next y is not the simulated one, so a decimal means nothing
        coverage = f"about {least:.0%}{' or more' * (len(variables) > 1)}"
    sentences = [
        phrases.how_to_estimate(winner.candidate.point, winner.results[0].interval, spec),
        *assumed[:1],
        f"Expect {_precision(spec, winner, variables, rows)}.",
        *assumed[1:],
        f"In the simulation, the {100 * level:g}% interval covers the true value in {coverage} of samples.",
        *when(
            spec.is_two_stage or spec.budget, f"The cost is about {phrases.figure(winner.cost)}."
        ),
    ]
    return " ".join(sentences)


def saving(formulas: Formulas, winner: Assessment, others: list[Assessment]) -> str:
    """Returns the comparison with simpler designs."""
    if is_census(formulas.spec, winner):
        return ""
    rival = _against_the_best_rival(formulas.spec, winner, others)
    return " ".join([*rival, *_against_simple_random(formulas, winner, others)])


def _assumed(spec: Specification) -> list[str]:
    guess = Assumption.of(spec.population)
    low, high = guess.near
    meaning = ", which is the CV of y per unit of x," * (guess.column == "scatter")
    return [
        f"This plan rests on an assumed y, with {guess.in_words} of {guess.value:g}, and not on real values.",
        f"That range allows for {guess.in_words}{meaning} from {low:g} to {high:g}.",
    ]


def _precision(
    spec: Specification, winner: Assessment, variables: pd.DataFrame, rows: list[dict[str, Any]]
) -> str:
    place = int(variables["binds"].argmax())
    binding, row = variables.iloc[place], rows[place]
    ends = np.array([binding["least"], binding["most"]])
    words = phrases.precision_range(binding["kind"], ends, spec.is_proportion)
    words += f" for {binding['variable']}" * (len(variables) > 1)
    if binding["kind"] != "cv":
        return words
    # Like the CV, the margin is for the worst stand-in.
    own = winner.results[0].error_ratios[[which == place for which, _ in spec.versions]]
    margin = row["mean_width"] / 2 * (own.max() / own[0] if own[0] else 1)
    margins = margin * (ends / binding["expected"] if binding["expected"] else np.ones(2))
    if spec.is_proportion:
        beside = phrases.precision_range("margin", margins, True)
    else:
        beside = phrases.precision_range("relative_margin", margins / abs(row["target"]))
    error = "standard error" if spec.is_missing_by_chance else "error, with its bias,"
    return f"{words} (the {error} as a share of the true value), and so {beside}"


def _against_the_best_rival(
    spec: Specification, winner: Assessment, others: list[Assessment]
) -> list[str]:
    """The saving over simple random sampling is mostly owed to x, which any design can use."""

    def is_a_rival(it: Assessment) -> bool:
        candidate = it.candidate
        is_informed = uses_size(candidate, spec) or candidate.family in (BY_COLUMN, BY_LIST)
        is_simple = candidate.family not in (LISTED, OWN, SPREAD, BALANCED) and not is_census(
            spec, it
        )
        return is_simple and is_informed and not it.problem and it.design != winner.design

    is_plain = winner.candidate.family == SIMPLE and not uses_size(winner.candidate, spec)
    rivals = list(filter(is_a_rival, others))
    if is_plain or not rivals:
        return []
    rival = min(rivals, key=lambda it: (it.fault is not None, it.cost, it.error_ratio))
    if spec.n is not None:
        rival = min(rivals, key=lambda it: (it.fault is not None, it.error_ratio))
    how = phrases.how_to_draw(rival.candidate.to_draw(rival.n, spec), spec.drawn_from)
    point = rival.candidate.point
    how += f", with the {point.name.lower()} estimator" * (TOTAL_OF_X in point.needs)
    units, saved = phrases.units_of(rival.n, spec.population), 1 - winner.cost / rival.cost
    if rival.fault is not None:
        verdict = "At that size it lacks the precision or the coverage."
    elif spec.n is not None:
        times = rival.error_ratio / winner.error_ratio if winner.error_ratio else 1
        verdict = f"Its error is {phrases.compared(times, 'large')}."
    elif saved < -0.1:
        verdict = "Only a rough search found that, and it was not confirmed."
    else:
        verdict = (
            "The two cost about the same." if saved < 0.05 else f"This plan costs {saved:.0%} less."
        )
    which = "with the same information"
    if balanced_part(winner.design) is not None and spec.population.points is not None:
        which = "that does not use the coordinates"
    return [
        f"The best textbook alternative {which} is to draw {units} {how}.",
        verdict,
    ]


def _against_simple_random(
    formulas: Formulas, winner: Assessment, others: list[Assessment]
) -> list[str]:
    spec, point = formulas.spec, winner.candidate.point
    is_plain = isinstance(winner.design, SRS) and point.keeps_weights and not spec.is_two_stage
    if is_plain or spec.response is not None:  # the textbook's size would allow for no bias
        return []
    n, cost = srs_size(formulas, 1.0 if spec.n is None else winner.error_ratio)
    row, unit = nouns_of(spec.population)
    if spec.is_two_stage:
        return [
            f"A simple random sample of {row.counted(n)} would {'meet the same target' if spec.n is None else 'be as precise'}, and would cost about {phrases.figure(cost)}."
        ]
    at = f", at a cost of about {phrases.figure(cost)}" * (spec.costs is not None)
    plain = (
        it for it in others if it.candidate.family == SIMPLE and it.candidate.point.keeps_weights
    )
    covering = next((it.n for it in plain if it.fault is None), n)
    if spec.n is None and covering > 1.05 * n:
        at += f", and about {covering:,} for its interval to cover too"
    same = "to meet the same target" if spec.n is None else "for the same precision"
    return [f"Plain simple random sampling would need {unit.counted(n)} {same}{at}."]


def srs_size(formulas: Formulas, error_ratio: float) -> tuple[int, float]:
    """The size and cost at which the expansion of a simple random sample is as precise.

    Where the subsample size is chosen, that is a sample of rows, which pays for each cluster that it touches.
    """
    spec = formulas.spec
    u = formulas.variable(Expansion(), spec.is_two_stage)
    N = u.shape[1]
    S2 = float(u.var(axis=1, ddof=N > 1).max())
    n = int(np.clip(np.ceil(N**2 * S2 / (error_ratio**2 + N * S2 or 1) - 1e-9), 1, N))
    if not spec.is_two_stage:
        return n, n * (1.0 if spec.costs is None else float(spec.costs.mean()))
    touched = np.sum(1 - (1 - n / N) ** spec.population.unit_sizes)
    cost = touched * (spec.prices.cluster or 0) + n / N * spec.row_costs.sum()
    return n, float(cost)
