"""One design and point estimator, tried on a population: review, simulate, score."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Indices
from ..common.errors import when
from ..designs import Design
from ..designs.layout import Layout
from ..estimators import PointEstimator
from ..intervals import Limits
from ..populations.population import Population
from ..simulation.measures import for_the_mean, gaps
from ..simulation.review import Combination, Review
from ..simulation.running import Simulation
from ..simulation.scoring import Columns, Scores, srs_variance
from ..simulation.settings import Settings
from ..variance import Estimator


@dataclass
class Run:
    """A trial's rows of the table, and the values behind them, on the scale asked for."""

    design: Design
    rows: list[dict[str, Any]]
    estimates: Floats = field(default_factory=lambda: np.empty(0))
    probabilities: Floats | None = None
    #: By the position of the row, for those that have them.
    estimators: dict[int, Estimator] = field(default_factory=dict)
    variances: dict[int, Floats] = field(default_factory=dict)
    limits: dict[int, Limits] = field(default_factory=dict)

    def intervals(self, row: int = 0) -> pd.DataFrame:
        """Each sample's estimate and interval, and on which side of the target it misses."""
        v, target = self.variances[row], self.rows[row]["target"]
        ends = self.limits[row].ends(self.estimates, np.sqrt(np.where(v >= 0, v, np.nan)))
        lower, upper = (np.ravel(end) for end in ends)
        if self.rows[row]["true_variance"] == 0:  # rounding is no miss
            target = np.where(np.isclose(self.estimates, target, 1e-9, 0), self.estimates, target)
        table = pd.DataFrame({"estimate": self.estimates, "lower": lower, "upper": upper})
        sides = {"too_low": upper < target, "too_high": lower > target}
        return table.assign(**sides, covers=(lower <= target) & (target <= upper))

    def first(self, count: int) -> "Run":
        """With only so many samples. If they were all listed, these stand for them evenly."""
        if len(self.estimates) <= count:
            return self
        chosen: Indices = np.arange(count)
        copies: dict[int, Any] = {}
        if self.probabilities is not None:
            shares = (chosen + 0.5) / max(count, 1)
            chosen = np.searchsorted(np.cumsum(self.probabilities)[:-1], shares)

        def cut(values: Any) -> Any:
            is_shared = np.ndim(values) == 0 or np.shape(values)[-1] == 1
            return values if is_shared else copies.setdefault(id(values), values[..., chosen])

        variances = {row: cut(v) for row, v in self.variances.items()}
        limits = {row: Limits(cut(it.low), cut(it.high)) for row, it in self.limits.items()}
        return Run(
            self.design, self.rows, cut(self.estimates), None, self.estimators, variances, limits
        )


class Trial:
    def __init__(
        self,
        population: Population,
        design: Design,
        layout: Layout,
        point: PointEstimator,
        estimators: list[Estimator],
        settings: Settings,
        executor: Executor | None = None,
        kept: dict[Any, Any] | None = None,
    ) -> None:
        self.population, self.design, self.layout = population, design, layout
        self.settings = settings
        self.review = review = Review(layout, point, estimators, settings.intervals)
        #: For each row, its measures of the total.
        self.columns: list[Columns] = [{} for _ in review.rows]
        self.remarks = layout.remarks()
        reached = layout.reachable[population.unit_of_row]
        self.divisor = reached.sum() if settings.target == "mean" else 1
        if not review.point.applies:
            return
        simulation = Simulation(review.analysis, layout.units.y[None], settings, kept=kept)
        self.outcomes = simulation.run(executor)
        self.scores = Scores(review.analysis, self.outcomes, settings.level)
        review.add_notes(self.outcomes.estimates.notes)
        rows_drawn = layout.n if population.cluster is None else layout.pi @ layout.unit_sizes
        srs = srs_variance(population.y[reached], float(rows_drawn))
        shared = self.scores.scorer.of_the_estimate(self.outcomes.targets, srs)
        self.columns = [shared | self.scores.of(row.e, row.i) for row in review.rows]
        self.remarks += when(
            np.isnan(self.outcomes.errors).any(),
            "Some samples give no estimate, because x is zero or constant in them.",
        )
        if (probabilities := self.outcomes.probabilities) is not None:
            self.remarks.append(f"Exact: all {len(probabilities):,} possible samples.")

    def run(self, label: str) -> Run:
        review, pairs = self.review, zip(self.review.rows, self.columns, strict=True)
        run = Run(self.design, [{"design": label} | self.row(*pair) for pair in pairs])
        if not review.point.applies:
            return run
        found = self.outcomes.estimates
        run.estimates = found.totals[0] / self.divisor
        run.probabilities = self.outcomes.probabilities
        variances = {e: v[0] / self.divisor**2 for e, v in found.variances.items()}
        for place, (e, i, _) in enumerate(review.rows):
            if e in variances:
                run.estimators[place] = review.analysis.estimators[e]
                run.variances[place] = variances[e]
            if not np.isnan(run.rows[place].get("coverage", np.nan)):
                run.limits[place] = self.scores.limits[e, i]
        return run

    def row(self, row: Combination, columns: Columns) -> dict[str, Any]:
        review, remarks = self.review, self.remarks
        if review.applies(row):
            missing = gaps(columns, review.analysis.intervals[row.i].without_limits)
            remarks = [gap for gap, at in missing.items() if at[0]] + remarks
        numbers = {name: float(a[0]) for name, a in for_the_mean(columns, self.divisor).items()}
        sizes = {
            "n": self.layout.n,
            "degrees_of_freedom": review.analysis.degrees_of_freedom(row.e),
        }
        how = self.scores.scorer.provenance() if review.point.applies else {}
        return row.names | numbers | {"note": review.note(row, remarks)} | sizes | how
