"""Stratified sampling: an independent sample in each stratum."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from ..common import limits
from ..common.arrays import Floats, Indices
from ..common.errors import InputError, counted, some, when
from ..common.parameters import Parameter, library_methods, parameter
from ..engine.layout import Stratum
from ..populations.population import Population
from .base import Design, Wrapper, require_room, sample_size, sort_column
from .simple import SRS
from .strata import MOST_STRATA, TAKE_ALL, strata_of, whole_shares


class _Within(Mapping[str, str]):
    """The titles of the designs that can draw a stratum, by key. They are looked up when asked
    for, since some are defined after this module."""

    def classes(self) -> dict[str, Any]:
        known = library_methods(Design, [SRS.__name__]).items()
        return {
            key: it for key, it in known if not issubclass(it, Wrapper | Stratified | OnePerStratum)
        }

    def __getitem__(self, key: str) -> str:
        return _within_class(key).title

    def __iter__(self) -> Iterator[str]:
        return iter(self.classes())

    def __len__(self) -> int:
        return len(self.classes())


@cache
def _within_class(key: str) -> Any:
    return _Within().classes()[key]


ALLOCATIONS = {
    "proportional": "proportional",
    "equal": "equal",
    "neyman": "Neyman on x",
    "size": "by total x",
    "cost": "by cost",
}
_STRATUM_SIZE = Parameter("whole", "The sample size of a stratum", low=1)


def _draw_within(design: Design, units: Population, label: Any, rows: Indices) -> Stratum:
    if type(design) is SRS:  # it needs no columns, and copying them is slow for many strata
        return design.among(rows, label)
    inner, *others = design.layout(units.subset(rows)).all_strata
    if others:
        raise InputError("The design within each stratum cannot have strata of its own.")
    return dataclasses.replace(
        inner, label=label, rows=rows[inner.rows], certain=rows[inner.certain]
    )


@dataclass(frozen=True)
class Stratified(Design):
    key = "stratified"
    title = "Stratified"
    formula = r"\text{proportional: } n_h \propto N_h,\quad \text{Neyman: } n_h \propto N_h S_{xh},\quad \text{by total: } n_h \propto X_h,\quad \text{by cost: } n_h \propto N_h S_{xh} / \sqrt{c_h}"
    citation = "Cochran (1977), chapter 5; Neyman (1934)"
    advice = "The population is divided into groups, called strata, and each is sampled independently. With proportional allocation, the variance falls when the strata's means differ. An unbiased variance estimate needs two sampled units in each stratum."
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
        help="The strata hold equal numbers of units, in order of x, or in list order if there is no x. Leave this empty to use the stratum column.",
        keyword=True,
    )
    minimum: int = parameter(
        "whole", "Fewest units in a stratum's sample", 1, low=1, high=limits.ROWS, keyword=True
    )
    #: A design's key, or a design with its options. Its n gives way to each stratum's.
    within: Any = parameter(
        "choice",
        "Within each stratum",
        "srs",
        options=_Within(),
        other=(Design,),
        keyword=True,
    )
    sort_by: str | None = sort_column()
    boundaries: tuple[float, ...] = parameter(
        "numbers",
        "Or boundaries on x",
        (),
        help="The largest x of each stratum but the last, such as 500; 2000.",
        keyword=True,
    )
    take_all: int = parameter(
        "whole",
        "Largest units to take with certainty",
        0,
        low=0,
        high=limits.ROWS,
        help="These units form a take-all stratum, and count towards n.",
        keyword=True,
    )
    cost: str | None = parameter("column", "Cost of a unit", None, keyword=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.n, int):
            given = dict(self.n).items()
            sizes = tuple((str(label), _STRATUM_SIZE.checked(size)) for label, size in given)
            object.__setattr__(self, "n", sizes)
        if isinstance(self.within, Wrapper) or "n" not in self._within_parameters:
            raise InputError(
                "The design within each stratum needs a sample size n, and one stage. Add a second stage or substitution around the stratified design."
            )
        if self.sort_by and "sort_by" not in self._within_parameters:
            raise InputError("Sorting matters only to a systematic sample within the strata.")
        if list(self.boundaries) != sorted(set(self.boundaries)):
            raise InputError("The boundaries must be in increasing order.")
        if self.boundaries and self.cut:
            raise InputError("Give either the number of strata to cut or their boundaries.")

    @property
    def _within_parameters(self) -> list[str]:
        kind = self.within if isinstance(self.within, Design) else _within_class(self.within)
        return [it.name for it in dataclasses.fields(kind)]

    @property
    def inner(self) -> Design:
        """The design within each stratum, at any size."""
        within = self.within
        design = within if isinstance(within, Design) else _within_class(within).make(n=1)
        return design.replace(sort_by=self.sort_by) if self.sort_by else design

    @property
    def can_substitute(self) -> bool:  # type: ignore[override]
        return self.inner.can_substitute

    @property
    def size(self) -> int:
        return self.n if isinstance(self.n, int) else sum(size for _, size in self.n)

    def resized(self, n: int) -> Self:
        """Given sizes keep their proportions."""
        if isinstance(self.n, int):
            return self.replace(n=n)
        given = dict(self.n)
        top = {TAKE_ALL: given.pop(TAKE_ALL)} if self.take_all and TAKE_ALL in given else {}
        rest = n - sum(top.values())
        if rest < len(given):
            raise InputError(f"n = {n:,} is too few for {len(self.n):,} strata. Increase n.")
        sizes = whole_shares(np.array(list(given.values()), float), rest, 1, rest)
        return self.replace(n=dict(zip(given, sizes, strict=True)) | top)

    def uses(self, name: str) -> bool:
        if name in ("allocation", "minimum"):
            return isinstance(self.n, int)
        if name == "cost":
            return isinstance(self.n, int) and self.allocation == "cost"
        return name != "sort_by" or name in self._within_parameters

    def details(self) -> list[str]:
        allocation = ALLOCATIONS[self.allocation] if isinstance(self.n, int) else "given sizes"
        more = when(allocation != "proportional", allocation) + when(self.cut, f"{self.cut} cut")
        more += when(self.boundaries, f"{len(self.boundaries) + 1} strata by x")
        more += when(self.take_all, f"top {self.take_all:,} taken")
        more += when(self.minimum > 1, f"at least {self.minimum}")
        if self.within != "srs":
            inner = self.inner if isinstance(self.within, Design) else _within_class(self.within)(1)
            more += [inner.name, *inner.details()[1:]]
        return super().details() + more

    def strata(self, units: Population) -> dict[Any, Indices]:
        return strata_of(units, self.cut, self.boundaries, self.take_all)

    def labels(self, population: Population) -> list[str]:
        return [str(label) for label in self.strata(population.units)]

    def allocate(self, population: Population) -> dict[Any, int]:
        """The sample size of each stratum."""
        return self._allocate(population.units, self.strata(population.units))

    def _allocate(self, units: Population, strata: dict[Any, Indices]) -> dict[Any, int]:
        N_h = np.array([len(rows) for rows in strata.values()])
        if not isinstance(self.n, int):
            return self._given(dict(zip(strata, N_h.tolist(), strict=True)))
        require_room(self.n, units)
        fewest = self.fewest(N_h)
        if self.n < fewest.sum():
            raise InputError(
                f"n = {self.n:,} is too few for {counted(len(N_h), 'stratum', 'strata')} with at "
                f"least {self.minimum} each{' and the whole take-all stratum' if self.take_all else ''}. "
                f"Increase n to {fewest.sum():,}, or use fewer strata."
            )
        weights = self._weights(units, list(strata.values()))
        return dict(zip(strata, whole_shares(weights, self.n, fewest, N_h), strict=True))

    def fewest(self, N_h: Indices) -> Indices:
        """The least sample of each stratum."""
        fewest = np.minimum(self.minimum, N_h)
        fewest[-1] = self.take_all or fewest[-1]
        return fewest

    def _weights(self, units: Population, strata: list[Indices]) -> Floats:
        N_h = np.array([len(rows) for rows in strata], dtype=float)
        if self.allocation in ("equal", "proportional"):
            return N_h if self.allocation == "proportional" else np.ones(len(N_h))
        if self.allocation == "size":
            x = units.require("x", "Allocation by total x")
            if x.min() < 0:
                raise InputError("Allocation by total x needs sizes that are not negative.")
            return np.array([x[rows].sum() for rows in strata])
        if self.allocation == "neyman" or units.x is not None:
            x = units.require("x", "Neyman allocation")
            spread = np.array([x[rows].std(ddof=len(rows) > 1) for rows in strata])
            N_h *= spread if spread.any() else 1
        if self.allocation == "neyman":
            return N_h
        costs = units.costs(self.cost)
        return N_h / np.sqrt([costs[rows].mean() for rows in strata])

    def _given(self, N_h: dict[Any, int]) -> dict[Any, int]:
        given, known = dict(self.n), [str(label) for label in N_h]
        if unknown := sorted(set(given) - set(known)):
            raise InputError(f"There is no stratum {some(unknown)}. The strata are {some(known)}.")
        if absent := [label for label in known if label not in given]:
            raise InputError(f"No sample size is given for stratum {some(absent)}. Each needs one.")
        if over := [f"{h} has {N:,}" for h, N in N_h.items() if given[str(h)] > N]:
            raise InputError(
                f"A stratum's sample cannot exceed its units: {some(over)}. Lower its sample size."
            )
        if self.take_all and given[TAKE_ALL] < self.take_all:
            raise InputError(f"The sample of the {TAKE_ALL} stratum must be all {self.take_all:,}.")
        return {label: given[str(label)] for label in N_h}

    def selection_sizes(self, units: Population) -> Floats:
        return self.inner.selection_sizes(units)

    def stratify(self, units: Population) -> list[Stratum]:
        self.selection_sizes(units)  # report bad sizes for the whole frame at once
        strata = self.strata(units)
        sizes = self._allocate(units, strata)
        resized = cache(self.inner.resized)
        return [
            _draw_within(resized(sizes[label]), units, label, rows)
            for label, rows in strata.items()
        ]


@dataclass(frozen=True)
class OnePerStratum(Design):
    """One unit from each of the population's strata, or from each of n strata cut from x."""

    key = "one_per_stratum"
    title = "One per stratum"
    formula = r"\pi_i = 1/N_h,\qquad \pi_{ij} = 0 \text{ within a stratum}"
    citation = "Cochran (1977), section 5A.12"
    advice = "One unit is selected from each stratum, which is the finest stratification possible. The design is often the most precise, but the sample cannot estimate the variance within a stratum."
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
