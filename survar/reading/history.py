"""A frame with earlier rounds of its y, and the two frames that a choice of size makes of it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from survar_core.common.arrays import Floats, cached
from survar_core.common.errors import InputError, counted, some, when
from survar_core.engine.targets import is_yes_or_no
from survar_core.populations.population import NUMERIC_ROLES, Population, finite_numbers

from .codes import likely_codes
from .likeness import is_twin, rank_correlation
from .nouns import nouns_of
from .rounds import dated, in_round_of, time_between

#: A total that changes by more than this factor in one step may be in other units.
_LARGEST_CHANGE = 1.5
#: A name and values, or None for a role that is cleared.
Role = tuple[str, Floats] | None


class Frames(NamedTuple):
    #: The latest round as y, with the size as it stood before that round.
    scored: Population
    #: The frame to draw the next sample from, with the size as it stands now.
    drawn: Population


@dataclass(frozen=True, eq=False)
class History:
    """The latest round is the frame's y. On a frame without y, it is the last of `earlier`."""

    given: Population
    #: Names of columns, oldest first.
    earlier: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        rounds = self.rounds
        for name in self.earlier:
            if rounds.count(name) > 1:
                what = "y itself" if self.has_y and name == rounds[-1] else "named twice"
                raise InputError(f"“{name}” is {what}. A history lists each earlier round once.")
            if (known := np.isfinite(self.values(name))).mean() < 0.5:
                raise InputError(
                    f"“{name}” is blank in {(~known).sum():,} of {len(known):,} rows, which is too many for a round. Leave it out of the history."
                )
        for before, after in pairwise(rounds):
            self._require_a_step(before, after)

    def _require_a_step(self, before: str, after: str) -> None:
        if (time_between(before, after) or 0) < 0 and dated(after).digits != 1:
            raise InputError(
                f"The rounds are out of order: by its name, “{before}” is later than “{after}”. "
                "List the earlier rounds oldest first, and make the latest round y."
            )
        a, b = self.values(before), self.values(after)
        if np.sum(np.isfinite(a) & np.isfinite(b)) < 3 or not np.nanmin(a) < np.nanmax(a):
            raise InputError(
                f"“{before}” has too few different values in the rows of “{after}” to serve as a round. Leave it out of the history."
            )
        if is_twin(a, b):
            raise InputError(
                f"“{before}” is a copy of “{after}”, perhaps in other units, so it shows nothing of how y changes. Leave it out of the history."
            )

    @property
    def has_y(self) -> bool:
        return self.given.y is not None and not self.given.y_is_stand_in

    @property
    def rounds(self) -> list[str]:
        return [*self.earlier, *when(self.has_y, self.given.name("y"))]

    def values(self, name: str) -> Floats:
        """Returns a column, with NaN for a blank and for a negative code such as −99."""
        values = finite_numbers(self.given.column(name), name, blanks=True)
        return np.where(np.isin(values, _negative_codes(values)), np.nan, values)

    @cached
    def population(self) -> Population:
        """The frame with the latest round as y. Blanks in that round are filled for the simulation."""
        if self.has_y or not self.earlier:
            return self.given
        *_, before, latest = self.rounds[:1] + self.rounds
        y = _from_neighbours(self.values(latest), self.values(before))
        if count := np.isnan(y).sum():
            shares = (np.arange(count) + 0.5) / count
            y[np.isnan(y)] = np.nanquantile(y, shares, method="inverted_cdf")
        columns = {name: it for name, it in self.given.columns.items() if name != latest}
        names = dict(self.given.names) | {"y": latest}
        blanks = np.isnan(self.values(latest)).sum()
        message = f"“{latest}” has {counted(blanks, 'missing value')}, which comparisons and plans impute."
        notes = (*self.given.notes, *when(blanks, message))
        named = self.given.replace(
            y=y, y_is_stand_in=False, columns=columns, names=names, notes=notes
        )
        return named.replace(x=None) if named.name("x") == latest else named

    def growth(self, before: str, after: str) -> float:
        """Returns the ratio of two rounds' totals, over the rows that have both."""
        a, b = np.abs(self.values(before)), np.abs(self.values(after))
        both = np.isfinite(a) & np.isfinite(b)
        return float(b[both].sum() / (a[both].sum() or np.nan))

    def is_in_other_units(self, before: str, after: str) -> bool:
        is_alike = 1 / _LARGEST_CHANGE <= self.growth(before, after) <= _LARGEST_CHANGE
        return not (is_alike or is_yes_or_no(np.nan_to_num(self.values(before))))

    def one_round_ago(self) -> "History":
        """Returns the history as it stood before the latest round was observed, in that round's units."""
        *earlier, latest = self.rounds
        given, last = _with_roles(self.given, y=None), earlier[-1]
        if self.is_in_other_units(last, latest):
            values = self.values(last) * self.growth(last, latest)
            given = _with_roles(given, x=None) if given.name("x") == last else given
            given = _with_roles(given, proxy=None).replace(columns={**given.columns, last: values})
        return History(given, tuple(earlier))

    def step_of(self, size: str) -> tuple[str, str]:
        """Returns the columns that hold this size before the latest round, and now."""
        if len(rounds := self.rounds) < 2:
            return size, size
        known = [*self.given.amounts, rounds[-1]]
        before, now = (in_round_of(size, it, known) for it in rounds[-2:])
        if size in rounds or any(is_twin(self.values(size), self.values(it)) for it in rounds):
            before, now = rounds[-2:]
        return (before, now) if before and now and before != now else (size, size)

    def frames(self, size: str | None) -> Frames:
        """Returns the frames with this column as x, or with no x for None."""
        population, rounds, given = self.population, self.rounds, self.given
        if not self.earlier and size == (None if given.x is None else given.name("x")):
            return Frames(given, given)
        scored: dict[str, Role] = {"x": None}
        drawn = scored.copy()
        before, now = (None, None) if size is None else self.step_of(size)
        if before is not None and now is not None:
            old, new = self.values(before), self.values(now)
            scored["x"] = before, _or_the_mean(_from_neighbours(old, new))
            drawn["x"] = "latest y" if now == "y" else now, _or_the_mean(_carried_forward(new, old))
        if not self.has_y or now == rounds[-1]:  # the next y is still to be observed
            drawn["y"] = None
        if given.proxy is not None and given.name("proxy") == before:
            scored["proxy"] = drawn["proxy"] = None
        return Frames(_with_roles(population, **scored), _with_roles(population, **drawn))

    def doubts(self) -> list[str]:
        """Returns a sentence for each thing in the rounds that the user should check."""
        if not self.earlier:
            return []
        rounds = self.rounds
        found = [it for name in rounds for it in self._on_blanks(name)]
        found += [it for step in pairwise(rounds) for it in self._on_a_step(*step)]
        for first, second, third in zip(rounds, rounds[1:], rounds[2:], strict=False):
            found += self._on_three_rounds(first, second, third)
        return found

    def _on_blanks(self, name: str) -> list[str]:
        if not (blank := np.isnan(self.values(name))).any():
            return []
        codes = _negative_codes(finite_numbers(self.given.column(name), name, blanks=True))
        row = nouns_of(self.given).row
        what = " or ".join(["blank", *(f"{code:g}" for code in codes)])
        cure = f"Such a {row.one} stays in the frame, and its value is imputed from one of similar size."
        if name == self.rounds[-1]:
            cure = f"Such a {row.one} stays in the frame. Its size comes from the round before, or is the average size if it is new."
        return [
            f"“{name}” is {what} for {row.counted(blank.sum())} ({self.given.names.get('ids', 'number')} {some(self.given.ids[blank], 3)}). {cure}"
        ]

    def _on_a_step(self, before: str, after: str) -> list[str]:
        a, b = self.values(before), self.values(after)
        totals = [f"{float(f'{np.nansum(it):.3g}'):,.15g}" for it in (a, b)]
        correlation = rank_correlation(a, b)
        return when(
            self.is_in_other_units(before, after),
            f"“{before}” totals {totals[0]} and “{after}” totals {totals[1]}, so one of them may be in other units. Plan uses only each round's shares of its total, and an absolute margin of error is in the units of “{self.rounds[-1]}”.",
        ) + when(
            correlation < 0.2,
            f"“{before}” hardly predicts “{after}” (their rank correlation is {correlation:.2f}). Check that they are rounds of one variable, and that their rows match.",
        )

    def _on_three_rounds(self, first: str, second: str, third: str) -> list[str]:
        gaps = time_between(first, second), time_between(second, third)
        if gaps[0] and gaps[1] and min(gaps[0], gaps[1]) > 0:
            return when(
                max(gaps[0], gaps[1]) >= 1.5 * min(gaps[0], gaps[1]),
                f"By their names, the gap from “{first}” to “{second}” is {gaps[0]}, and that from “{second}” to “{third}” is {gaps[1]}. A round may be missing, and steps of unequal length make a weaker backtest.",
            )
        a, b, c = map(self.values, (first, second, third))
        near = max(1 - rank_correlation(a, b), 1 - rank_correlation(b, c))
        return when(
            1 - rank_correlation(a, c) < 0.7 * near,
            f"The rounds may be out of order: “{third}” is more like “{first}” than “{second}” is like its neighbours. List them oldest first.",
        )


def _negative_codes(values: Floats) -> list[float]:
    return [code for code in map(float, likely_codes(values)) if code < 0]


def _from_neighbours(values: Floats, other: Floats) -> Floats:
    """Fills each blank by nearest-neighbour imputation: the row's `other` value, times the ratio
    in the complete row that is next to it by `other`."""
    wanted = np.isnan(values) & np.isfinite(other)
    donors = np.flatnonzero(np.isfinite(values) & np.isfinite(other))
    if not (wanted.any() and len(donors)):
        return values.copy()
    donors = donors[np.argsort(other[donors], kind="stable")]
    near = donors[np.searchsorted(other[donors], other[wanted]).clip(0, len(donors) - 1)]
    scale = np.divide(other[wanted], other[near], out=np.ones(len(near)), where=other[near] > 0)
    filled = values.copy()
    filled[wanted] = values[near] * scale
    return filled


def _carried_forward(now: Floats, before: Floats) -> Floats:
    both = np.isfinite(now) & np.isfinite(before)
    return np.where(np.isnan(now), before * now[both].sum() / (before[both].sum() or 1), now)


def _or_the_mean(values: Floats) -> Floats:
    return np.where(np.isnan(values), np.nanmean(values), values)


def _with_roles(population: Population, **roles: Role) -> Population:
    """Returns the population with these roles set or cleared. A column that loses its role stays."""
    names, columns = dict(population.names), dict(population.columns)
    for role in (it for it in NUMERIC_ROLES if it in roles):
        is_real = not (role == "y" and population.y_is_stand_in)
        if getattr(population, role) is not None and is_real:
            name = population.name(role)
            columns.setdefault(
                f"former {role}" if name == role else name, getattr(population, role)
            )
        names.pop(role, None)
    names |= {role: it[0] for role, it in roles.items() if it}
    values = {role: it and it[1] for role, it in roles.items()}
    return population.replace(**values, names=names, columns=columns, y_is_stand_in=False)
