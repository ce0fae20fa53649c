"""Planning: the sample size for a wanted precision, a recommendation, and remedies for small π."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .arrays import Floats
from .comparison import distinct, run_designs, table_of
from .designs import SRS, Design, Substitution
from .designs.layout import Layout
from .designs.pps import PPS
from .errors import InputError
from .parameters import Parameterised, parameter
from .point import check_point, linearise
from .population import Population
from .settings import Settings
from .variance import Estimator
from .work import each, report

_EXACT_UNITS = 500
_MOST_SCAN_WORK = 5_000_000
#: An interval this many times wider than it need be cannot show the precision that was bought.
TOO_WIDE = 1.5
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
        se = np.sqrt(max(variance, 0)) * (1 if self.kind == "cv" else settings.multiplier(df))
        if self.kind == "margin":
            return se / (len(population) if settings.target == "mean" else 1)
        if abs(population.y.sum()) <= 1e-9 * np.abs(population.y).sum():
            raise InputError("The total of y is zero, so state the margin of error in units of y.")
        return 100 * se / abs(population.y.sum())


class Recommendation(NamedTuple):
    """`row` is a label of the comparison's index, and `ties` are those as good within error."""

    row: Any
    ties: list[Any]
    reaches_nominal: bool
    too_wide: list[Any]


def recommend(table: pd.DataFrame, level: float) -> Recommendation | None:
    """By coverage first and width second. Differences within two Monte Carlo errors are ties."""
    rows = table[table["coverage"].notna()]
    if rows.empty:
        return None
    is_wide = rows["mean_width"] > TOO_WIDE * rows["ideal_width"] * (1 + 1e-9)
    is_wide &= rows["coverage"] + 2 * rows["coverage_mcse"] >= level - 1e-12
    is_wide &= not is_wide.all()
    too_wide, rows = list(rows.index[is_wide]), rows[~is_wide]
    coverage, error = rows["coverage"], rows["coverage_mcse"]
    is_good = coverage + 2 * error >= level - 1e-12
    reaches_nominal = bool(is_good.any())
    if not reaches_nominal:
        is_good = coverage + 2 * np.hypot(error, error[coverage.idxmax()]) >= coverage.max() - 1e-12
    rows = rows[is_good]
    # Designs may differ in n, so width is judged for the sample that it costs.
    width = (rows["mean_width"] * np.sqrt(rows["n"])).fillna(np.inf)
    error = (rows["mean_width_mcse"] * np.sqrt(rows["n"])).fillna(0)
    best = width.idxmin()
    is_tied = width <= width[best] * (1 + 1e-9) + 2 * np.hypot(error, error[best])
    ties = list(rows.index[is_tied])  # of equals, the first that the user listed
    return Recommendation(ties[0], ties[1:], reaches_nominal, too_wide)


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


def _variable(population: Population, point: str) -> Floats:
    """y, or its residuals where the point estimator is not the plain expansion."""
    population.require("y", "Planning")
    y = population.units.y
    if point == "horvitz_thompson":
        return y
    census = SRS(len(y)).layout(population)
    check_point(point, census)
    return linearise(point, census, np.arange(len(y))[None], y[None])[1][0]


@dataclass
class Plan:
    """`sizes` has a row a design; `comparison` a row for each of `pairs`, at the planned sizes."""

    sizes: pd.DataFrame
    curves: pd.DataFrame
    comparison: pd.DataFrame
    pairs: list[tuple[Design, Estimator]]
    recommendation: Recommendation | None


def plan(
    population: Population,
    designs: Sequence[Design],
    estimators: Sequence[Estimator],
    precision: Precision,
    settings: Settings,
) -> Plan:
    y, N = _variable(population, settings.point), len(population.units)
    precision.of(1.0, population, settings, 1)

    def measurer(design: Design) -> Measure:
        @cache
        def measure(n: int, most_units: int) -> tuple[float, bool]:
            report()
            try:
                layout = design.first.resized(n).layout(population)
            except InputError:
                return np.inf, True  # such as fewer units than strata
            variance, is_exact = quick_variance(layout, y, most_units)
            value = precision.of(variance, population, settings, layout.degrees_of_freedom)
            return value, is_exact and settings.point == "horvitz_thompson"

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
    comparison = table_of(run_designs(population, planned, estimators, settings) if planned else [])
    return Plan(
        pd.DataFrame(rows, columns=["n", "precision", "exact", "note"]).assign(design=names),
        pd.DataFrame(curves, columns=["design", "n", "precision"]).replace(np.inf, np.nan),
        comparison,
        [(design, estimator) for design in planned for estimator in estimators],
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
    value, is_exact = measure(n, _EXACT_UNITS)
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
    while n > fewest and meets(n - 1, _EXACT_UNITS):
        n -= 1
    while n < N and not meets(n, _EXACT_UNITS):
        n += 1
    return n, ""


REMEDIES = {"shift": "Add a constant to x", "min_pi": "Raise the smallest π"}


def with_remedy(design: Design, remedy: str, amount: float) -> Design:
    if isinstance(design, Substitution):
        return design.replace(design=with_remedy(design.design, remedy, amount))
    return design.replace(**(dict.fromkeys(REMEDIES, 0.0) | {remedy: amount}))


def takes_remedies(design: Design) -> bool:
    return isinstance(design.first, PPS)


def remedy_curve(
    population: Population,
    design: Design,
    estimators: Sequence[Estimator],
    remedy: str,
    settings: Settings,
) -> pd.DataFrame:
    """Variance and coverage against the `amount` of a remedy. `is_best` marks the least variance."""
    first, y = design.first, _variable(population, settings.point)
    x = population.units.require("x", "A remedy for small π")
    if not x.any():
        raise InputError("Every size is zero. Choose another column as x.")
    if remedy == "shift":
        amounts = np.append(0, np.abs(x).mean() * np.geomspace(0.005, 20, 100)) - min(0, x.min())
        amounts = np.array([float(f"{a:.3g}") for a in amounts])
        amounts = np.unique(amounts[amounts + x.min() > 0])
    else:
        amounts = np.unique(
            [float(f"{a:.3g}") for a in np.linspace(0, 0.99 * (first.size or 1) / len(x), 100)]
        )

    def variance(amount: float, most_units: int) -> tuple[float, bool]:
        report()
        return quick_variance(with_remedy(first, remedy, amount).layout(population), y, most_units)

    best = amounts[np.argmin([variance(amount, 0)[0] for amount in amounts])]

    def at(amount: float) -> pd.DataFrame:
        changed = with_remedy(design, remedy, amount)
        table = table_of(
            run_designs(population, changed, estimators, settings.replace(truth="simulated"))
        )
        value, is_exact = variance(amount, _EXACT_UNITS)
        is_exact &= settings.point == "horvitz_thompson" and first is design
        table = table[["estimator", "coverage", "coverage_mcse", "note"]]
        return table.assign(amount=amount, variance=value, exact=is_exact)

    curve = pd.concat(
        each(at, np.unique([*amounts[::8], amounts[-1], best]).tolist()), ignore_index=True
    )
    return curve.assign(
        is_best=curve["amount"] == curve["amount"][curve["variance"].idxmin()],
        relative_variance=curve["variance"] / (curve["variance"].iloc[0] or np.nan),
    )
