"""A request with all that the frame offers it: earlier rounds of y, and the columns to try as the size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from survar_core.common import limits
from survar_core.common.arrays import Floats, cached
from survar_core.common.errors import InputError, when
from survar_core.populations.population import Population

from ..reading.guessing import may_be_a_size
from ..reading.history import History
from ..reading.likeness import is_twin, never_reverses, rank_correlation
from ..reading.rounds import dated, time_between
from . import phrases
from .specification import Specification

_MOST_SIZES, _MOST_OFFERED = 30, 6


@dataclass(eq=False)
class Brief:
    history: History
    #: Columns to try as the size, besides the frame's x and the latest round.
    sizes: Sequence[str]
    #: Makes the specification on a frame.
    specify: Callable[[Population], Specification]

    def __post_init__(self) -> None:
        limits.require_at_most(len(self.sizes), _MOST_SIZES, "size variables")
        if self.sizes and not self.history.rounds:
            raise InputError(
                "Choosing a size needs real values of y to try it on, and this frame has none. Give y, or a history."
            )

    @cached
    def plain(self) -> Specification:
        """On the frame's own x."""
        return self.specify(self.history.population)

    @property
    def own_size(self) -> str | None:
        given = self.history.given
        return None if given.x is None else given.name("x")

    @property
    def is_tied_to_x(self) -> bool:
        """True if another x would change the stated model of who answers."""
        response = self.plain.response
        return response is not None and bool(response.on_x or response.on_y)

    @property
    def latest(self) -> list[str]:
        """The latest round, if there is an earlier one to test it on."""
        return self.history.rounds[-1:] if self.history.rounds[1:] else []

    @cached
    def refused(self) -> dict[str, str]:
        """By column, why it cannot be tried as the size."""
        named = [it for it in (*self.latest, self.own_size, *self.sizes) if it is not None]
        return {it: reason for it in named if (reason := self._reason_against(it))}

    def _reason_against(self, size: str) -> str | None:
        before = self.history.step_of(size)[0]
        values, is_own = self.history.values(before), size == self.own_size
        if not is_own and (np.isnan(values).mean() > 0.5 or np.nanmin(values) == np.nanmax(values)):
            return (
                f"“{size}” was not tried as the size, because it is mostly blank or never varies."
            )
        for population in {id(it): it for it in self.plain.populations}.values():
            y = population.name("y")
            is_round = before in self.history.earlier or time_between(before, y)
            gives_away = not (is_own or is_round) and _ranks_alike(values, population.y)
            if population.y_is_stand_in or not (gives_away or is_twin(values, population.y)):
                continue
            what = "is a study variable itself" if before == y else f"gives “{y}” away"
            cure = " To use the latest values of y as the size, name an earlier round too, on which Plan can test them."
            return f"“{before}” was not used as the size, because it {what}, so it would promise almost no error.{cure * (not self.latest)}"
        if self.latest and before not in self.history.rounds and self._saw_the_last_step(values):
            first, y = self.history.rounds[-2:]
            return f"“{size}” was not used as the size. It follows “{y}” far more closely than it follows “{first}”, so it seems to have been measured with y, and would promise too much."
        return None

    def _saw_the_last_step(self, size: Floats) -> bool:
        before, latest = map(self.history.values, self.history.rounds[-2:])
        others = (1 - rank_correlation(before, it) for it in (size, latest))
        return 1 - rank_correlation(size, latest) < 0.4 * min(others)

    @cached
    def options(self) -> list[str | None]:
        """The sizes to try, with None for no x. The first wins a tie."""
        history, own = self.history, self.own_size
        latest = self.latest
        named = [own] if self.is_tied_to_x else [*latest, own, *self.sizes]
        usable = (it for it in named if it is not None and it not in self.refused)
        found: list[str | None] = list(dict.fromkeys(history.step_of(it)[1] for it in usable))
        # Without an x, clusters still have their number of rows as a size.
        has_a_size_already = own is None and history.given.cluster is not None
        return [None, *found] if has_a_size_already and not latest else found or [None]

    def specification(self, size: str | None, safety: float = 1.0) -> Specification:
        scored, drawn = self.history.frames(size)
        if scored is self.history.given:
            return self.plain
        spec = self.specify(scored)
        safety = safety if spec.n is None else 1.0
        return replace(spec, next_frame=drawn, safety=safety, growth=self.growth)

    @cached
    def growth(self) -> float:
        """The last step's, if y grew and an absolute margin would grow with it. Otherwise 1."""
        spec, step = self.plain, self.history.rounds[-2:]
        is_absolute = any(it.kind == "margin" and it.column is None for it in spec.aims)
        if not (self.latest and is_absolute and spec.settings.target in ("total", "mean")):
            return 1.0
        return (
            1.0 if self.history.is_in_other_units(*step) else max(self.history.growth(*step), 1.0)
        )

    def remarks(self) -> list[str]:
        """Returns why any column was passed over, and what a stand-in cannot tell."""
        population = self.plain.population
        lacks_units = population.y_is_stand_in and not population.has_stand_in_rows
        has_others = self.sizes or self.history.rounds[1:]
        return [
            *dict.fromkeys(self.refused.values()),
            *when(
                lacks_units and any(it.kind == "margin" for it in self.plain.aims),
                f"An absolute margin of error is in the units of the stand-in y, whose mean is {phrases.figure(population.y.mean())}. If the real y is on another scale, give the margin in per cent.",
            ),
            *when(
                self.is_tied_to_x and has_others,
                "No other size variable was tried, because another size would change the stated model of who answers.",
            ),
        ]


def _ranks_alike(values: Floats, y: Floats) -> bool:
    """True for y on another scale, such as its logarithm, or y to a few significant figures."""
    is_fine = len(y) >= 20 and len(np.unique(values)) > 10
    return bool(is_fine and np.ptp(y) > 0 and never_reverses(values, y))


def sensible_sizes(history: History, taken: Sequence[str | None] = ()) -> tuple[str, ...]:
    """Returns the columns that are worth trying as the size, from the likest to y down."""
    population, found = history.population, {}
    if not history.rounds:
        return ()
    y, names = history.rounds[-1], population.amounts

    def is_too_new(name: str) -> bool:
        """A later round of y, or a column that was measured with y and has an earlier round."""
        if (time_between(y, name) or 0) > 0:
            return True
        since = dated(name).since(dated(y)) if dated(y).digits else None
        is_rolled = history.step_of(name)[0] != history.step_of(name)[1]
        has_earlier = any((time_between(it, name) or 0) > 0 for it in names)
        return since is not None and since >= 0 and has_earlier and not is_rolled

    for name in names:
        if name in (*history.rounds, *taken) or not may_be_a_size(name):
            continue
        values = history.values(name)
        known = values[np.isfinite(values)]
        if len(known) < max(0.8 * len(values), 3) or known.min() < 0:
            continue
        is_a_counter = (np.diff(known) == 1).mean() > 0.7
        if is_a_counter or len(np.unique(known)) <= min(10, len(known) // 2):
            continue
        if (correlation := rank_correlation(values, population.y)) >= 0.2:
            found[name] = correlation
    best = (it for it in sorted(found, key=found.__getitem__, reverse=True) if not is_too_new(it))
    chosen: dict[str, None] = {}
    for name in best:
        chosen[history.step_of(name)[1]] = None
        if len(chosen) == _MOST_OFFERED:
            break
    return tuple(it for it in chosen if it != y)
