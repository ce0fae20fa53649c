"""A design laid out on a population: independent strata, each with certainty units and a scheme."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial, reduce
from math import prod
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from ..common import limits
from ..common.arrays import Array, Floats, Indices, cached
from ..common.errors import InputError, counted, when
from ..common.randomness import Purpose
from ..populations.population import Population
from .counting import count_inclusions
from .pairs import APPROXIMATIONS, Pairs, code_of, from_matrix, never_together
from .scheme import FEW_ENTRIES, Listing, Scheme
from .take import Take, Taken

T = TypeVar("T")
SIMULATED_DRAWS = 100_000


@dataclass(eq=False)
class Stratum:
    """`rows` are the units left to chance, in list order. With none, the scheme's n is 0."""

    label: Any
    rows: Indices
    certain: Indices
    scheme: Scheme
    #: Where one sample is all that matters, its units: joint probabilities are for these alone.
    among: Indices | None = None
    _kept: dict[Any, Any] = field(default_factory=dict)

    def keep(self, key: Any, compute: Callable[[], T]) -> T:
        """Compute something once for all the samples of this stratum."""
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def pairs(self, method: str, draws: int = SIMULATED_DRAWS, seed: int = 0) -> Pairs:
        """Joint probabilities. The result's `method` tells if another had to stand in."""
        key = (method, draws, seed) if method == "simulated" else method
        return self.keep(key, partial(self._pairs, method, draws, seed))

    def _pairs(self, method: str, draws: int, seed: int) -> Pairs:
        scheme = self.scheme
        if scheme.n == 1:
            return never_together()
        if method == "exact":
            return scheme.exact_pairs(self.among) or self.pairs(scheme.stand_in, draws, seed)
        if method in APPROXIMATIONS:
            return APPROXIMATIONS[method](scheme.pi, scheme.n)
        among = np.arange(scheme.N) if self.among is None else self.among
        counts = count_inclusions(scheme, draws, seed, Purpose.PROBABILITIES, among)[1]
        return from_matrix("simulated", counts / draws, code_of(among, scheme.N))

    @cached
    def never_with(self) -> Floats | None:
        """For each unit, the number that never appear with it."""
        return self.scheme.sum_never_with(np.ones(self.scheme.N))


def stratum_of(
    label: Any, rows: Indices, pi: Floats, scheme: Callable[[Floats, int], Scheme]
) -> Stratum:
    """Set the certainty units aside, and give the rest to a scheme."""
    certain = pi >= 1
    n = round(float(pi[~certain].sum()))
    if n == 0 and not certain.all():
        raise InputError(
            "Some sizes are so small beside the others that they have no chance of selection. "
            "Set a floor for the sizes, or add a constant to them."
        )
    made = scheme(pi[~certain], n) if n else Scheme(pi[~certain], 0)
    return Stratum(label, rows[~certain], rows[certain], made)


class Draws(NamedTuple):
    """Many samples, one a row."""

    #: For each stratum left to chance, positions among its rows.
    picks: list[Indices]
    #: The same as units, after the certain ones.
    units: Indices
    #: Set where only part of each cluster is observed.
    taken: Taken | None = None

    @classmethod
    def stacked(cls, parts: list["Draws"]) -> "Draws":
        if len(parts) == 1:
            return parts[0]
        picks = [np.vstack(it) for it in zip(*(part.picks for part in parts), strict=True)]
        units, takes = np.vstack([it.units for it in parts]), [it.taken for it in parts if it.taken]
        if not takes:
            return cls(picks, units)
        rows, factors = (
            np.vstack([it.rows for it in takes]),
            np.vstack([it.factors for it in takes]),
        )
        return cls(picks, units, Taken(rows, takes[0].starts, factors))


@dataclass(eq=False)
class Layout:
    units: Population
    all_strata: list[Stratum]
    #: The rows of the population in each unit: 1, or the size of the cluster.
    unit_sizes: Floats
    notes: list[str] = field(default_factory=list)
    has_frame: bool = True
    #: Set where the units are clusters.
    take: Take | None = None
    is_two_stage: ClassVar[bool] = False

    @property
    def frame(self) -> Population:
        """The rows, of which the units may be clusters."""
        return self.units if self.take is None else self.take.population

    @property
    def expected_rows(self) -> float:
        if self.take is None:
            return self.n
        return float(self.pi @ self.take.m if self.has_frame else self.take.m.sum())

    @cached
    def strata(self) -> list[Stratum]:
        return [stratum for stratum in self.all_strata if stratum.scheme.n]

    @cached
    def certain(self) -> Indices:
        return np.concatenate([stratum.certain for stratum in self.all_strata])

    @cached
    def lonely(self) -> list[Stratum]:
        return [stratum for stratum in self.strata if stratum.scheme.n == 1]

    @cached
    def n(self) -> int:
        return len(self.certain) + sum(stratum.scheme.n for stratum in self.strata)

    @cached
    def N(self) -> int:
        return len(self.units)

    @cached
    def work(self) -> int:
        return self.n + sum(stratum.scheme.work for stratum in self.strata)

    @cached
    def pi(self) -> Floats:
        return self._by_unit(lambda scheme: scheme.pi)

    @cached
    def inclusion(self) -> Floats:
        return self._by_unit(lambda scheme: scheme.inclusion)

    @cached
    def reachable(self) -> Array:
        """False for the units that can never be in a sample, such as refusers."""
        return self._by_unit(lambda s: s.pi if s.pi_is_exact else np.ones(s.N)) > 0

    @cached
    def stratum_of(self) -> Indices:
        """Each unit's place in `all_strata`."""
        found = np.zeros(self.N, dtype=np.intp)
        for h, stratum in enumerate(self.all_strata):
            found[stratum.rows] = found[stratum.certain] = h
        return found

    @property
    def frame_size(self) -> float:
        """The units that can be selected; without a frame, the sum of the weights."""
        return float(self.reachable.sum() if self.has_frame else np.sum(1 / self.pi))

    def _by_unit(self, values: Callable[[Scheme], Floats]) -> Floats:
        result = np.zeros(self.N)
        result[self.certain] = 1
        for stratum in self.strata:
            result[stratum.rows] = values(stratum.scheme)
        return result

    @property
    def with_replacement(self) -> bool:
        return any(stratum.scheme.with_replacement for stratum in self.strata)

    @property
    def pi_is_exact(self) -> bool:
        return all(stratum.scheme.pi_is_exact for stratum in self.strata)

    @property
    def degrees_of_freedom(self) -> int:
        """One is lost to each stratum; two lonely strata give one between them."""
        return max(1, sum(s.scheme.n - 1 for s in self.strata) + len(self.lonely) // 2)

    def pick(self, rng: np.random.Generator, count: int) -> list[Indices]:
        return [stratum.scheme.draw(rng, count) for stratum in self.strata]

    def rows(self, picks: list[Indices], count: int) -> Indices:
        """The samples as units: the certain ones, then each stratum's in list order."""
        parts = [stratum.rows[p] for stratum, p in zip(self.strata, picks, strict=True)]
        if len(parts) == 1 and not len(self.certain):
            return parts[0]
        return np.hstack([np.broadcast_to(self.certain, (count, len(self.certain))), *parts])

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        return np.sort(self.rows(self.pick(rng, count), count), axis=1)

    def sample(self, rng: np.random.Generator, count: int) -> Draws:
        picks = self.pick(rng, count)
        return Draws(picks, self.rows(picks, count))

    @cached
    def listings(self) -> list[Listing] | None:
        """Each stratum's possible samples, if the design has few enough to evaluate them all."""
        listings = []
        for stratum in self.strata:
            if (listing := stratum.scheme.listing()) is None:
                return None
            listings.append(listing)
        count = prod(len(listing.probabilities) for listing in listings)
        is_few = count * self.n <= FEW_ENTRIES or (count <= self.N and count * self.n <= 10**8)
        return listings if is_few else None

    @property
    def sample_count(self) -> int:
        """Of the possible samples, where they are listed."""
        return prod(len(listing.probabilities) for listing in self.listings or [])

    @cached
    def probabilities(self) -> Floats | None:
        """Of every possible sample, where they are listed."""
        return None if self.listings is None else self.chances_of_the_listed()

    def chances_of_the_listed(self) -> Floats:
        chances = [listing.probabilities for listing in self.listings or []]
        return reduce(np.multiply.outer, chances, np.ones(1)).ravel()

    def listed(self, numbers: Indices) -> Draws:
        """The samples at these places in `probabilities`."""
        picks: list[Indices] = []
        for listing in reversed(self.listings or []):
            numbers, own = np.divmod(numbers, len(listing.probabilities))
            picks.insert(0, listing.samples(own))
        return Draws(picks, self.rows(picks, len(numbers)))

    def variance(self, ys: Floats, most_units: int) -> Floats | None:
        """The exact variance of expanding each row of `ys`, which are by unit, if within reach."""
        total = np.zeros(len(ys))
        for stratum in self.strata:
            scheme, z = stratum.scheme, ys[:, stratum.rows] / stratum.scheme.pi
            part = (
                scheme.spread(z)
                if scheme.n == 1
                else scheme.variance(z, most_units * scheme.N // self.N)
            )
            if part is None:
                return None
            total += part
        return total

    def variance_within(self, ys: Floats) -> Floats:
        """What a second stage adds to that. These `ys` are by row."""
        return np.zeros(len(ys))

    def joint(self, among: Indices, method: str, draws: int, seed: int) -> tuple[Floats, str]:
        """πij between the units `among`, and the method: the one asked for, or its stand-in."""
        limits.require_joint_matrix(len(among))
        if self.with_replacement and method in APPROXIMATIONS:
            raise InputError("These approximations are for sampling without replacement.")
        wanted, spread = np.unique(among, return_inverse=True)
        first = self.inclusion[wanted]
        joint, place, methods = np.outer(first, first), code_of(wanted, self.N), []
        for stratum in self.strata:
            stratum.among = local = np.flatnonzero(place[stratum.rows] < self.N)
            if len(local) > 1:
                pairs, at = stratum.pairs(method, draws, seed), place[stratum.rows[local]]
                methods.append(
                    pairs.method
                    if stratum.scheme.pi_is_exact or stratum.scheme.n > 1
                    else "simulated"
                )
                for part in np.array_split(np.arange(len(local)), len(local) // 256 + 1):
                    joint[np.ix_(at[part], at)] = pairs.lookup(local[part, None], local)
        np.fill_diagonal(joint, first)
        used = next((m for m in methods if m not in ("exact", method)), method)
        return (joint if np.array_equal(wanted, among) else joint[np.ix_(spread, spread)]), used

    def remarks(self) -> list[str]:
        """What a reader of any result under this design should know."""
        noun = "cluster" if self.is_two_stage else "unit"
        certain = (
            f"{counted(len(self.certain), f'{noun} is', f'{noun}s are')} taken with certainty."
        )
        if len(self.certain) == self.N and not self.is_two_stage:
            certain = "Every unit is in the sample, so there is no sampling error."
        source = "a guess" if self.frame.has_stand_in_rows else "x"
        stand_in = when(self.units.y_is_stand_in, f"y is a stand-in, generated from {source}.")
        return stand_in + when(len(self.certain), certain) + self.notes
