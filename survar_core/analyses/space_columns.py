"""A surface, one column of cells at a time.

Samples depend on x alone, so a column shares them, and all columns share their random orders.
Adding c to y moves the estimate along a line and most variance estimates along a parabola, so three
values of y give the whole column.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..common.arrays import Array, Floats, cached, slices
from ..common.errors import InputError
from ..common.work import each, report
from ..designs import Design
from ..designs.layout import Layout
from ..populations.population import Population
from ..simulation.measures import for_the_mean, gaps
from ..simulation.running import Outcomes, Simulation, Verdict, review
from ..simulation.scoring import Scorer, srs_variance
from ..simulation.settings import Settings
from ..variance import Estimator
from .compare import distinct, provenance

_CELL_ENTRIES = 2**18


_DIRECT_ENTRIES = 2**22


def _blend(basis: Floats, values: Floats) -> Floats:
    """basis @ values, in pieces too small for BLAS to start threads that would fight with ours."""
    blended = np.empty((len(basis), values.shape[1]))
    for rows in slices(len(basis), 2**16 // values.shape[1]):
        np.matmul(basis[rows], values, out=blended[rows])
    return blended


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
    job: SurfaceJob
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
            notes[at] = [f"{message} {gap}".strip() for message in notes[at]]
        divisor = len(self.y) if self.job.settings.target == "mean" else 1
        return for_the_mean(found, divisor) | self.provenance | {"note": notes}
