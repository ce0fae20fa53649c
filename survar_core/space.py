"""`population_space`: Stehman and Overton's surfaces over shifted copies of one population.

Samples depend on x alone, so a column of cells shares them, and all columns share their random
orders. Adding c to y moves the estimate along a line and most variance estimates along a parabola,
so three values of y give the whole column.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from . import limits
from .arrays import Array, Floats, cached, slices
from .comparison import (
    COLUMNS,
    QUICK_EXACT_UNITS,
    distinct,
    listed,
    provenance,
    settings_from,
)
from .designs import Design
from .designs.layout import Layout
from .errors import InputError, when
from .measures import Scorer, for_the_mean, gaps, srs_variance
from .point import check_point
from .population import Population, finite_numbers
from .reshaping import standard_scores
from .settings import Settings
from .simulation import Outcomes, Simulation, Verdict, review
from .variance import Estimator
from .work import Progress, each, in_parallel, report, reporting

INFEASIBLE = "Outside the feasible space: some x would be zero or negative."
_CELL_ENTRIES = 2**18
_DIRECT_ENTRIES = 2**22


def left_edge(population: Population) -> float:
    """The value of X̄′ at which the smallest x reaches zero."""
    return float(-standard_scores(population.units, "x").min())


def population_space(
    population: Population,
    design: Design,
    estimators: Estimator | Iterable[Estimator],
    x_means: Any = None,
    y_means: Any = None,
    replicates: int = 5000,
    seed: int | None = 1,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each cell and estimator, with the columns of `compare`.

    A cell is the population at unit variances, moved to the means (x_mean, y_mean). Both axes
    default to 41 steps from 0 to 12. `options` are as in `compare`.
    """
    settings = settings_from(seed, replicates=replicates, **options)
    x_means, y_means = _checked_axis(x_means, "x_means"), _checked_axis(y_means, "y_means")
    units = population.units
    units.require("x", "The population space")
    units.require("y", "The population space")
    base = units.replace(x=standard_scores(units, "x"), y=standard_scores(units, "y"), left_out=())
    design = listed(design, Design, "design")[0]
    estimators = listed(estimators, Estimator, "variance estimator")
    is_feasible = x_means + base.x.min() > 1e-12
    rightmost = base.replace(x=base.x + x_means.max(initial=1 - base.x.min()))
    check_point(settings.point, design.layout(rightmost))  # errors come before the slow part
    # The exact variance costs about as much a column as it does a whole comparison.
    quick_units = QUICK_EXACT_UNITS // max(1, is_feasible.sum()) ** 2
    notes = when(
        units is not population,
        "The units are cluster totals, and the design effect is against a simple random sample of clusters.",
    )
    work = _Columns(base, design, estimators, y_means, settings, quick_units, notes)
    with reporting(progress):
        # Columns that go to another process together can still share their random orders.
        groups = [x_means[is_feasible][s] for s in slices(is_feasible.sum(), 5 if executor else 1)]
        done = chain.from_iterable(list(in_parallel(work.columns, groups, executor)))
    columns = [next(done) if feasible else work.empty(INFEASIBLE) for feasible in is_feasible]
    return _table(columns, x_means, y_means, design.label)


def rmse_ratio(table: pd.DataFrame, top: str, bottom: str) -> pd.DataFrame:
    """One estimator's RMSE over another's, in each cell. The two share their samples, so the
    Monte Carlo error, which takes them as independent, is on the high side."""
    a, b = (table[table["estimator"] == label].reset_index(drop=True) for label in (top, bottom))
    share = a["relative_rmse"] / b["relative_rmse"].replace(0, np.nan)
    error = np.hypot(*(t["relative_rmse_mcse"] / t["relative_rmse"] for t in (a, b)))
    return a.assign(rmse_ratio=share, rmse_ratio_mcse=share * error)


def _checked_axis(values: Any, name: str) -> Floats:
    if values is None:
        return np.linspace(0, 12, 41).round(10)
    if not hasattr(values, "__len__") or len(values) == 0:
        raise InputError(f"“{name}” must be a list of at least one number.")
    limits.require_at_most(len(values), limits.SURFACE_SIDE, "cells along each side of a surface")
    return finite_numbers(values, name)


def _table(
    columns: list[list[dict[str, Any]]], x_means: Floats, y_means: Floats, design: str
) -> pd.DataFrame:
    shape = (len(x_means), len(y_means), len(columns[0]))
    table: dict[str, Array] = {
        "x_mean": np.broadcast_to(x_means[:, None, None], shape),
        "y_mean": np.broadcast_to(y_means[None, :, None], shape),
    }
    text = {"design": design, "estimator": "", "note": "", "evaluation": "", "truth": ""}
    for name in COLUMNS:
        table[name] = np.full(
            shape, text.get(name, np.nan), dtype=object if name in text else float
        )
    for i, column in enumerate(columns):
        for k, found in enumerate(column):
            for name, values in found.items():
                table[name][i, :, k] = values
    return pd.DataFrame({name: values.ravel() for name, values in table.items()}, copy=False)


def _blend(basis: Floats, values: Floats) -> Floats:
    """basis @ values, in pieces too small for BLAS to start threads that would fight with ours."""
    blended = np.empty((len(basis), values.shape[1]))
    for rows in slices(len(basis), 2**16 // values.shape[1]):
        np.matmul(basis[rows], values, out=blended[rows])
    return blended


@dataclass
class _Columns:
    base: Population
    design: Design
    estimators: list[Estimator]
    y_means: Floats
    settings: Settings
    quick_units: int
    notes: list[str]
    kept: dict[Any, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kept": {}}  # a worker redraws the orders faster than it is sent them

    def columns(self, x_means: Floats) -> list[list[dict[str, Any]]]:
        return list(each(self.column, list(x_means)))

    def column(self, x_mean: float) -> list[dict[str, Any]]:
        """For each estimator, its measures at every y_mean."""
        try:
            layout = self.design.layout(self.base.replace(x=self.base.x + x_mean))
            layout.notes += self.notes
            return _Column(self, layout, review(layout, self.estimators)).results()
        except InputError as problem:
            return self.empty(str(problem))

    def empty(self, reason: str) -> list[dict[str, Any]]:
        labels = distinct([estimator.label for estimator in self.estimators])
        return [{"estimator": label, "note": reason} for label in labels]


@dataclass
class _Column:
    job: _Columns
    layout: Layout
    verdicts: list[Verdict]

    def simulation(self, shifts: Floats, verdicts: list[Verdict]) -> Simulation:
        job = self.job
        ys = job.base.y + shifts[:, None]
        return Simulation(self.layout, ys, [v.estimator for v in verdicts], job.settings, job.kept)

    def results(self) -> list[dict[str, Any]]:
        job, usable = self.job, [v for v in self.verdicts if v.applies]
        cells = np.arange(len(job.y_means))
        self.found: dict[int, dict[str, Any]] = {id(v): {} for v in self.verdicts}
        fast = [v for v in usable if v.estimator.quadratic]
        slow = [v for v in usable if not v.estimator.quadratic]
        if len(cells) <= 3 or np.ptp(job.y_means) == 0:
            self.directly(cells, usable)
        else:
            # A parabola loses the digits of a variance that is next to nothing.
            self.directly(self.by_parabola(fast), fast)
            self.directly(cells[: len(cells) * bool(slow)], slow)
        labels = distinct([v.label for v in self.verdicts])
        return [
            self.finished(v) | {"estimator": label}
            for v, label in zip(self.verdicts, labels, strict=True)
        ]

    def by_parabola(self, verdicts: list[Verdict]) -> Array:
        """Fill the column from three values of y. Returns the cells where V is nearly zero."""
        shifts = self.job.y_means
        middle, half = (shifts.max() + shifts.min()) / 2, np.ptp(shifts) / 2
        simulation = self.simulation(middle + half * np.array([-1.0, 0.0, 1.0]), verdicts)
        outcomes = self.run(simulation, verdicts)
        exact = simulation.exact_variance(self.job.quick_units)
        t = (shifts - middle) / half
        lagrange = np.column_stack([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2])
        errors = outcomes.estimates - simulation.targets[:, None]
        dust = [1e-14 * np.nanmax(np.abs(v), initial=0) for v in outcomes.variances]
        V = np.empty(len(shifts))
        for cells in slices(len(shifts), _CELL_ENTRIES // errors.shape[1]):
            report()
            basis = lagrange[cells]
            rounding = np.full(len(basis), simulation.rounding.max())
            scorer = self.scorer(
                _blend(basis, errors),
                outcomes,
                None if exact is None else np.abs(basis @ exact),
                rounding,
            )
            self.record(
                cells, scorer, verdicts, (_blend(basis, v) for v in outcomes.variances), dust
            )
            V[cells] = scorer.V
        return np.flatnonzero(1e-7 * V.max() > V)

    def directly(self, wanted: Array, verdicts: list[Verdict]) -> None:
        def fill(part: slice) -> None:
            simulation = self.simulation(self.job.y_means[wanted[part]], verdicts)
            outcomes = self.run(simulation, verdicts)
            errors = outcomes.estimates - simulation.targets[:, None]
            exact = simulation.exact_variance(self.job.quick_units)
            scorer = self.scorer(errors, outcomes, exact, simulation.rounding)
            self.record(wanted[part], scorer, verdicts, outcomes.variances, [0.0] * len(verdicts))

        at_once = _DIRECT_ENTRIES // max(self.job.settings.replicates, self.layout.N)
        list(each(fill, slices(len(wanted), at_once)))

    def run(self, simulation: Simulation, verdicts: list[Verdict]) -> Outcomes:
        outcomes = simulation.run()
        for verdict, notes in zip(verdicts, outcomes.notes, strict=True):
            verdict.notes += [note for note in notes if note not in verdict.notes]
        return outcomes

    def scorer(
        self, errors: Floats, outcomes: Outcomes, exact: Floats | None, rounding: Floats
    ) -> Scorer:
        multiplier = self.job.settings.multiplier(self.layout.degrees_of_freedom)
        scorer = Scorer(errors, outcomes.probabilities, exact, multiplier, rounding)
        self.provenance = provenance(self.layout, scorer)
        return scorer

    @cached
    def y(self) -> Floats:
        return self.job.base.y[self.layout.reachable]

    def record(
        self,
        cells: Any,
        scorer: Scorer,
        verdicts: list[Verdict],
        variances: Iterable[Floats],
        dust: list[float],
    ) -> None:
        shifts = self.job.y_means
        targets = self.y.sum().round(9) + len(self.y) * shifts[cells]
        shared = scorer.design_columns(targets, np.array(srs_variance(self.y, self.layout.n)))
        scores = {
            id(it): scorer.score(v, d) for it, v, d in zip(verdicts, variances, dust, strict=True)
        }
        for key, found in self.found.items():
            for name, values in (shared | scores.get(key, {})).items():
                if name not in found:
                    found[name] = np.full(len(shifts), np.nan)
                found[name][cells] = values

    def finished(self, verdict: Verdict) -> dict[str, Any]:
        found = self.found[id(verdict)]
        note = " ".join(verdict.notes + (self.layout.remarks() if verdict.applies else []))
        notes = np.full(len(self.job.y_means), note, dtype=object)
        for gap, at in gaps(found).items() if verdict.applies else ():
            notes[at] = [f"{told} {gap}".strip() for told in notes[at]]
        divisor = len(self.y) if self.job.settings.target == "mean" else 1
        return for_the_mean(found, divisor) | self.provenance | {"note": notes}
