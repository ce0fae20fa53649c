"""One design and point estimator, tried on a population: review, simulate, score."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Indices
from ..common.errors import when
from ..designs import Design
from ..engine.adjustment import PointEstimator
from ..engine.layout import Layout
from ..engine.measures import divided, gaps
from ..engine.review import Combination, Review
from ..engine.scoring import Columns, Scores
from ..engine.simulation import Simulation
from ..engine.targets import Target
from ..intervals import Limits
from ..variance import Estimator
from .settings import Settings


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
        limits = {
            row: replace(it, low=cut(it.low), high=cut(it.high)) for row, it in self.limits.items()
        }
        return Run(
            self.design, self.rows, cut(self.estimates), None, self.estimators, variances, limits
        )


class Trial:
    def __init__(
        self,
        design: Design,
        layout: Layout,
        point: PointEstimator,
        target: Target,
        estimators: list[Estimator],
        settings: Settings,
        executor: Executor | None = None,
        kept: dict[Any, Any] | None = None,
    ) -> None:
        self.design, self.layout, self.target, self.settings = design, layout, target, settings
        self.review = review = Review(layout, point, estimators, settings.intervals, target)
        #: For each row, its measures before `divisor`.
        self.columns: list[Columns] = [{} for _ in review.rows]
        self.remarks = layout.remarks()
        reached = layout.reachable[layout.frame.unit_of_row]
        self.divisor = target.divisor(reached.sum())
        review.refuse(target.problem(reached, "population"))
        if not review.point.applies:
            return
        self.simulation = Simulation(review.analysis, layout.frame.y[None], settings, kept=kept)
        self.outcomes = self.simulation.run(executor)
        self.scores = Scores(review.analysis, self.outcomes, settings.level)
        review.add_notes(self.outcomes.estimates.notes)
        srs = self.simulation.srs_variances()
        shared = self.scores.scorer.of_the_estimate(self.outcomes.targets, srs)
        self.columns = [shared | self.scores.of(row.e, row.i) for row in review.rows]
        cause = "x is zero or constant" if target.r is None else "its denominator is zero"
        self.remarks += when(
            np.isnan(self.outcomes.errors).any(),
            f"Some samples give no estimate, because {cause} in them.",
        )
        self.remarks += when(
            np.isnan(self.outcomes.gaps).any(),
            "Some samples hold too little of this domain for an interval, and count as misses.",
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
        numbers = {name: float(a[0]) for name, a in divided(columns, self.divisor).items()}
        degrees = review.analysis.degrees_of_freedom(row.e)
        if review.point.applies and "degrees" in (counts := self.outcomes.estimates.counts):
            degrees = min(degrees, round(self.scores.scorer.all.mean(counts["degrees"])[0]))
        sizes = {"n": self.layout.n, "degrees_of_freedom": degrees} | self.target.names
        how = self.scores.scorer.provenance() if review.point.applies else {}
        return row.names | numbers | {"note": review.note(row, remarks)} | sizes | how
