"""Replacing units that refuse with further draws by the same method (Thompson and Wu 2008)."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import permutations
from typing import Any, Self

import numpy as np

from .. import limits
from ..arrays import Array, Floats, Indices, cached
from ..errors import InputError, counted, when
from ..joint.arcs import Arcs
from ..joint.counting import count_inclusions
from ..joint.pairs import Pairs, code_of, from_matrix
from ..parameters import parameter
from ..population import Population
from ..randomness import SEED, Purpose
from .base import Design, OwnScheme, checked_rows, list_order
from .layout import SIMULATED_DRAWS, Layout, Stratum, stratum_of
from .pps import CERTAIN
from .scheme import Scheme, positions_of
from .simple import SimpleScheme
from .systematic import RandomSystematicPPS, SystematicPPS

WEIGHTS = {"simulated": "from simulated π", "assume_pps": "as if refusers were never listed"}


def capped(sizes: Floats, n: int) -> Floats:
    """π in proportion to each row of sizes, with those that reach 1 held there."""
    certain = np.zeros(sizes.shape, dtype=bool)
    while True:
        rest = np.where(certain, 0, sizes)
        total = rest.sum(axis=1, keepdims=True)
        pi = rest * (n - certain.sum(axis=1, keepdims=True)) / np.where(total > 0, total, 1)
        if not (over := pi > CERTAIN).any():
            return np.where(certain, 1.0, pi)
        certain |= over


class Replacing:
    """One stratum of the first design, with its certainty units, and the way to top it up."""

    def __init__(self, rule: "Substitution", first: Stratum, units: Population) -> None:
        self.rule, self.first, self.units = rule, first, units
        design = rule.design
        rows = np.concatenate([first.certain, first.rows])
        rank = np.argsort(list_order(units, getattr(design, "sort_by", None)))
        self.rows = rows[np.argsort(rank[rows])]
        self.place = code_of(self.rows, len(units))
        self.n = len(first.certain) + first.scheme.n
        self.refuses = np.isin(self.rows, units.positions(rule.refusers))
        self.sizes = design.selection_sizes(units)[self.rows]
        if (left := len(self.rows) - max(self.refuses.sum(), rule.refusals)) < self.n:
            raise self._too_many(f"{counted(left, 'unit is', 'units are')} left")
        if rule.refusals > self.n:
            raise InputError(f"{rule.refusals:,} refusals are more than a sample of {self.n:,}.")

    def _too_many(self, told: str) -> InputError:
        where = "" if self.first.label is None else f" in stratum {self.first.label}"
        return InputError(
            f"There are too many refusers to fill the sample of {self.n:,}{where}: {told}. "
            "Lower n, or the number of refusers."
        )

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The final samples, as a mask over `rows`."""
        rule, first = self.rule, self.first
        new = np.zeros((count, len(self.rows)), dtype=bool)
        new[:, self.place[first.certain]] = True
        if first.scheme.n:
            picks = self.place[first.rows[first.scheme.draw(rng, count)]]
            np.put_along_axis(new, picks, True, axis=1)
        asked, held = new.copy(), np.zeros_like(new)
        for turn in range(rule.rounds):
            refused = new & self.refuses
            if rule.refusal_rate:
                refused |= new & (rng.random(new.shape) < rule.refusal_rate)
            elif rule.refusals and turn == 0:
                keys = np.where(new, rng.random(new.shape), 2)
                refused = keys <= np.sort(keys, axis=1)[:, [rule.refusals - 1]]
            held |= new & ~refused
            is_last = turn == rule.rounds - 1
            new = self.substitutes(~asked & ~(self.refuses & is_last), refused.sum(axis=1), rng)
            asked |= new
        return held | new

    def substitutes(self, available: Array, wanted: Indices, rng: np.random.Generator) -> Array:
        if (available.sum(axis=1) < wanted).any():
            raise self._too_many("the list can run out of units that have not been asked")
        chosen, scheme = np.zeros_like(available), self.first.scheme
        for m in np.unique(wanted[wanted > 0]).tolist():
            rows = np.flatnonzero(wanted == m)
            if isinstance(scheme, OwnScheme):  # known only through its `draw`, so one at a time
                for row in rows:
                    left = np.flatnonzero(available[row])
                    frame, seed = self.units.subset(self.rows[left]), int(rng.integers(2**32))
                    chosen[row, left[self.rule.design.resized(m).draw(frame, 1, seed)[0]]] = True
            else:
                chosen[rows] = scheme.draw_each(capped(available[rows] * self.sizes, m), m, rng)
        return chosen


class SubstitutedScheme(Scheme):
    pi_is_exact = False

    def __init__(self, replacing: Replacing, in_play: Array, n: int) -> None:
        self.replacing, self.in_play, self.n, self.N = replacing, in_play, n, int(in_play.sum())
        self.follows_list = replacing.first.scheme.follows_list

    @property
    def work(self) -> int:
        return 4 * len(self.in_play)

    @cached
    def pi(self) -> Floats:
        rule = self.replacing.rule
        if rule.weights == "assume_pps":
            return self.pretended.pi[self.replacing.rows[self.in_play]]
        return count_inclusions(self, rule.draws, rule.seed, Purpose.PROBABILITIES)[0] / rule.draws

    @cached
    def pretended(self) -> Layout:
        """The first design on a list without the refusers."""
        r = self.replacing
        scheme = type(r.first.scheme)
        if scheme is OwnScheme:
            raise InputError("Pretended weights are defined only for SurVar's own designs.")
        pi = capped(r.sizes[None, ~r.refuses], r.n)[0]
        stratum = stratum_of(None, r.rows[~r.refuses], pi, scheme)
        return Layout(r.units, [stratum], np.ones(len(r.units)))

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        return positions_of(self.replacing.draw(rng, count)[:, self.in_play], self.n)

    def exact_pairs(self, among: Indices | None) -> Pairs:
        """None are exact. These are the ones that go with the weights."""
        rule, among = self.replacing.rule, np.arange(self.N) if among is None else among
        if rule.weights == "assume_pps":
            rows = self.replacing.rows[self.in_play][among]
            matrix = self.pretended.joint(rows, "exact", rule.draws, rule.seed)[0]
            return from_matrix("pretended", matrix, code_of(among, self.N))
        first, counts = count_inclusions(self, rule.draws, rule.seed, Purpose.PROBABILITIES, among)
        vars(self)["pi"] = first / rule.draws  # the same draws, so `pi` need not repeat them
        return from_matrix("simulated", counts / rule.draws, code_of(among, self.N))

    def apart(self, values: Floats) -> Floats | None:
        return None


@dataclass(frozen=True)
class Substitution(Design):
    """`refusers` always refuse. Random refusal is a rate, or a count in the first sample."""

    key = "substitution"
    title = "Substitution of refusers"
    formula = (
        r"\pi_i^* = M_i / K,\qquad M_i \text{ of } K \text{ simulated final samples hold unit } i"
    )
    citation = "Thompson and Wu (2008)"
    advice = "Refusers are replaced by further draws from the units not yet asked. The result is no longer PPS, so the weights come from simulation."
    needs = ("a first design of fixed size, without replacement",)
    can_substitute = False

    design: Design
    refusers: Any = ()
    refusal_rate: float = parameter(
        "real", "Chance that any unit refuses", 0.0, low=0.0, high=0.99, keyword=True
    )
    refusals: int = parameter(
        "whole",
        "Random refusals in the first sample of each stratum",
        0,
        low=0,
        high=limits.ROWS,
        keyword=True,
    )
    rounds: int = parameter(
        "whole",
        "Rounds of substitution",
        1,
        low=1,
        high=20,
        help="Substitutes can refuse in turn, except those of the last round.",
        keyword=True,
    )
    weights: str = parameter("choice", "Weights", "simulated", options=WEIGHTS, keyword=True)
    draws: int = parameter(
        "whole",
        "Simulated draws",
        SIMULATED_DRAWS,
        low=1,
        high=limits.INCLUSION_DRAWS,
        keyword=True,
    )
    seed: int = parameter("whole", "Seed of the draws", 0, low=0, high=SEED.high, keyword=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.design, Design) and self.design.can_substitute):
            raise InputError("Substitution needs a first design of fixed size without replacement.")
        is_list = isinstance(self.refusers, Iterable) and not isinstance(self.refusers, str)
        refusers = self.refusers if is_list else [self.refusers]
        object.__setattr__(self, "refusers", tuple(dict.fromkeys(str(r) for r in refusers)))
        if self.refusals and (self.refusers or self.refusal_rate):
            raise InputError("A fixed number of refusals cannot go with named refusers or a rate.")

    @property
    def name(self) -> str:
        return f"{self.design.name}, with substitution"

    @property
    def first(self) -> Design:
        return self.design

    @property
    def size(self) -> int | None:
        return self.design.size

    def resized(self, n: int) -> Self:
        return self.replace(design=self.design.resized(n))

    @classmethod
    def variants(cls, n: int) -> list[Design]:
        return []  # it wraps whichever design is chosen

    def details(self) -> list[str]:
        told = {
            counted(len(self.refusers), "refuser"): self.refusers,
            f"{self.refusal_rate:.0%} refuse": self.refusal_rate,
            f"{self.refusals} refuse": self.refusals,
            f"{self.rounds} rounds": self.rounds > 1,
            "assuming PPS": self.weights == "assume_pps",
        }
        return self.design.details() + [phrase for phrase, applies in told.items() if applies]

    def remarks(self, is_exact: bool) -> list[str]:
        weights = f"Weights come from {self.draws:,} simulated draws, and the figures hold for those weights."
        if self.weights == "assume_pps":
            weights = "The weights ignore the substitution, so the estimate is biased."
        return when(not is_exact, weights) + when(
            self.refusers, "The target is the units that do not refuse."
        )

    def weight_noise(self, layout: Layout) -> float:
        """About how much the error of the simulated π adds to the variance of the total."""
        rows = [
            s.rows
            for s in layout.strata
            if not s.scheme.pi_is_exact and self.weights == "simulated"
        ]
        y, pi = (
            values[np.concatenate([*rows, np.arange(0)])] for values in (layout.units.y, layout.pi)
        )
        return float(np.sum((y * (1 - pi) / np.maximum(pi, 1 / self.draws)) ** 2) / self.draws)

    def foil(self) -> Design | None:
        is_known = type(self.design).draw is Design.draw
        return (
            self.replace(weights="assume_pps") if self.weights == "simulated" and is_known else None
        )

    def stratify(self, units: Population) -> list[Stratum]:
        strata = []
        for first in self.design.layout(units).all_strata:
            r = Replacing(self, first, units)
            if isinstance(first.scheme, SimpleScheme):
                # It treats all who accept alike, so it stays a simple random sample of them.
                rows = r.rows[~r.refuses]
                strata.append(
                    stratum_of(first.label, rows, np.full(len(rows), r.n / len(rows)), SimpleScheme)
                )
                continue
            stays = np.isin(r.rows, first.certain) | (r.n == (~r.refuses).sum())
            stays &= ~r.refuses & (not self.refusal_rate and not self.refusals)
            in_play = ~stays & ~r.refuses
            scheme = SubstitutedScheme(r, in_play, r.n - int(stays.sum()))
            strata.append(Stratum(first.label, r.rows[in_play], r.rows[stays], scheme))
        return strata

    def direct_inclusion(self, population: Population, order: Any = None) -> Floats:
        """Equation (5.2) of the paper's Appendix A, for a fixed number of random refusals.

        It holds given the `order` of the list. Without one, a randomized design is averaged over
        all orders, which is feasible up to 8 units.
        """
        design, units = self.design, population.units
        if not (self.refusals and isinstance(design, RandomSystematicPPS | SystematicPPS)):
            raise InputError("The direct calculation is for systematic PPS with `refusals` set.")
        self.stratify(units)
        N, pi = len(units), design.inclusion(units)
        limits.require_at_most(N, limits.JOINT_UNITS, "units in the direct calculation")
        if order is not None:
            orders = [checked_rows(order, units)]
            if not np.array_equal(np.sort(orders[0]), np.arange(N)):
                raise InputError("The order must list every unit once.")
        elif isinstance(design, SystematicPPS):
            orders = [list_order(units, design.sort_by)]
        else:
            limits.require_at_most(N, 8, "units to average over all orders", "Give an order.")
            orders = [np.array([0, *rest]) for rest in permutations(range(1, N))]
        sizes, as_substitute = design.selection_sizes(units), np.zeros(N)
        for rows in orders:
            rows = rows[pi[rows] < 1]
            arcs = Arcs(pi[rows], round(pi[rows].sum()))
            left = np.tile(np.where(pi < 1, sizes, 0), (arcs.K, 1))
            np.put_along_axis(left, rows[arcs.samples(np.arange(arcs.K))], 0, axis=1)
            as_substitute += arcs.probabilities @ capped(left, self.refusals) / len(orders)
        return (pi * (1 - self.refusals / design.n) + as_substitute)[population.unit_of_row]
