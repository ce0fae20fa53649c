"""Columns that are rounds of one variable, such as acres82 and acres87, as their names show it."""

import re
from typing import NamedTuple

from survar_core.populations.population import Population

from .likeness import rank_correlation

_NUMBERED = re.compile(r"(.*?)(?<!\d)(\d{4}|\d\d?)(\D*)")
_EARLIER = {"last", "previous", "prev", "prior", "old", "baseline"}
_FILLERS = {"year", "years", "yr", "round", "wave", "time", "census", "survey", "s"}
#: Rounds of one variable rank the units alike, which questions 1, 2 and 3 need not.
_LEAST_CORRELATION = 0.4


class Dated(NamedTuple):
    """A column's name, as the variable and its round."""

    variable: str
    #: A year or the number of a round. A name such as last_income has −1, and a plain name 0.
    time: int
    #: How many digits the name has for it.
    digits: int

    def since(self, other: "Dated") -> int | None:
        """Returns how much later this round is, or None if the two names cannot be compared."""
        if bool(self.digits) != bool(other.digits):
            return None
        gap = self.time - other.time
        # 02 follows 97.
        return gap if self.digits == other.digits == 4 else (gap + 50) % 100 - 50


def dated(name: str) -> Dated:
    numbered = _NUMBERED.fullmatch(name)
    rest = f"{numbered[1]} {numbered[3]}" if numbered else name
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", rest).lower())
    variable = " ".join(it for it in words if it not in _EARLIER | _FILLERS)
    if numbered is None:
        return Dated(variable, -1 if _EARLIER & set(words) else 0, 0)
    if {"lag", "ago", "minus"} & set(words):  # these count backwards
        return Dated(variable, -int(numbered[2]), 1)
    return Dated(variable, int(numbered[2]), len(numbered[2]))


def time_between(earlier: str, later: str) -> int | None:
    """Returns None unless the names are those of one variable."""
    first, second = dated(earlier), dated(later)
    return second.since(first) if first.variable == second.variable else None


def in_round_of(name: str, other: str, names: list[str]) -> str | None:
    """Returns the column of `names` that has the variable of `name` in the round of `other`."""
    variable, when = dated(name).variable, dated(other)
    same = (it for it in names if dated(it).variable == variable and dated(it).since(when) == 0)
    return next(same, None)


def rounds_of(population: Population, name: str) -> list[str]:
    """Returns the columns that look like rounds of this one, itself included, oldest first."""
    times, values = {0: name}, population.column(name)
    for other in population.amounts:
        time = time_between(name, other)
        if time and rank_correlation(values, population.column(other)) >= _LEAST_CORRELATION:
            times.setdefault(time, other)
    return [times[time] for time in sorted(times)]


def series_in(population: Population) -> list[list[str]]:
    """Returns each set of two or more columns that look like rounds of one variable."""
    by_variable: dict[str, list[str]] = {}
    for name in population.amounts:
        by_variable.setdefault(dated(name).variable, []).append(name)
    repeated = [names[-1] for names in by_variable.values() if names[1:]]
    return [found for name in repeated if (found := rounds_of(population, name))[1:]]
