"""A finite population: one row a unit, in list order."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import Array, Floats, Indices, cached, in_order_of
from ..common.errors import InputError, counted, some, when
from .coordinates import PROJECTED, projected, require_degrees

COORDINATE_ROLES = ("east", "north", "lon", "lat")
ROLES = ("ids", "x", "y", "stratum", "cluster", "proxy", *COORDINATE_ROLES)
NUMERIC_ROLES = ("x", "y", "proxy")
NESTED = "Cluster labels recur in different strata, so they were read as nested: each is a separate cluster in each stratum."
_LARGEST, _SMALLEST = 1e30, 1e-30  # eighth powers of y/π, for Monte Carlo errors, stay in range


@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """A finite population: one row for each unit, in list order.

    Parameters
    ----------
    y, x : array, optional
        The study variable, and a size.
    stratum, cluster, ids : array, optional
        Labels. With `cluster`, every design draws clusters.
    proxy : array, optional
        A variable that is known for every unit and behaves like y, such as the last census.
    east, north : array, optional
        Projected coordinates, in one unit of length.
    lon, lat : array, optional
        Instead of those, degrees. They are projected to an equal-area plane, with a note.
    columns : mapping, optional
        Other variables, to sort by or to use as domains, denominators or covariates.
    names : mapping, optional
        The display name of each role.
    left_out : tuple
        The rows of the source that are not units, as (row, reason, text).

    Examples
    --------
    >>> sv.Population(y=[3, 8, 5, 9], x=[1, 4, 2, 5])
    Population(N=4: x, y)
    """

    y: Any = None
    x: Any = None
    stratum: Any = None
    cluster: Any = None
    ids: Any = None
    _: KW_ONLY
    proxy: Any = None
    east: Any = None
    north: Any = None
    lon: Any = None
    lat: Any = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    left_out: tuple[tuple[int, str, str], ...] = ()
    notes: tuple[str, ...] = ()
    y_is_stand_in: bool = False
    #: Set on cluster totals: what a sort needs is the cluster's mean, and not its total.
    sort_keys: Mapping[str, Any] = field(default_factory=dict)
    is_of_totals: bool = False

    def __post_init__(self) -> None:
        given = {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}
        if not given:
            raise InputError("A population needs at least one of y, x, stratum or ids.")
        require_same_order(*given.values(), *self.columns.values())
        arrays = {role: _vector(values, self.name(role)) for role, values in given.items()}
        columns = {name: _vector(values, name) for name, values in self.columns.items()}
        lengths = {name: len(values) for name, values in (columns | arrays).items()}
        if len(set(lengths.values())) > 1:
            message = some([f"{name} has {length:,}" for name, length in lengths.items()])
            raise InputError(f"Every column needs one value for each unit, but {message}.")
        N = max(lengths.values())
        if N == 0:
            raise InputError("The population has no units.")
        limits.require_at_most(N, limits.ROWS, "rows")
        for role, values in ({"ids": np.arange(N)} | arrays).items():
            check = finite_numbers if role in NUMERIC_ROLES + COORDINATE_ROLES else _labels
            values = check(values, self.name(role))
            values.flags.writeable = False
            object.__setattr__(self, role, values)
        object.__setattr__(self, "columns", columns)
        self._check_coordinates([role for role in COORDINATE_ROLES if role in given])
        if self.cluster is not None and self.stratum is not None:
            self._nest_clusters()
        if "ids" in given and (repeated := pd.Index(self.ids, self.ids.dtype).duplicated()).any():
            raise InputError(
                f"“{self.name('ids')}” cannot identify units: it has "
                f"{counted(repeated.sum(), 'repeat')} ({some(pd.unique(self.ids[repeated]))}). "
                "Choose another column, or none."
            )

    def _check_coordinates(self, roles: list[str]) -> None:
        if roles not in ([], ["east", "north"], ["lon", "lat"]):
            raise InputError(
                f"Coordinates are a pair, either east and north or lon and lat, and not {' and '.join(roles)}."
            )
        if self.lon is not None:
            names = self.name("lon"), self.name("lat")
            require_degrees(self.lon, self.lat, names, self.ids, self.name("ids"))
        if (self.lon is not None) != (PROJECTED in self.notes):
            notes = [it for it in self.notes if it != PROJECTED]
            object.__setattr__(self, "notes", (*notes, *when(self.lon is not None, PROJECTED)))

    @cached
    def points(self) -> Floats | None:
        """Each row's place on a plane, as east and north, if there are coordinates."""
        if self.lon is not None:
            return projected(self.lon, self.lat)
        return None if self.east is None else np.column_stack([self.east, self.north])

    def require_points(self, purpose: str) -> Floats:
        if self.points is None:
            raise InputError(f"{purpose} needs coordinates, which this population lacks.")
        return self.points

    def _nest_clusters(self) -> None:
        """A cluster lies in one stratum, so a label that recurs in another is another cluster."""
        cluster, labels = pd.factorize(self.cluster)
        codes, pairs = pd.factorize(self.stratum_of_row * len(labels) + cluster)
        if len(pairs) > len(labels):
            first = _first_of_each(codes)
            names = pd.DataFrame(
                {"stratum": self.stratum[first], "cluster": self.cluster[first]}
            ).astype(str)
            nested = names["stratum"] + " / " + names["cluster"]
            if len(alike := nested[nested.duplicated()]):
                raise InputError(
                    f"Different strata or clusters have labels that read alike ({some(alike.unique())}). "
                    "Make each column all text or all numbers."
                )
            object.__setattr__(self, "cluster", nested.to_numpy(object)[codes])
            object.__setattr__(self, "notes", (*self.notes, NESTED))
        vars(self)["unit_of_row"] = codes  # spares reading the labels again

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        held = ", ".join(role for role in ROLES[1:] if getattr(self, role) is not None)
        return f"Population(N={len(self)}: {held})"

    @property
    def has_stand_in_rows(self) -> bool:
        """True if it was made from a list of clusters and a guess."""
        return self.y_is_stand_in and self.x is None

    def name(self, role: str) -> str:
        return self.names.get(role, "unit" if role == "ids" else role)

    def replace(self, **changes: Any) -> "Population":
        return dataclasses.replace(self, **changes)

    def with_x(self, x: Floats) -> "Population":
        """`replace(x=x)` for an x known to be sound, without checking every column again."""
        moved = object.__new__(Population)
        vars(moved).update({f.name: getattr(self, f.name) for f in dataclasses.fields(self)}, x=x)
        return moved

    def require(self, role: str, purpose: str) -> Array:
        if getattr(self, role) is None:
            what = {"x": "a size variable x", "y": "a study variable y"}.get(role, "strata")
            raise InputError(f"{purpose} needs {what}, which this population lacks.")
        return getattr(self, role)

    def column(self, name: str) -> Array:
        """A role or another column, by either name."""
        for role in ROLES if name in self._role_names else ():
            is_shadowed = role in ("proxy", *COORDINATE_ROLES) and name in self.columns
            if (
                name in (role, self.name(role))
                and getattr(self, role) is not None
                and not is_shadowed
            ):
                return getattr(self, role)
        if name not in self.columns:
            known = some(list(self.to_frame().columns), 12)
            raise InputError(f"There is no column “{name}”. Choose from {known}.")
        return self.columns[name]

    @cached
    def _role_names(self) -> set[str]:
        return {*ROLES, *map(self.name, ROLES)}

    def costs(self, name: str | None) -> Floats:
        """The column that holds what each unit costs to survey."""
        if name is None:
            raise InputError("Allocation by cost needs a column with the cost of each unit.")
        costs = finite_numbers(self.column(name), name)
        if (free := costs <= 0).any():
            raise InputError(
                f"Every cost must be above zero, but “{name}” is not for {some(self.ids[free])}."
            )
        return costs

    @cached
    def by_size(self) -> Indices:
        """The rows in order of x, or of the list if there is no x."""
        return np.arange(len(self)) if self.x is None else np.argsort(self.x, kind="stable")

    @property
    def column_names(self) -> list[str]:
        """What can be sorted by, or used as a covariate."""
        roles = [role for role in ("x", "stratum") if getattr(self, role) is not None]
        return list(dict.fromkeys([*roles, *self.columns]))

    @cached
    def amounts(self) -> list[str]:
        """The numeric columns besides y."""
        roles = [role for role in ("x", "proxy") if getattr(self, role) is not None]
        names = dict.fromkeys([*map(self.name, roles), *self.columns])
        return [it for it in names if it != self.name("y") and self.column(it).dtype.kind in "fiub"]

    @cached
    def groupings(self) -> list[str]:
        """The columns that have few enough values to give domains."""
        names = [*([] if self.stratum is None else [self.name("stratum")]), *self.columns]
        most = min(limits.METHODS, len(self) // 2)

        def has_few(values: Array) -> bool:
            # The first few values mostly settle it, which matters for a wide or a long frame.
            first = values[: 2 * most + 2]
            if first.dtype.kind == "f" and len(set(first[first == first].tolist())) > most:
                return False
            return 1 < len(pd.unique(values)) <= most

        return [it for it in names if has_few(self.column(it))]

    def summary(self) -> pd.DataFrame:
        """A row for each of x, y and the proxy. The standard deviation has divisor N."""
        rows = {}
        for role in NUMERIC_ROLES:
            if (values := getattr(self, role)) is not None:
                mean, sd = values.mean(), values.std() if np.ptp(values) else 0.0
                rows[f"{role}: {self.name(role)}"] = {
                    "Total": values.sum(),
                    "Mean": mean,
                    "SD": sd,
                    "CV": sd / mean if abs(mean) > 1e-9 * sd else np.nan,
                    "Skewness": np.mean(((values - mean) / sd) ** 3) if sd else np.nan,
                    "Least": values.min(),
                    "Median": np.median(values),
                    "Greatest": values.max(),
                }
        return pd.DataFrame.from_dict(rows, orient="index")

    def positions(self, ids: Any) -> Indices:
        """The rows of these identifiers, compared as text."""
        wanted = np.array([str(value) for value in ids], dtype=object)
        found = self.id_index.get_indexer(wanted)
        if (found < 0).any():
            raise InputError(
                f"The population has no unit with {counted((found < 0).sum(), 'identifier')} "
                f"given: {some(wanted[found < 0])}. Its identifiers look like {some(self.ids[:3])}."
            )
        return found

    @cached
    def id_index(self) -> pd.Index:
        return pd.Index(self.ids).astype(str)

    def subset(self, rows: Array) -> "Population":
        kept = {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}
        return self.replace(
            **{role: values[rows] for role, values in kept.items()},
            columns={name: values[rows] for name, values in self.columns.items()},
            sort_keys={name: values[rows] for name, values in self.sort_keys.items()},
        )

    def to_frame(self) -> pd.DataFrame:
        held = [role for role in ROLES if getattr(self, role) is not None]
        table = {self.name(it): getattr(self, it) for it in held if it not in COORDINATE_ROLES}
        places = {self.name(it): getattr(self, it) for it in held if it in COORDINATE_ROLES}
        others = {**self.columns, **places}  # a coordinate keeps its place among the columns
        return pd.DataFrame(table | {k: v for k, v in others.items() if k not in table})

    @cached
    def digest(self) -> str:
        """A hash of all the content, for cache keys."""
        roles = [role for role in ROLES if getattr(self, role) is not None]
        about = (roles, dict(self.names), list(self.columns), self.left_out, self.notes)
        digest = hashlib.sha256(repr(about).encode())
        for values in [getattr(self, role) for role in roles] + list(self.columns.values()):
            digest.update(pd.util.hash_array(values).tobytes())
        return digest.hexdigest()

    @cached
    def unit_of_row(self) -> Indices:
        """For each row, its sampling unit: the row itself, or its cluster."""
        return np.arange(len(self)) if self.cluster is None else pd.factorize(self.cluster)[0]

    @cached
    def stratum_of_row(self) -> Indices:
        """For each row, its stratum's number in order of appearance; 0 where there are no strata."""
        if self.stratum is None:
            return np.zeros(len(self), np.intp)
        return pd.factorize(self.stratum)[0]

    @cached
    def first_rows(self) -> Indices:
        if self.cluster is None:
            return self.unit_of_row
        return _first_of_each(self.unit_of_row)

    @cached
    def unit_sizes(self) -> Floats:
        """The rows in each sampling unit."""
        return np.bincount(self.unit_of_row).astype(float)

    @cached
    def x_looks_like_a_cluster_size(self) -> bool:
        if self.x is None or self.y_is_stand_in or np.ptp(self.x) == 0:
            return False
        return bool((self.x == self.x[self.first_rows][self.unit_of_row]).all())

    @cached
    def by_cluster(self) -> Indices:
        """The rows, with each cluster's together and in list order."""
        return in_order_of(self.unit_of_row)

    @cached
    def place_in_cluster(self) -> Indices:
        starts = (np.cumsum(self.unit_sizes) - self.unit_sizes).astype(np.intp)
        return np.argsort(self.by_cluster) - starts[self.unit_of_row]

    def by_unit(self, values: Floats) -> Floats:
        """Values by row along the last axis, totalled for each sampling unit."""
        if self.cluster is None:
            return values
        return np.apply_along_axis(partial(np.bincount, self.unit_of_row), -1, values)

    def members(self, rows: Any) -> Indices:
        """All the rows of the clusters that hold `rows`."""
        return np.flatnonzero(np.isin(self.unit_of_row, self.unit_of_row[rows]))

    @property
    def units(self) -> "Population":
        """The sampling units: the population itself, or its clusters, totalled."""
        return self if self.cluster is None else self._cluster_totals

    @cached
    def _cluster_totals(self) -> "Population":
        codes, first = self.unit_of_row, self.first_rows
        stratum = None if self.stratum is None else self.stratum[first]

        def total(values: Array) -> Array:
            return np.bincount(codes, values) if values.dtype.kind in "fiu" else values[first]

        numeric = {name: a for name, a in self.columns.items() if a.dtype.kind in "fiu"}
        names = {role: it for role, it in self.names.items() if role not in COORDINATE_ROLES}
        east, north = (
            [None] * 2 if self.points is None else self.by_unit(self.points.T) / self.unit_sizes
        )
        return Population(
            east=east,  # a cluster lies at the mean of its rows
            north=north,
            y_is_stand_in=self.y_is_stand_in,
            is_of_totals=True,
            sort_keys={
                name: (total(a) / np.bincount(codes)).round(10) for name, a in numeric.items()
            },
            y=None if self.y is None else total(self.y),
            proxy=None if self.proxy is None else total(self.proxy),
            x=total(np.ones(len(self)) if self.x is None else self.x),
            stratum=stratum,
            ids=self.cluster[first],
            columns={name: total(values) for name, values in self.columns.items()},
            names={"x": "rows in the cluster"} | names | {"ids": self.name("cluster")},
        )


def require_same_order(*columns: Any) -> None:
    """Values are paired by position, which is wrong for Series whose labels are in other orders."""
    for first, index in pairwise(it.index for it in columns if isinstance(it, pd.Series)):
        if not index.equals(first) and len(index) == len(first) and index.isin(first).all():
            raise InputError(
                "These Series have the same labels in different orders. Align them first."
            )


def _first_of_each(codes: Indices) -> Indices:
    """The codes are in order of appearance, so a new one is larger than any before it."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _vector(values: Any, name: str) -> Array:
    if hasattr(values, "__len__"):
        limits.require_at_most(len(values), limits.ROWS, "rows")
    if np.ma.is_masked(values):
        values = np.where(values.mask, None, values.data)
    try:
        array = np.array(values)
    except ValueError:
        array = np.empty(())
    if array.ndim != 1:
        raise InputError(f"“{name}” must be a plain list of values, one for each unit.")
    return array.astype(object) if array.dtype.kind in "US" else array


def is_blank(values: Array) -> Array:
    """Marks the missing values, and any text that is only spaces."""
    found = np.array(pd.isna(values))
    if values.dtype == object:
        found |= np.array([isinstance(it, str) and not it.strip() for it in values], dtype=bool)
    return found


def finite_numbers(values: Any, name: str, blanks: bool = False) -> Floats:
    """The values as floats. Blanks become NaN if they are allowed, and anything else raises."""
    values = _vector(values, name)
    if blanks and values.dtype.kind in "mM":
        raise InputError(
            f"“{name}” holds dates or durations. Convert them to numbers, such as days."
        )
    numbers = np.asarray(pd.to_numeric(values, errors="coerce"), dtype=float)
    bad = ~np.isfinite(numbers) | pd.isna(values)  # a missing date would become a number
    if blanks and bad.any():
        bad &= ~is_blank(values)
    if bad.any():
        what, fix = "other or missing value", "leave the units out"
        if blanks:
            what, fix = "other value", "make them blank"
        raise InputError(
            f"“{name}” must hold numbers, but has {counted(bad.sum(), what)} "
            f"({some(values[bad], 3)}) at positions {some(np.flatnonzero(bad), 3)}. "
            f"Correct these, or {fix}."
        )
    largest = np.fmax.reduce(np.abs(numbers), initial=0)
    if largest > _LARGEST or 0 < largest < _SMALLEST:
        raise InputError(f"“{name}” reaches {largest:.3g}. Rescale it to between 1e-30 and 1e30.")
    return numbers


def _labels(values: Array, name: str) -> Array:
    if (absent := pd.isna(values)).any():
        raise InputError(
            f"“{name}” has {counted(absent.sum(), 'missing label')}, at positions "
            f"{some(np.flatnonzero(absent), 3)}. Give each unit one."
        )
    return values
