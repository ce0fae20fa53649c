"""How a plan moves if the guess behind a stand-in y is off."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survar_core.common.errors import InputError
from survar_core.common.work import each
from survar_core.populations.clustered import homogeneity
from survar_core.populations.population import Population
from survar_core.populations.reshaping import correlation

from ..reading.scatter import SCATTER, has_scatter, scatter_of, with_scatter
from ..reading.stand_ins import permuted_to_icc, with_stand_in
from .candidates import LISTED, propose
from .formulas import Candidate, Formulas
from .search import TIE
from .specification import Specification


class Assumption(NamedTuple):
    """The number that a stand-in y was made from."""

    #: Its column in a table, and its name in a sentence.
    column: str
    name: str
    value: float
    #: It and the other values that are worth trying, in increasing order.
    values: list[float]
    #: Returns the frame with a stand-in at another value.
    frame_at: Callable[[float], Population]

    @classmethod
    def of(cls, population: Population) -> "Assumption":
        if not population.y_is_stand_in:
            raise InputError("Only a stand-in y rests on a guess.")
        if population.has_stand_in_rows:
            icc = float(f"{max(homogeneity(population.y, population.unit_of_row), 0):.2g}")
            at = partial(permuted_to_icc, population, 1)
            return cls("rho", "intra-cluster correlation", icc, _around_an_icc(icc), at)
        if has_scatter(population):
            scatter, at = float(f"{scatter_of(population):.6g}"), partial(with_scatter, population)
            return cls("scatter", "scatter", scatter, _around_a_scatter(scatter), at)
        rho = round(correlation(population), 6)
        return cls("rho", "correlation", rho, _around(rho), partial(with_stand_in, population))

    @property
    def in_words(self) -> str:
        return f"{'an' if self.name[0] == 'i' else 'a'} {self.name}"

    @property
    def near(self) -> list[float]:
        """The values on either side of the guess, or the guess itself at an end."""
        place = self.values.index(self.value)
        return [self.values[max(place - 1, 0)], self.values[min(place + 1, len(self.values) - 1)]]


def _error_ratio(formulas: Formulas, candidate: Candidate, n: int) -> float:
    return max(formulas.error_ratio(candidate, n), formulas.figures(candidate, n).error_ratio)


def precision_near(formulas: Formulas, advised: Candidate, n: int) -> tuple[float, float]:
    """Returns the least and the greatest error at the guess and on either side, over that at the guess."""
    spec, guess = formulas.spec, Assumption.of(formulas.spec.population)
    planned, found = _error_ratio(formulas, advised, n), [1.0]
    for value in (it for it in guess.near if it != guess.value and 0 < planned < np.inf):
        moved = replace(spec, frame=guess.frame_at(value), given_limits=spec.allowed)
        found.append(_error_ratio(Formulas(moved), advised, n) / planned)
    return min(found), max(filter(np.isfinite, found))


def sensitivity(spec: Specification, advised: Candidate, n: int) -> pd.DataFrame:
    """A row for each `rho` or `scatter`: the advised sample's `precision` as a multiple of that planned,
    the `n` at which its design would restore that, and the `best` design and `best_n` if another would save a tenth."""
    guess = Assumption.of(spec.population)
    # The aim becomes what the advised sample gives at the guess, so that the rows compare.
    slack = (planned := Formulas(spec)).slack(advised)
    allowed = spec.allowed * max(planned.error_ratio(advised, n), 1e-9) / slack

    def at(value: float) -> dict[str, Any]:
        if value == guess.value:
            return {guess.column: value, "is_guess": True, "precision": 1.0, "n": n}
        frame = guess.frame_at(value)
        formulas = Formulas(replace(spec, frame=frame, n=None, given_limits=allowed))
        needed = _least_unbiased(formulas, advised)
        row = {
            guess.column: value,
            "is_guess": False,
            "precision": _error_ratio(formulas, advised, n) / slack,
            "n": needed,
        }
        # A systematic sample is left out, since no formula tells whether its interval holds.
        others = (it for it in propose(formulas, (), (), False) if it.family != LISTED)
        sized = [(size, it) for it in others if (size := _least_unbiased(formulas, it))]
        size, best = min(
            sized, key=lambda it: formulas.figures(it[1], it[0]).cost, default=(0, advised)
        )
        if not size or (
            needed
            and formulas.figures(advised, needed).cost <= TIE * formulas.figures(best, size).cost
        ):
            return row
        return row | {"best": best.at(size).label, "best_point": best.point.option, "best_n": size}

    columns = [guess.column, "is_guess", "precision", "n", "best", "best_point", "best_n"]
    return pd.DataFrame(each(at, guess.values), columns=columns)


def _least_unbiased(formulas: Formulas, candidate: Candidate) -> int | None:
    n = formulas.smallest(candidate)
    return None if n is None or formulas.is_biased(candidate, n) else n


def _around_an_icc(guess: float) -> list[float]:
    others = [0.02, 0.05] if guess < 0.01 else [guess / 2, 1.5 * guess, 2 * guess]
    return sorted({guess, *(float(f"{min(it, 0.95):.2g}") for it in others)})


def _around_a_scatter(guess: float) -> list[float]:
    others = (np.clip(times * guess, SCATTER.low, SCATTER.high) for times in (0.75, 1.5, 2))
    return sorted({guess, *(float(f"{it:.2g}") for it in others)})


def _around(guess: float) -> list[float]:
    """Correlations that leave four times, twice and half as much of y's variance unexplained."""
    unexplained, found = max(1 - guess**2, 0.004), {guess}
    for times in (4, 2, 0.5):
        rho = (
            np.sqrt(1 - times * unexplained)
            if times * unexplained < 0.9 or times < 1
            else abs(guess) / times
        )
        found.add(float(np.copysign(round(min(rho, 1), 2 if rho < 0.985 else 3), guess)))
    return sorted(found)
