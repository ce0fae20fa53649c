"""What the same rule would have delivered last time, and the safety margin that follows from it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from survar_core.common.errors import InputError
from survar_core.common.work import portion
from survar_core.verbs.compare import run_designs

from ..reading.history import History
from .brief import Brief
from .confirming import Confirmer
from .search import Search
from .specification import Specification

_MOST_SAFETY = 1.5


def usual_safety(brief: Brief) -> float:
    """Returns the factor by which a precision is divided, when there are two rounds.

    A variance that rests on few units changes more from one step to the next.
    """
    frame, target = brief.plain.frame, brief.plain.aims[0].target  # the smallest domain is first
    units = int(np.count_nonzero(frame.by_unit(target.d * np.ones(len(frame)))))
    units = min(units, births_that_dominate(brief.history) or units)
    return round(min(1.1 + 1.2 / np.sqrt(units), _MOST_SAFETY) * brief.growth, 2)


def births_that_dominate(history: History) -> int:
    """Returns how many units rose from zero in the last step, if they gave most of its variance."""
    before, latest = map(history.values, history.rounds[-2:])
    known = np.isfinite(before + latest)
    x, y = np.abs(before[known]), np.abs(latest[known])
    # A unit's part of the variance, under PPS that gives a zero its fair chance.
    parts = (y - x * y.sum() / x.sum()) ** 2 / (x + x.mean() / 3)
    return int(np.count_nonzero(parts[x == 0])) if 2 * parts[x == 0].sum() > parts.sum() else 0


class Backtest(NamedTuple):
    """A plan that was sized on the last step but one, and scored on the latest round."""

    #: The three rounds, oldest first.
    rounds: tuple[str, ...]
    n: int
    #: "cv", "relative_margin" or "margin". The next three are in those terms, for y's worst domain.
    kind: str
    #: NaN where the size was given.
    wanted: float
    planned: float
    delivered: float
    coverage: float

    @property
    def change(self) -> float:
        """The factor between the two steps' errors, whichever is the larger. A calm step is as
        little to be trusted after a rough one as the reverse."""
        low, high = sorted([self.planned, self.delivered])
        return high / low

    def safety(self, usual: float) -> float:
        return round(max(min(self.change, _MOST_SAFETY), usual), 2)


def backtest(
    brief: Brief, size: str | None, searching: Callable[[Specification], Search]
) -> Backtest | None:
    """Returns None with fewer than three rounds, or if no sample plan would have qualified."""
    history = brief.history
    if len(history.rounds) < 3:
        return None
    try:
        earlier = Brief(history.one_round_ago(), (), brief.specify)
        spec = earlier.specification(size and history.step_of(size)[0], usual_safety(earlier))
        aims = [it for it in spec.aims if it.column is None]
        if not aims:
            return None
        with portion(0, 0.9):
            search = searching(spec)
            confirmer = Confirmer(spec, search.judge.min_coverage, search.judge.executor)
            winner = search.winner(confirmer.confirms)
    except InputError:  # the plan itself will say why, if the reason still holds
        return None
    if winner is None:
        return None
    # An imputed value of the latest round is no evidence, so there the unit keeps its share.
    y, before = history.population.y, earlier.history.population.y
    is_blank = np.isnan(history.values(history.rounds[-1]))
    growth = 1 if spec.is_proportion else y.sum() / (before.sum() or 1)
    later = spec.drawn_from.replace(y=np.where(is_blank, before * growth, y))
    methods = winner.candidate.to_draw(winner.n, spec), winner.results[0].estimator
    with portion(0.9, 1):
        settings, targets = confirmer.quick_settings, [it.target for it in aims]
        runs = run_designs(later, *methods, settings, confirmer.executor, 0, targets)
    kind = "margin" if aims[0].value is None and spec.is_proportion else aims[0].kind
    then = [row for aim, row in zip(spec.aims, confirmer.rows, strict=True) if aim.column is None]
    now = [{"coverage": np.nan, "mean_width": np.nan} | run.rows[0] for run in runs]
    planned, delivered = (
        float(np.max([_precision(kind, it) for it in rows])) for rows in (then, now)
    )
    if not 0 < planned * delivered < np.inf:  # such as a census
        return None
    coverage = float(np.min([it["coverage"] for it in now]))
    rounds, wanted = tuple(history.rounds[-3:]), aims[0].value or np.nan
    return Backtest(rounds, winner.n, kind, wanted, planned, delivered, coverage)


def _precision(kind: str, row: dict[str, Any]) -> float:
    error = np.sqrt(row.get("point_mse", np.nan)) if kind == "cv" else row["mean_width"] / 2
    return error if kind == "margin" else error / (abs(row.get("target", 0)) or np.nan)
