"""A surface, one column of cells at a time.

Samples depend on x alone, so a column shares them, and all columns share their random orders.
Adding c to y moves the estimate along a line, most variance estimates along a parabola and a third
moment along a cubic. So three or four values of y give the whole column.
"""

from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

import numpy as np

from ..common.arrays import Array, Floats, cached, slices
from ..common.errors import InputError
from ..common.work import each, report, stage
from ..designs import Design
from ..estimators.targets import Target
from ..intervals import Interval
from ..populations.population import Population
from ..simulation.analysis import Analysis, Estimates
from ..simulation.measures import for_the_mean, gaps
from ..simulation.outcomes import Outcomes
from ..simulation.review import Combination, Review, combinations
from ..simulation.running import Simulation, srs_variance
from ..simulation.scoring import Columns, Scores
from ..simulation.settings import Settings
from ..variance import Estimator

_CELL_ENTRIES, _DIRECT_ENTRIES = 2**18, 2**22
#: Where y is evaluated, with a column's ends at −1 and 1. The last is only for cubics.
_NODES = np.array([-1.0, 0.0, 1.0, 0.5])


@dataclass
class SurfaceJob:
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
        """For each combination of methods, its measures at every y_mean."""
        try:
            layout = self.design.layout(self.base.with_x(self.base.x + x_mean))
            layout.notes += self.notes
            rest = self.estimators, self.settings.intervals, Target(self.settings.target)
            reviews = [Review(layout, point, *rest) for point in self.settings.points]
            found = each(lambda review: _Column(self, review).rows(), reviews)
            return [row for rows in found for row in rows]
        except InputError as problem:
            return self.empty(str(problem))

    def empty(self, reason: str) -> list[dict[str, Any]]:
        labels = [estimator.label for estimator in self.estimators]
        return [
            row.names | {"note": reason}
            for point in self.settings.points
            for row in combinations(point, labels, self.settings.intervals)
        ]


class _Column:
    """The cells at one x_mean, under one point estimator."""

    def __init__(self, job: SurfaceJob, review: Review) -> None:
        self.job, self.review, self.layout = job, review, review.analysis.layout
        self.found: list[Columns] = [{} for _ in review.rows]
        self.provenance: dict[str, Any] = {}

    def rows(self) -> list[dict[str, Any]]:
        if self.review.point.applies:
            self.fill()
        return [self.finished(*pair) for pair in zip(self.review.rows, self.found, strict=True)]

    def fill(self) -> None:
        analysis, cells = self.review.analysis, np.arange(len(self.job.y_means))
        sums = [it for it in analysis.intervals.values() if _has_statistics(it)]
        if len(cells) <= 3 or np.ptp(self.job.y_means) == 0 or not all(it.cubic for it in sums):
            self.directly(cells, analysis)
            return
        fast = analysis.only([e for e, it in analysis.estimators.items() if it.quadratic])
        slow = [e for e in analysis.estimators if e not in fast.estimators]
        with stage() if slow else nullcontext():
            # A parabola loses the digits of a variance that is next to nothing.
            self.directly(self.by_polynomials(fast, _NODES if sums else _NODES[:3]), fast)
        if slow:
            self.directly(cells, analysis.only(slow))

    def run(self, analysis: Analysis, shifts: Floats) -> Outcomes:
        job, proxy = self.job, self.job.base.proxy
        ys, proxies = (
            job.base.y + shifts[:, None],
            None if proxy is None else proxy + shifts[:, None],
        )
        outcomes = Simulation(analysis, ys, job.settings, job.quick_units, proxies, job.kept).run()
        self.review.add_notes(outcomes.estimates.notes)
        return outcomes

    def by_polynomials(self, analysis: Analysis, nodes: Floats) -> Array:
        """Fill the column from a few values of y. Returns the cells where V is nearly zero."""
        shifts = self.job.y_means
        middle, half = (shifts.max() + shifts.min()) / 2, np.ptp(shifts) / 2
        outcomes = self.run(analysis, middle + half * nodes)
        places, V = (shifts - middle) / half, np.empty(len(shifts))
        samples = max(it.errors.shape[1] for it in (outcomes, *outcomes.rehearsals.values()))
        for cells in slices(len(shifts), _CELL_ENTRIES // samples):
            report()
            V[cells] = self.record(cells, analysis, _interpolated(outcomes, places[cells]))
        return np.flatnonzero(1e-7 * V.max() > V)

    def directly(self, wanted: Array, analysis: Analysis) -> None:
        def fill(part: slice) -> None:
            self.record(wanted[part], analysis, self.run(analysis, self.job.y_means[wanted[part]]))

        at_once = _DIRECT_ENTRIES // max(self.job.settings.replicates, self.layout.N)
        at_once //= 1 + len(analysis.estimators) // 8
        list(each(fill, slices(len(wanted), at_once)))

    @cached
    def y(self) -> Floats:
        return self.job.base.y[self.layout.reachable]

    def record(self, cells: Any, analysis: Analysis, outcomes: Outcomes) -> Floats:
        """Returns the cells' true variances."""
        shifts, scores = self.job.y_means, Scores(analysis, outcomes, self.job.settings.level)
        targets = self.y.sum().round(9) + len(self.y) * shifts[cells]
        shared = scores.scorer.of_the_estimate(targets, srs_variance(self.y, self.layout.n))
        for row, found in zip(self.review.rows, self.found, strict=True):
            columns = shared | scores.of(row.e, row.i)
            if len(targets) == len(shifts):
                found |= columns
                continue
            for name, values in columns.items():
                # A copy, because rows and measures share arrays.
                found[name] = np.array(found.get(name, np.nan * shifts))
                found[name][cells] = values
        self.provenance = scores.scorer.provenance()
        return scores.scorer.V

    def finished(self, row: Combination, found: Columns) -> dict[str, Any]:
        review, layout = self.review, self.layout
        notes = np.full(len(self.job.y_means), review.note(row, layout.remarks()), dtype=object)
        if review.applies(row):
            for gap, at in gaps(found, review.analysis.intervals[row.i].without_limits).items():
                notes[at] = [f"{note} {gap}".strip() for note in notes[at]]
        divisor = len(self.y) if self.job.settings.target == "mean" else 1
        sizes = {"n": layout.n, "degrees_of_freedom": review.analysis.degrees_of_freedom(row.e)}
        return row.names | for_the_mean(found, divisor) | self.provenance | sizes | {"note": notes}


def _has_statistics(interval: Interval) -> bool:
    return type(interval).statistics is not Interval.statistics


def _interpolated(at_nodes: Outcomes, places: Floats) -> Outcomes:
    if len(at_nodes.targets) == 1:  # a rehearsal on x, which the column does not move
        return at_nodes
    found, exact = at_nodes.estimates, at_nodes.exact_variance
    parabola = _lagrange(_NODES[:3], places)
    estimates = Estimates(
        _blend(parabola, found.totals),
        {e: _blend(parabola, v) for e, v in found.variances.items()},
        {i: _blend(_lagrange(_NODES, places), sums) for i, sums in found.statistics.items()},
    )
    return Outcomes(
        estimates,
        parabola @ at_nodes.targets[:3],
        np.full(len(places), at_nodes.rounding.max()),
        at_nodes.probabilities,
        None if exact is None else np.abs(parabola @ exact[:3]),
        {i: _interpolated(it, places) for i, it in at_nodes.rehearsals.items()},
        {
            e: 1e-14 * np.fmax.reduce(np.abs(v[:3]), None, initial=0)
            for e, v in found.variances.items()
        },
    )


def _lagrange(nodes: Floats, places: Floats) -> Floats:
    """For each place, the weight of each node in the polynomial through them."""
    weights = np.ones((len(places), len(nodes)))
    for j, k in permutations(range(len(nodes)), 2):
        weights[:, j] *= (places - nodes[k]) / (nodes[j] - nodes[k])
    return weights


def _blend(basis: Floats, values: Floats) -> Floats:
    """basis @ values, in pieces too small for BLAS to start threads that would fight with ours."""
    values = values[..., : basis.shape[1], :]
    blended = np.empty((*values.shape[:-2], len(basis), values.shape[-1]))
    for rows in slices(len(basis), 2**16 // values.shape[-1]):
        np.matmul(basis[rows], values, out=blended[..., rows, :])
    return blended
