"""The whole of a plan: choose the size variable, backtest the rule, and then advise."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.errors import InputError
from survar_core.common.work import each, portion

from . import grounds
from .advice import Advice
from .backtest import backtest, usual_safety
from .brief import Brief
from .candidates import Proposals
from .formulas import Formulas
from .judging import Assessment
from .planner import Planner
from .search import TIE
from .specification import Specification


def first_answer(planner: Planner, brief: Brief) -> str:
    return planner.first_answer(_with_usual_safety(brief, _ranked(brief)[0]))


def advise(planner: Planner, brief: Brief) -> tuple[Advice, Specification]:
    """Returns the advice, and the specification on which its figures were simulated."""
    with portion(0, 0.05 * bool(brief.options[1:])):
        size, *others = _ranked(brief)
    with portion(0.05 * bool(others), 0.7 if others else 1):
        advice, spec = _advice_on(planner, brief, size)
    rows = [_row(size, spec, advice.winner)]
    if others:
        with portion(0.7, 0.85):
            rows += _runner_up(planner, brief, others[0], spec.safety)
    if rows[1:] and _is_better(rows[1], rows[0]):
        with portion(0.85, 1):
            second, second_spec = _advice_on(planner, brief, others[0])
        rows[1] = _row(others[0], second_spec, second.winner)
        if _is_better(rows[1], rows[0]):
            advice, spec, size, rows = second, second_spec, others[0], rows[::-1]
    advice = replace(advice, size=size, sizes=pd.DataFrame(rows).drop(columns="price"))
    return grounds.explained(advice, brief, spec), spec


def _with_usual_safety(brief: Brief, size: str | None) -> Specification:
    return brief.specification(size, usual_safety(brief) if brief.history.rounds[1:] else 1.0)


def _advice_on(planner: Planner, brief: Brief, size: str | None) -> tuple[Advice, Specification]:
    share = 0.4 * (len(brief.history.rounds) > 2)
    with portion(0, share):
        tested = backtest(brief, size, planner.search)
    spec = _with_usual_safety(brief, size)
    if tested is not None:
        spec = brief.specification(size, tested.safety(spec.safety))
    with portion(share, 1):
        try:
            return replace(planner.advise(spec), backtest=tested), spec
        except InputError as problem:
            raise InputError(" ".join([str(problem), *brief.refused.values()])) from problem


def _ranked(brief: Brief) -> list[str | None]:
    """Returns the sizes, from the most promising down, by the formulas of the simplest designs."""
    if not brief.options[1:]:
        return brief.options

    def price(size: str | None) -> tuple[float, float]:
        cost, error_ratio = _rough_price(_with_usual_safety(brief, size))
        return cost / TIE if size == brief.options[0] else cost, error_ratio

    prices = dict(zip(brief.options, each(price, brief.options), strict=True))
    return sorted(prices, key=prices.__getitem__)


def _rough_price(spec: Specification) -> tuple[float, float]:
    """Returns the least price, and the error ratio that decides between equal ones."""
    formulas, points, prices = Formulas(spec), spec.settings.points, [(np.inf, np.inf)]
    for point in dict.fromkeys([points[0], points[-1]]):
        try:
            candidates = list(islice(Proposals(formulas, point).all(), 3))
        except InputError:
            continue
        for it in candidates:
            if n := formulas.given_size(it) or formulas.roughly_smallest(it):
                error_ratio = formulas.error_ratio(it, n)
                cost = formulas.figures(it, n).cost if spec.n is None else error_ratio**2
                prices.append((cost, error_ratio))
    return min(prices)


def _runner_up(
    planner: Planner, brief: Brief, size: str | None, safety: float
) -> list[dict[str, Any]]:
    """Returns its row, from the rougher search that the other runners-up get."""
    try:
        search = planner.search(spec := brief.specification(size, safety))
    except InputError:  # none of the user's own designs can use it
        return []
    return [_row(size, spec, search.best_roughly())]


def _row(size: str | None, spec: Specification, found: Assessment) -> dict[str, Any]:
    return {
        "size": size,
        "design": found.candidate.family,
        "point": found.candidate.point.option,
        "n": found.n,
        "cost": found.cost,
        "error_ratio": found.error_ratio,
        "trusted": found.fault is None,
        "price": found.cost if spec.n is None else found.error_ratio**2,
    }


def _is_better(row: dict[str, Any], other: dict[str, Any]) -> bool:
    return row["trusted"] and (not other["trusted"] or TIE * row["price"] < other["price"])
