"""A surface, one column of cells at a time.

Samples depend on x alone, so a column shares them, and all columns share their random orders.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..common.arrays import Array, Floats, slices
from ..common.errors import InputError
from ..common.work import each, portion, report, stage
from ..designs import Design
from ..designs.shared_shuffles import release, share_shuffles
from ..engine.analysis import Analysis, Estimates
from ..engine.layout import Layout
from ..engine.measures import divided
from ..engine.outcomes import Outcomes
from ..engine.scoring import Columns, Scores
from ..engine.targets import Target
from ..engine.trial import Trial
from ..intervals import Interval
from ..variance import Estimator
from .settings import Settings
from .space_cells import Cells

_CELL_ENTRIES, _DIRECT_ENTRIES = 2**18, 2**22


@dataclass
class SurfaceJob:
    cells: Cells
    design: Design
    estimators: list[Estimator]
    settings: Settings
    quick_units: int
    notes: list[str]
    #: Random orders, for a frame small enough to keep them.
    kept: dict[Any, Any] | None = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        # A worker redraws the orders faster than it is sent them.
        return vars(self) | {"kept": None if self.kept is None else {}}

    def columns(
        self, x_means: Floats, mapped: Callable[..., Iterator[Any]] = each
    ) -> list[list[dict[str, Any]]]:
        layouts = list(map(self.layout, x_means))
        is_shared = share_shuffles([it for it in layouts if isinstance(it, Layout)])
        # The first then draws for them all, which is about half of the work.
        share = max(0.5 * is_shared, 1 / len(layouts))
        with portion(0, share):
            first = self.column(layouts[0])
        with portion(share, 1):
            return [first, *mapped(self.column, layouts[1:])]

    def layout(self, x_mean: float) -> Layout | str:
        """Or the reason why there is none."""
        report()
        try:
            layout = self.design.layout(self.cells.base.with_x(self.cells.base.x + x_mean))
        except InputError as problem:
            return str(problem)
        layout.notes += self.notes
        return layout

    def column(self, layout: Layout | str) -> list[dict[str, Any]]:
        """For each combination of methods, its measures in every cell."""
        if isinstance(layout, str):
            return self.empty(layout)
        try:
            rest = self.estimators, self.settings.intervals, Target(self.settings.target)
            trials = [Trial(layout, point, *rest) for point in self.settings.points]
            found = each(lambda trial: _Column(self, trial).rows(), trials)
            return [row for rows in found for row in rows]
        except InputError as problem:
            return self.empty(str(problem))
        finally:
            release(layout)

    def empty(self, reason: str) -> list[dict[str, Any]]:
        rows = self.settings.row_names([it.label for it in self.estimators])
        return [row | {"note": reason} for row in rows]


class _Column:
    """The cells at one x_mean, under one point estimator."""

    def __init__(self, job: SurfaceJob, trial: Trial) -> None:
        self.job, self.trial, self.cells = job, trial, job.cells
        self.found: list[Columns] = [{} for _ in trial.rows]
        self.provenance: dict[str, Any] = {}

    def rows(self) -> list[dict[str, Any]]:
        if self.trial.point.applies:
            self.fill()
        return [
            self.trial.table_row(row, found, len(self.cells)) | self.provenance
            for row, found in zip(self.trial.rows, self.found, strict=True)
        ]

    def fill(self) -> None:
        analysis, cells = self.trial.analysis, np.arange(len(self.cells))
        sums = [it for it in analysis.intervals.values() if _has_statistics(it)]
        # Across correlations the cells differ in scale, which only a `cubic` interval is sure to bear.
        in_doubt = sums if self.cells.is_flat else list(analysis.intervals.values())
        if not (self.cells.is_worth_interpolating and all(it.cubic for it in in_doubt)):
            self.directly(cells, analysis)
            return
        slow = [
            e
            for e, it in analysis.estimators.items()
            if not it.quadratic or (it.has_units and not self.cells.is_flat)
        ]
        fast = analysis.only([e for e in analysis.estimators if e not in slow])
        with stage() if slow else nullcontext():
            # A parabola loses the digits of a variance that is next to nothing.
            self.directly(self.by_polynomials(fast, 3 if sums else 2), fast)
        if slow:
            self.directly(cells, analysis.only(slow))

    def run(self, analysis: Analysis, values: Floats) -> Outcomes:
        job, proxies = self.job, values[1] if len(values) > 1 else None
        return self.trial.simulate(
            values[0],
            job.settings,
            only=analysis,
            quick_units=job.quick_units,
            proxies=proxies,
            kept=job.kept,
        )

    def by_polynomials(self, analysis: Analysis, degree: int) -> Array:
        """Fill the column from a few values of y. Returns the cells where V is nearly zero."""
        outcomes, V = self.run(analysis, self.cells.at_nodes(degree)), np.empty(len(self.cells))
        samples = max(it.errors.shape[1] for it in (outcomes, *outcomes.proxies.values()))
        for part in slices(len(V), _CELL_ENTRIES // samples):
            report()
            found = _interpolated(
                outcomes, self.cells.weights(2, part), self.cells.weights(degree, part)
            )
            V[part] = self.record(part, analysis, found, self.cells.scales[part])
        return np.flatnonzero(1e-7 * V.max() > V)

    def directly(self, wanted: Array, analysis: Analysis) -> None:
        def fill(part: slice) -> None:
            self.record(wanted[part], analysis, self.run(analysis, self.cells.values(wanted[part])))

        at_once = _DIRECT_ENTRIES // max(self.job.settings.replicates, analysis.layout.N)
        at_once //= 1 + len(analysis.estimators) // 8
        list(each(fill, slices(len(wanted), at_once)))

    def record(self, cells: Any, analysis: Analysis, outcomes: Outcomes, scales: Any = 1) -> Floats:
        """`outcomes` are of y over `scales`. Returns their true variances."""
        scores, count = Scores(analysis, outcomes, self.job.settings.level), len(self.cells)
        for row, found in zip(self.trial.rows, self.found, strict=True):
            columns = divided(scores.of(row.e, row.i), 1 / scales)
            if len(outcomes.targets) == count:
                found |= columns
                continue
            for name, values in columns.items():
                # A copy, because rows and measures share arrays.
                found[name] = np.array(found.get(name, np.full(count, np.nan)))
                found[name][cells] = values
        self.provenance = scores.scorer.provenance()
        return scores.scorer.V


def _has_statistics(interval: Interval) -> bool:
    return type(interval).statistics is not Interval.statistics


def _interpolated(at_nodes: Outcomes, parabola: Floats, cubic: Floats) -> Outcomes:
    if len(at_nodes.targets) == 1:  # a proxy simulation on x, which the column does not move
        return at_nodes
    found, exact, count = at_nodes.estimates, at_nodes.exact_variance, parabola.shape[1]
    estimates = Estimates(
        _blend(parabola, found.values),
        {e: _blend(parabola, v) for e, v in found.variances.items()},
        {i: _blend(cubic, sums) for i, sums in found.statistics.items()},
        replicate_noise={e: _blend(parabola, it) for e, it in found.replicate_noise.items()},
    )
    return Outcomes(
        estimates,
        parabola @ at_nodes.targets[:count],
        np.full(len(parabola), at_nodes.rounding.max()),
        at_nodes.probabilities,
        None if exact is None else np.abs(parabola @ exact[:count]),
        srs_variances=parabola @ np.resize(at_nodes.srs_variances, count),
        proxies={i: _interpolated(it, parabola, cubic) for i, it in at_nodes.proxies.items()},
        rounding_error={
            e: 1e-14 * np.fmax.reduce(np.abs(v[:count]), None, initial=0)
            for e, v in found.variances.items()
        },
    )


def _blend(basis: Floats, values: Floats) -> Floats:
    """basis @ values, in pieces too small for BLAS to start threads that would fight with ours."""
    values = values[..., : basis.shape[1], :]
    blended = np.empty((*values.shape[:-2], len(basis), values.shape[-1]))
    for rows in slices(len(basis), 2**16 // values.shape[-1]):
        np.matmul(basis[rows], values, out=blended[..., rows, :])
    return blended
