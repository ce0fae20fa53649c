"""The candidates as a table, with why each lost."""

from typing import Any

import numpy as np
import pandas as pd

from survar_core.verbs.compare import COLUMNS
from survar_core.weighting import Expansion, Hajek

from . import phrases
from .candidates import OWN, SIMPLE
from .judging import ROUGH_EFFORT, Assessment
from .search import TIE, Search
from .specification import Specification

ADDED = ["cv", "margin", "cost", "contacts", "family", "trusted", "verdict", "take"]
_OF_RESPONSE = ["respondents", "coverage_without_bias", "coverage_without_bias_mcse"]


def runners_up(search: Search, winner: Assessment) -> list[Assessment]:
    """The best of each other family, and of each of the user's own designs."""
    groups: dict[Any, list[Any]] = {}
    baseline = Expansion() if search.spec.response is None else Hajek()
    for it in search.candidates:
        # A simple random sample with no help from x is the baseline, so it has its own row.
        is_baseline = it.family == SIMPLE and it.point == baseline
        own = it.design if it.family == OWN else None
        groups.setdefault((it.family, is_baseline, own), []).append(it)
    search.judge.effort = ROUGH_EFFORT
    others = [
        search.runner_up(family) for family in groups.values() if winner.candidate not in family
    ]
    others.sort(key=lambda it: (it.fault is not None, search.price(it), it.candidate.family == OWN))
    shown = {(winner.design.label, winner.candidate.point): winner}
    for other in others:
        label = other.candidate.design.name if other.problem else other.design.label
        shown.setdefault((label, other.candidate.point), other)
    return list(shown.values())[1:]


def candidates_table(
    search: Search, winner: Assessment, confirmed: dict[str, Any], others: list[Assessment]
) -> pd.DataFrame:
    rows = [confirmed | _added(search, winner, winner, confirmed)]
    for assessment in others:
        row = {
            "design": assessment.candidate.design.name,
            "point": assessment.candidate.point.option,
            "note": assessment.problem,
        }
        if not assessment.problem:
            row = {"design": assessment.design.label} | assessment.results[0].row
        rows.append(row | _added(search, assessment, winner, row))
    of_response = [] if search.spec.response is None else _OF_RESPONSE
    table = pd.DataFrame(rows, columns=[*COLUMNS, *ADDED, *of_response])
    return table.assign(**search.spec.aims[0].target.names)


def _added(
    search: Search, assessment: Assessment, winner: Assessment, row: dict[str, Any]
) -> dict[str, Any]:
    spec, verdict = search.spec, _verdict(search, assessment, winner)
    about = {
        "family": assessment.candidate.family,
        "trusted": assessment.fault is None,
        "verdict": verdict,
    }
    if assessment.problem:
        return about
    sizes = {
        "cost": assessment.cost,
        "contacts": spec.contacts(assessment.design),
        "take": getattr(assessment.design, "take", np.nan),
        "respondents": spec.respondents(assessment.design),
    }
    return {"cv": _cv(spec, assessment), "margin": row["mean_width"] / 2} | sizes | about


def _cv(spec: Specification, assessment: Assessment) -> float:
    """Of the first variable; for a stand-in, the worst of its versions."""
    own = [k for k, (place, _) in enumerate(spec.versions) if place == 0]
    return (
        np.nan
        if spec.is_zero(0)
        else float((assessment.results[0].rmse[own] / np.abs(spec.truths[own])).max())
    )


def _verdict(search: Search, assessment: Assessment, winner: Assessment) -> str:
    if assessment.problem:
        return assessment.problem
    if assessment is winner and assessment.fault is None:
        return "Advised."
    result, spec = assessment.results[0], search.spec
    if assessment.fault is None:
        times = search.price(assessment) / (search.price(winner) or np.nan)
        if not times > TIE:
            simpler = assessment.candidate.complexity < winner.candidate.complexity
            return (
                "Holds, and is a little behind."
                if simpler
                else "Holds, and is about as good, but is no simpler."
            )
        times = times if spec.n is None else np.sqrt(times)
        more = f"{times - 1:.0%} more" if times < 1.95 else f"{times:.1f} times as much"
        return f"Holds, but {'costs' if spec.n is None else 'its RMSE is'} {more}."
    tried = max(it.n for it in search.found(assessment.candidate))
    place = spec.versions[result.worst][0]
    where = f" for {spec.name(place)}" if spec.aims[1:] else ""
    where += " on the worst stand-in" if spec.populations[place].y_is_stand_in else ""
    further = (
        f" No size up to {tried:,} was precise enough and covered too."
        if tried > assessment.n and assessment.fault != "bias"
        else ""
    )
    return {
        "precision": f"Its interval is {result.error_ratio - 1:.0%} too wide."
        if result.error_ratio > 1.005
        else "Just misses the precision.",
        "coverage": f"Covers only {phrases.share(result.coverage)}{where}."
        if result.coverage < search.judge.min_coverage
        else "Too near the least coverage allowed to be sure of.",
        "bias": f"Covers only {phrases.share(result.coverage)}{where}, because of nonresponse bias. A larger sample would cover less."
        if result.coverage < search.judge.min_coverage
        else "Its nonresponse bias is too large beside its standard error to rely on the coverage.",
        "luck": "Lucky at this size: it fails at a neighbouring one.",
        "unconfirmed": "Fell short when simulated again from a new seed.",
    }[assessment.fault] + further


def passed_over(search: Search, winner: Assessment, others: list[Assessment]) -> dict[int, str]:
    """Returns, by row of the table, why a trusted candidate that beats the winner is not advised."""
    shares = {
        row: search.price(it) / (search.price(winner) or np.inf)
        for row, it in enumerate(others, 1)
        if not (it.fault or winner.fault)
    }
    better = {row: share for row, share in shares.items() if 0 < share < 0.995}
    ties = [row for row, share in better.items() if TIE * share >= 1 - 1e-9]
    reasons: dict[int, str] = {}
    for rows, why in (
        (ties, "but that counts as a tie, and the advised plan is simpler"),
        ([it for it in better if it not in ties], "but only in a rough search, and not confirmed"),
    ):
        gain = (
            f"{'Up to ' * (len(rows) > 1)}{1 - min(map(better.__getitem__, rows), default=1):.0%}"
        )
        what = "cheaper" if search.spec.n is None else "less variance"
        reasons |= dict.fromkeys(rows, f"{gain} {what}, {why}.")
    return reasons


def curves_table(
    search: Search, assessments: list[Assessment], expected: float, wanted: float
) -> pd.DataFrame:
    """By `row` of the table: sizes that were simulated, which have a `coverage`, and a formula's
    curve through them. `precision` is in the terms of the variable that binds."""
    spec, rows = search.spec, []
    scale = wanted if np.isfinite(wanted) else expected / (assessments[0].error_ratio or np.inf)
    for place, shown in enumerate(assessments):
        tried = [it for it in search.found(shown.candidate) if it.results]
        rows += [
            (
                place,
                it.n,
                it.cost,
                scale * it.error_ratio,
                it.results[0].coverage,
                it.fault in (None, "precision"),
                it is shown,
                it.fault,
            )
            for it in tried
        ]
        own = search.formulas.figures(shown.candidate, shown.n)
        if not tried or own.follows_list or not own.error_ratio:
            continue
        sizes = np.geomspace(
            max(2, shown.n / 2), min(spec.max_n, 2.5 * max(it.n for it in tried)), 7
        )
        for n in np.unique(sizes.round().astype(int)).tolist():
            if not (it := search.formulas.figures(shown.candidate, n)).problem:
                rows.append(
                    (
                        place,
                        n,
                        it.cost,
                        scale * shown.error_ratio * it.error_ratio / own.error_ratio,
                        np.nan,
                        False,
                        False,
                        None,
                    )
                )
    columns = ["row", "n", "cost", "precision", "coverage", "covers", "is_shown", "fault"]
    return pd.DataFrame(rows, columns=columns).sort_values(["row", "n"], ignore_index=True)
