"""Spare sites for a sample that is spread over a map, and the design once some have been used.

The design draws the main and the spare sites together, and then the main sites from among those, with
the probabilities that it states. The spare sites are put in reverse hierarchical order (Stevens and
Olsen 2004), so that the first few are spread too.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from survar_core.common.arrays import Floats, Indices
from survar_core.common.errors import InputError, counted
from survar_core.designs import Design
from survar_core.designs.base import Wrapper
from survar_core.designs.pps import CERTAIN
from survar_core.designs.spatial.grts import GRTSScheme
from survar_core.engine.layout import Layout, Stratum, stratum_of
from survar_core.engine.scheme import proportional
from survar_core.populations.population import Population


def can_have_spares(layout: Layout) -> bool:
    return bool(layout.strata) and all(it.scheme.is_spread for it in layout.strata)


def reverse_hierarchical(count: int) -> Indices:
    """Returns 0 to count − 1 in an order whose every leading part is spread along the range."""
    levels = max(1, -(-(count - 1).bit_length() // 2))
    # Transposing an array with an axis for each base-4 digit reverses the digits.
    places = np.arange(4**levels).reshape([4] * levels).T.ravel() * count // 4**levels
    return places[np.sort(np.unique(places, return_index=True)[1])]


def _with_all(stratum: Stratum, count: int) -> Floats:
    """Returns the probability of being a main or a spare site."""
    pi = proportional(stratum.scheme.pi, stratum.scheme.n + count, 0.0, 1.0)
    return np.where(pi > CERTAIN, 1, pi)


def _at(stratum: Stratum, pi: Floats, among: Any = slice(None)) -> Stratum:
    """Returns the stratum's design on some of its units, with other inclusion probabilities."""
    scheme: Any = stratum.scheme
    points = scheme.known[among][pi < 1]
    return stratum_of(
        stratum.label, stratum.rows[among], pi, lambda p, n: type(scheme)(p, n, points)
    )


def _one_sample(stratum: Stratum, rng: np.random.Generator) -> Indices:
    picks = stratum.rows[stratum.scheme.draw(rng, 1)[0]] if stratum.scheme.n else stratum.rows[:0]
    return np.append(stratum.certain, picks)


def draw_with_spares(
    layout: Layout, count: int, rng: np.random.Generator
) -> tuple[Indices, list[Indices]]:
    """Returns the main sites, and each stratum's spare sites in the order of use. A stratum has
    `count` of them, or as many units as it has left."""
    if not can_have_spares(layout):
        raise InputError("Spare sites need the local pivotal method or GRTS.")
    main, spares = [layout.certain], []
    for stratum in layout.strata:
        scheme: Any = stratum.scheme
        pi = _with_all(stratum, m := min(count, scheme.N - scheme.n))
        is_drawn = np.isin(stratum.rows, _one_sample(_at(stratum, pi), rng))
        main.append(_one_sample(_at(stratum, (scheme.pi / pi)[is_drawn], is_drawn), rng))
        left = np.flatnonzero(is_drawn & ~np.isin(stratum.rows, main[-1]))
        path = left[GRTSScheme(np.ones(m), m, scheme.known[left]).paths(rng, 1)[0]]
        # A random start gives every spare site the same chance of each place in the order.
        spares.append(stratum.rows[path[(reverse_hierarchical(m) + rng.integers(m)) % m]])
    return np.sort(np.concatenate(main)), spares


@dataclass(frozen=True)
class WithSpares(Wrapper):
    """The main sites and the first `used` of each stratum's `spares`, as one sample."""

    design: Design
    spares: tuple[int, ...]
    used: tuple[int, ...]

    @property
    def name(self) -> str:
        return self.design.name

    def details(self) -> list[str]:
        return [*self.design.details(), f"and {counted(sum(self.used), 'spare site')}"]

    def selection_sizes(self, units: Population) -> Floats:
        return self.design.selection_sizes(units)

    def stratify(self, units: Population) -> list[Stratum]:
        layout = self.design.layout(units)
        counts = zip(layout.strata, self.spares, self.used, strict=True)
        grown = {it: _grown(it, spares, used) for it, spares, used in counts if used}
        return [grown.get(it, it) for it in layout.all_strata]


def _grown(stratum: Stratum, spares: int, used: int) -> Stratum:
    """A unit is a main site, or else a spare site with the chance used/spares of an early place."""
    share = used / spares
    grown = _at(stratum, (1 - share) * stratum.scheme.pi + share * _with_all(stratum, spares))
    grown.certain = np.append(stratum.certain, grown.certain)
    return grown
