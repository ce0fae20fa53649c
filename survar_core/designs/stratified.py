"""Stratified sampling: an independent sample in each stratum."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import Floats, Indices, group_rows
from ..common.errors import InputError, counted, some, when
from ..common.parameters import Parameter, parameter
from ..populations.population import Population
from .base import Design, require_room, sample_size, sort_column
from .conditioned import Sampford
from .layout import Stratum
from .scheme import proportional
from .simple import SRS
from .systematic import RandomSystematicPPS, Systematic, SystematicPPS

MOST_STRATA = 5_000
WITHIN = {d.key: d for d in (SRS, Systematic, SystematicPPS, RandomSystematicPPS, Sampford)}
ALLOCATIONS = {"proportional": "proportional", "equal": "equal", "neyman": "Neyman on x"}
_STRATUM_SIZE = Parameter("whole", "The sample size of a stratum", low=1)


def strata_of(units: Population, cut: int | None) -> dict[Any, Indices]:
    """Rows by stratum, in order of first appearance, or in `cut` equal counts by x or the list."""
    if cut is None:
        if units.stratum is None:
            raise InputError(
                "This population has no strata. Choose a stratum column, or cut strata from x."
            )
        codes, labels = pd.factorize(units.stratum)
        limits.require_at_most(len(labels), MOST_STRATA, "strata")
        return dict(zip(labels.tolist(), group_rows(codes), strict=True))
    if cut > len(units):
        raise InputError(f"{len(units):,} units cannot be cut into {cut:,} strata. Choose fewer.")
    limits.require_at_most(cut, MOST_STRATA, "strata")
    order = np.arange(len(units)) if units.x is None else np.argsort(units.x, kind="stable")
    return {h + 1: np.sort(rows) for h, rows in enumerate(np.array_split(order, cut))}


def whole_shares(weights: Floats, n: int, low: Any, high: Any) -> list[int]:
    """n split in proportion to the weights, rounded by largest remainder."""
    shares = proportional(weights, n, low, high).round(9)
    sizes = np.floor(shares).astype(int)
    sizes[np.argsort((sizes - shares).round(9), kind="stable")[: n - sizes.sum()]] += 1
    return sizes.tolist()


def _draw_within(design: Design, units: Population, label: Any, rows: Indices) -> Stratum:
    # SRS needs no columns, and copying them is slow for thousands of strata.
    part = Population(stratum=rows) if isinstance(design, SRS) else units.subset(rows)
    (inner,) = design.stratify(part)
    return dataclasses.replace(
        inner, label=label, rows=rows[inner.rows], certain=rows[inner.certain]
    )


@dataclass(frozen=True)
class Stratified(Design):
    key = "stratified"
    title = "Stratified"
    formula = r"\text{proportional: } n_h \propto N_h,\quad \text{Neyman: } n_h \propto N_h S_{xh}"
    citation = "Cochran (1977), chapter 5; Neyman (1934)"
    advice = "A separate sample in each group. Gains when the groups differ, and needs two units in each for an unbiased variance."
    needs = ("strata, from a column or cut from x",)

    #: A total, or a mapping from stratum to size, which is kept as a tuple of pairs.
    n: Any = sample_size(other=(Mapping, tuple))
    allocation: str = parameter("choice", "Allocation", "proportional", options=ALLOCATIONS)
    cut: int | None = parameter(
        "whole",
        "Strata to cut from x",
        None,
        low=1,
        high=MOST_STRATA,
        help="Equal counts by x, or down the list if there is no x. Empty uses the stratum column.",
        keyword=True,
    )
    minimum: int = parameter(
        "whole", "Fewest units in a stratum's sample", 1, low=1, high=limits.ROWS, keyword=True
    )
    within: str = parameter(
        "choice",
        "Within each stratum",
        "srs",
        options={key: design.title for key, design in WITHIN.items()},
        keyword=True,
    )
    sort_by: str | None = sort_column()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.n, int):
            given = dict(self.n).items()
            sizes = tuple((str(label), _STRATUM_SIZE.checked(size)) for label, size in given)
            object.__setattr__(self, "n", sizes)
        if self.sort_by and "sort_by" not in WITHIN[self.within].parameters():
            raise InputError("Sorting matters only to a systematic sample within the strata.")

    @property
    def size(self) -> int:
        return self.n if isinstance(self.n, int) else sum(size for _, size in self.n)

    def resized(self, n: int) -> Self:
        """Given sizes keep their proportions."""
        if isinstance(self.n, int):
            return self.replace(n=n)
        if n < len(self.n):
            raise InputError(f"n = {n:,} is too few for {len(self.n):,} strata. Raise it.")
        labels, sizes = zip(*self.n, strict=True)
        return self.replace(
            n=dict(zip(labels, whole_shares(np.array(sizes, float), n, 1, n), strict=True))
        )

    def uses(self, name: str) -> bool:
        if name in ("allocation", "minimum"):
            return isinstance(self.n, int)
        return name != "sort_by" or name in WITHIN[self.within].parameters()

    def details(self) -> list[str]:
        allocation = ALLOCATIONS[self.allocation] if isinstance(self.n, int) else "given sizes"
        more = when(allocation != "proportional", allocation) + when(self.cut, f"{self.cut} cut")
        more += when(self.minimum > 1, f"at least {self.minimum}")
        return super().details() + more + when(self.within != "srs", WITHIN[self.within].title)

    def labels(self, population: Population) -> list[str]:
        return [str(label) for label in strata_of(population.units, self.cut)]

    def allocate(self, population: Population) -> dict[Any, int]:
        """The sample size of each stratum."""
        units = population.units
        strata = strata_of(units, self.cut)
        N_h = np.array([len(rows) for rows in strata.values()])
        if not isinstance(self.n, int):
            return self._given(dict(zip(strata, N_h.tolist(), strict=True)))
        require_room(self.n, units)
        fewest = np.minimum(self.minimum, N_h)
        if self.n < fewest.sum():
            raise InputError(
                f"n = {self.n:,} is too few for {counted(len(N_h), 'stratum', 'strata')} with at "
                f"least {self.minimum} each. Raise n to {fewest.sum():,}, or use fewer strata."
            )
        weights = np.ones(len(N_h)) if self.allocation == "equal" else N_h.astype(float)
        if self.allocation == "neyman":
            x = units.require("x", "Neyman allocation")
            spread = np.array([x[rows].std(ddof=len(rows) > 1) for rows in strata.values()])
            # A stratum with no spread is filled only when the others are full.
            weights *= np.maximum(spread, 1e-12 * spread.max()) if spread.any() else 1
        return dict(zip(strata, whole_shares(weights, self.n, fewest, N_h), strict=True))

    def _given(self, N_h: dict[Any, int]) -> dict[Any, int]:
        given, known = dict(self.n), [str(label) for label in N_h]
        if unknown := sorted(set(given) - set(known)):
            raise InputError(f"There is no stratum {some(unknown)}. The strata are {some(known)}.")
        if absent := [label for label in known if label not in given]:
            raise InputError(f"No sample size is given for stratum {some(absent)}. Each needs one.")
        if over := [f"{h} has {N:,}" for h, N in N_h.items() if given[str(h)] > N]:
            raise InputError(f"A stratum's sample cannot exceed its units: {some(over)}. Lower it.")
        return {label: given[str(label)] for label in N_h}

    def selection_sizes(self, units: Population) -> Floats:
        return WITHIN[self.within].make(n=1).selection_sizes(units)

    def stratify(self, units: Population) -> list[Stratum]:
        self.selection_sizes(units)  # report bad sizes for the whole frame at once
        inner = WITHIN[self.within].make(n=1, **({"sort_by": self.sort_by} if self.sort_by else {}))
        sizes = self.allocate(units)
        return [
            _draw_within(inner.resized(sizes[label]), units, label, rows)
            for label, rows in strata_of(units, self.cut).items()
        ]


@dataclass(frozen=True)
class OnePerStratum(Design):
    """One unit from each of the population's strata, or from each of n strata cut from x."""

    key = "one_per_stratum"
    title = "One per stratum"
    formula = r"\pi_i = 1/N_h,\qquad \pi_{ij} = 0 \text{ within a stratum}"
    citation = "Cochran (1977), section 5A.12"
    advice = "Stratification taken as far as it goes. Often the most precise, but the spread within a stratum is never seen."
    needs = ("strata, from a column or cut from x",)

    n: int | None = sample_size(default=None)

    @property
    def name(self) -> str:
        return f"{self.title}, cut from x" if self.n else self.title

    def resized(self, n: int) -> Self:
        return self.replace(n=n) if self.n else self

    @classmethod
    def variants(cls, n: int) -> list[Design]:
        return [cls(), cls(n)]

    def stratify(self, units: Population) -> list[Stratum]:
        return [
            _draw_within(SRS(1), units, *stratum) for stratum in strata_of(units, self.n).items()
        ]
