"""Planning: the smallest sample of each design that gives a wanted precision."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats
from ..common.errors import InputError
from ..common.parameters import Parameterised, distinct, parameter
from ..common.work import report
from ..designs import SRS, Design
from ..designs.layout import Layout
from ..estimators import PointEstimator
from ..populations.population import Population
from ..simulation.settings import Settings
from ..variance import Estimator
from .compare import run_designs, table_of
from .recommend import Recommendation, recommend

EXACT_UNITS = 500
_MOST_SCAN_WORK = 5_000_000
#: From n, and the frame size up to which to be exact, to the precision and whether it is exact.
Measure = Callable[[int, int], tuple[float, bool]]


@dataclass(frozen=True)
class Precision(Parameterised):
    kind: str = parameter(
        "choice",
        "Precision as",
        "cv",
        options={
            "cv": "CV, %",
            "relative_margin": "Margin of error, %",
            "margin": "Margin of error, in units of y",
        },
        help="The coefficient of variation (CV) is the standard error over the true value. The margin of error is half the width of the interval.",
    )
    value: float = parameter("real", "At most", 10.0, low=1e-12)

    def of(self, variance: float, population: Population, settings: Settings, df: int) -> float:
        """This measure of precision, for a total with this variance."""
        q = settings.intervals[0].multiplier(settings.level, df)
        se = np.sqrt(max(variance, 0)) * (1 if self.kind == "cv" else q)
        if self.kind == "margin":
            return se / (len(population) if settings.target == "mean" else 1)
        if abs(population.y.sum()) <= 1e-9 * np.abs(population.y).sum():
            raise InputError("The total of y is zero, so state the margin of error in units of y.")
        return 100 * se / abs(population.y.sum())


def quick_variance(layout: Layout, y: Floats, most_units: int) -> tuple[float, bool]:
    """The variance of the total and whether it is exact: if not, it is Hájek's approximation."""
    if (exact := layout.variance(y[None], most_units)) is not None:
        return float(exact[0]), True
    total = 0.0
    for stratum in layout.strata:
        pi, N = stratum.scheme.pi, stratum.scheme.N
        z, c = y[stratum.rows] / pi, pi * (1 - pi)
        total += N / (N - 1) * c @ (z - c @ z / c.sum()) ** 2
    return total, False


def planning_variable(population: Population, point: PointEstimator) -> Floats:
    """y, or its residuals where the point estimator is not the plain expansion."""
    population.require("y", "Planning")
    y = population.units.y
    if point.is_plain:
        return y
    census = SRS(len(y)).layout(population)
    point.review(census)
    return point.linearise(census, np.arange(len(y))[None], y[None])[1][0]


@dataclass
class Plan:
    """`sizes` has a row a design; `comparison` a row for each of `choices`, at the planned sizes."""

    sizes: pd.DataFrame
    curves: pd.DataFrame
    comparison: pd.DataFrame
    #: Each a design, a variance estimator and an interval.
    choices: list[tuple[Design, Estimator, Any]]
    recommendation: Recommendation | None


def plan(
    population: Population,
    designs: Sequence[Design],
    estimators: Sequence[Estimator],
    precision: Precision,
    settings: Settings,
) -> Plan:
    """For the first of the point estimators. A margin of error is that of the first interval."""
    settings, point = settings.replace(point=settings.point[0]), settings.points[0]
    y, N = planning_variable(population, point), len(population.units)
    precision.of(1.0, population, settings, 1)

    def measurer(design: Design) -> Measure:
        @cache
        def measure(n: int, most_units: int) -> tuple[float, bool]:
            report()
            try:
                layout = design.first.resized(n).layout(population)
                point.review(layout)
            except InputError:
                return np.inf, True  # such as fewer units than strata
            variance, is_exact = quick_variance(layout, y, most_units)
            value = precision.of(variance, population, settings, layout.degrees_of_freedom)
            return value, is_exact and point.is_plain

        return measure

    measures = [measurer(design) for design in designs]
    rows = [
        _size(population, *pair, precision.value) for pair in zip(designs, measures, strict=True)
    ]
    names, found = distinct([d.name for d in designs]), [row["n"] for row in rows if "n" in row]
    top = min(N, max(10, 3 * max(found, default=N) // 2))
    grid = sorted({*np.linspace(2, top, 60).round().astype(int).tolist(), *found})
    curves = [
        (name, n, measure(n, 0)[0])
        for name, measure, design in zip(names, measures, designs, strict=True)
        for n in grid * bool(design.size)
    ]
    planned = [d.resized(row["n"]) for d, row in zip(designs, rows, strict=True) if "n" in row]
    comparison = table_of(
        run_designs(population, planned, estimators, settings, samples_kept=0) if planned else []
    )
    return Plan(
        pd.DataFrame(rows, columns=["n", "precision", "exact", "note"]).assign(design=names),
        pd.DataFrame(curves, columns=["design", "n", "precision"]).replace(np.inf, np.nan),
        comparison,
        list(product(planned, estimators, settings.interval)),
        recommend(comparison, settings.level),
    )


def _size(
    population: Population, design: Design, measure: Measure, wanted: float
) -> dict[str, Any]:
    N, first = len(population.units), design.first
    workable = (
        n for n in (min(N, design.size or 1), N // 2 + 1, N) if np.isfinite(measure(n, 0)[0])
    )
    try:
        strata = first.resized(next(workable, min(2, N))).layout(population).strata
        is_jagged = any(stratum.scheme.follows_list for stratum in strata)
        n, note = _smallest(measure, wanted, N, is_jagged, design.size is None)
        if n is None:
            return {"note": "It cannot reach this precision."}
        size = design.resized(n).layout(population).n
    except InputError as problem:
        return {"note": str(problem)}
    value, is_exact = measure(n, EXACT_UNITS)
    if first is not design:
        is_exact, note = False, f"{note} Planned as if nobody refused.".strip()
    return {"n": size, "precision": value, "exact": is_exact, "note": note}


def _smallest(
    measure: Measure, wanted: float, N: int, is_jagged: bool, is_fixed: bool
) -> tuple[int | None, str]:
    def meets(n: int, most_units: int = 0) -> bool:
        return measure(n, most_units)[0] <= wanted

    fewest, top = min(2, N), min(2, N)
    while not meets(top):
        if top == N or is_fixed:
            return None, ""
        top = min(2 * top, N)
    if is_fixed:
        return top, "Its size is fixed by the strata."
    n = fewest + bisect_left(range(fewest, top + 1), True, key=meets)
    if is_jagged:
        if n * N > _MOST_SCAN_WORK:
            return n, "Precision does not rise steadily with n, so a smaller n may also do."
        n = next(size for size in range(fewest, n + 1) if meets(size))
        misses = [size for size in range(n + 1, min(N, n + 10) + 1) if not meets(size)]
        return n, f"A lucky size on this list: n = {misses[0]} misses the target." if misses else ""
    while n > fewest and meets(n - 1, EXACT_UNITS):
        n -= 1
    while n < N and not meets(n, EXACT_UNITS):
        n += 1
    return n, ""
