"""Simulating a candidate at one size, for as long as it takes to tell whether it holds."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from survar_core.common.arrays import Floats, ratio
from survar_core.common.randomness import Purpose, stream
from survar_core.engine.measures import divided
from survar_core.engine.review import Combination
from survar_core.engine.scoring import Columns
from survar_core.engine.trial import Trial
from survar_core.engine.variance import Unsound
from survar_core.intervals import Interval, StudentT
from survar_core.variance import Estimator
from survar_core.verbs.settings import Settings

from ..findings.diagnose import allowance, sound_estimator
from .domains import hardest_groups
from .formulas import Candidate, Formulas
from .spatial import further_estimators, further_work

#: A variance estimator that is larger than the truth by more than this buys its coverage.
SMALL_BIAS = 0.1
_ENTRIES = 3_000_000


class Performance(NamedTuple):
    """Of one variance estimator and interval, for the version of y on which each is worst."""

    estimator: Estimator
    interval: Interval
    coverage: float
    error: float
    #: The version that covers least.
    worst: int
    width: float
    #: For each version of y.
    error_ratios: Floats
    rmse: Floats
    #: The Monte Carlo error of `error_ratio`.
    noise: float
    overestimates_variance: bool
    #: As `compare` would give it for the first version, from all the samples so far.
    row: dict[str, Any]

    @property
    def error_ratio(self) -> float:
        return float(self.error_ratios.max())


class Screening:
    """The samples so far of one candidate at one size. None is on the seed that confirms a plan."""

    def __init__(
        self,
        formulas: Formulas,
        candidate: Candidate,
        n: int,
        only: bool,
        executor: Executor | None,
    ) -> None:
        self.spec, self.executor = formulas.spec, executor
        self.layout = layout = self.spec.layout(candidate.at(n)).for_screening()
        own, sound = candidate.estimators, sound_estimator(layout)
        schemes = (stratum.scheme for stratum in layout.strata)
        is_biased = layout.lonely or any(it.follows_list or it.is_spread for it in schemes)
        #: Known to be nearly unbiased, whatever a few heavy-tailed samples may suggest.
        self.unbiased = None if is_biased else sound
        self.further = further_estimators(layout, formulas.variable(candidate.point))
        estimators = own if only and own else tuple(dict.fromkeys([sound, *self.further, *own]))
        methods = candidate.point, estimators, self.spec.settings.intervals
        chosen = hardest_groups(formulas, candidate, layout)
        self.groups = [self.spec.groups[it] for it in chosen]
        #: Marks the versions of y that are simulated. The others keep their figures by formula.
        self.is_simulated = np.isin(self.spec.group_of_version, chosen)
        #: One for each of the groups. The methods that apply are the same in all.
        self.trials = [Trial(layout, *methods, target) for target, _ in self.groups]
        self.review = self.trials[0]
        self.by_formula = formulas.figures(candidate, n, True).error_ratios
        #: The expansion's own variance is known, and a simulation can miss its rare large errors.
        self.knows_rmse = formulas.is_linear(candidate)
        self.sums: dict[tuple[int, int], Columns] = {}
        self.samples, self.looks, self.is_exact = 0, 0, False

    @property
    def work(self) -> int:
        """Of one sample, in numbers handled."""
        proxies = sum(
            bool(it.proxy_role(self.layout)) for it in self.review.analysis.intervals.values()
        )
        n = (
            round(self.layout.expected_rows) // 2
            if self.layout.take.is_subsample
            else self.layout.n
        )
        if self.spec.response is not None:  # every row is handled, and its weight adjusted
            n = round(self.layout.expected_rows)
        drawing = self.layout.work // 4 + further_work(self.layout)
        return drawing + n * (int(self.is_simulated.sum()) + proxies)

    def most_samples(self, effort: float) -> int:
        replicates = self.spec.settings.replicates
        return int(
            effort * np.clip(_ENTRIES // max(self.work, 1), 0.4 * replicates, 6.4 * replicates)
        )

    def is_complete(self, effort: float) -> bool:
        return self.is_exact or self.samples >= self.most_samples(effort)

    def look(self, effort: float) -> int:
        """Draws more samples, and returns the work done."""
        settings, most = self.spec.settings, self.most_samples(effort)
        count = min(
            3 * self.samples or min(settings.replicates // 5, most // 2), most - self.samples
        )
        seed = int(stream(settings.seed, Purpose.SEARCH, self.looks).integers(2**53))
        settings = settings.replace(replicates=max(count, 2), seed=seed, truth="simulated")
        drawn: dict[Any, Any] | None = {} if self.trials[1:] and not self.executor else None
        found = [
            self.measures(trial, ys, settings, drawn)
            for trial, (_, ys) in zip(self.trials, self.groups, strict=True)
        ]
        for row, first in found[0].items():
            sums = self.sums.setdefault(row, {})
            for name in first:
                values = np.concatenate([it[row][name] for it in found])
                sums[name] = sums.get(name, 0) + (count * values) ** (1 + name.endswith("_mcse"))
        self.is_exact = self.layout.probabilities is not None
        self.samples, self.looks = self.samples + count, self.looks + 1
        return (self.evaluated(settings.replicates)) * self.work

    def evaluated(self, simulated: int) -> int:
        """The number of samples: all that the design has, if they are enumerated."""
        return simulated if self.layout.probabilities is None else len(self.layout.probabilities)

    def measures(
        self, trial: Trial, ys: Floats, settings: Settings, drawn: dict[Any, Any] | None
    ) -> dict[tuple[int, int], Columns]:
        scores = trial.score(ys, settings, self.executor, drawn=drawn)
        return {row: scores.of(*row) for row in scores.of_intervals} if scores else {}

    def results(self, with_overestimates: bool = False) -> list[Performance]:
        """Without the estimators that buy their coverage, unless there are no others."""
        usable = [row for row in self.review.rows if (row.e, row.i) in self.sums]
        found = [it for it in map(self._result, usable) if np.isfinite(it.coverage + it.width)]
        with_overestimates |= bool(self.further)  # the one that covers may then be too large
        return [it for it in found if with_overestimates or not it.overestimates_variance] or found

    def _result(self, row: Combination) -> Performance:
        e, i, names = row
        pooled: Columns = {
            name: (np.sqrt(sums) if name.endswith("_mcse") else sums) / self.samples
            for name, sums in self.sums[e, i].items()
        }
        coverage, width, variance = (
            pooled[it] for it in ("coverage", "mean_width", "mean_variance")
        )
        rmse = np.sqrt(pooled["point_mse"])
        rmse_error = np.nan_to_num(ratio(pooled["true_variance_mcse"], 2 * rmse))
        spec, at = self.spec, self.is_simulated
        all_ratios, all_rmse = self.by_formula.copy(), self.by_formula * spec.allowed_se
        if self.knows_rmse:
            rmse, rmse_error = all_rmse[at], 0 * rmse_error
        verdict, is_margin, allowed = (
            self.review.estimators[e],
            spec.is_margin[at],
            spec.allowed[at],
        )
        is_large = (variance > (1 + SMALL_BIAS) * rmse**2) & (verdict.method != self.unbiased)
        # What the survey will report is then the larger figure, so that must meet the aim.
        reported = np.where(is_large, np.sqrt(np.abs(variance)), rmse)
        error_ratios = np.where(is_margin, width / 2, reported) / allowed
        noise = np.where(is_margin, pooled["mean_width_mcse"] / 2, rmse_error) / allowed
        all_ratios[at], all_rmse[at] = error_ratios, rmse
        return Performance(
            verdict.method,
            self.review.analysis.intervals[i],
            float(coverage.min()),
            float(pooled["coverage_mcse"][coverage.argmin()]),
            int(np.flatnonzero(at)[coverage.argmin()]),
            float((width / allowed).max()),
            all_ratios,
            all_rmse,
            float(noise[error_ratios.argmax()]),
            bool(is_large.any()) or any(isinstance(note, Unsound) for note in verdict.notes),
            names | self._first(pooled) | self._about(row),
        )

    def _first(self, pooled: Columns) -> dict[str, float]:
        return {name: float(a[0]) for name, a in divided(pooled, self.spec.divisor).items()}

    def _about(self, row: Combination) -> dict[str, Any]:
        how = "exact" if self.is_exact else "simulated"
        return {
            "note": self.review.note(row, self.layout.remarks()),
            "n": self.layout.n,
            "degrees_of_freedom": self.review.analysis.degrees_of_freedom(row.e),
            "samples": self.evaluated(self.samples),
            "evaluation": how,
            "truth": how,
        }


def in_order_of_choice(results: list[Performance], level: float) -> list[Performance]:
    """The narrowest first; but a symmetric interval only leads if no other covers clearly more."""
    best = min(max(it.coverage for it in results), level)

    def rank(result: Performance) -> tuple[bool, bool, float]:
        is_outdone = result.coverage < best - allowance(level) / 3
        is_first = result.estimator == results[0].estimator
        return not is_first, is_outdone and isinstance(result.interval, StudentT), result.width

    return sorted(results, key=rank)
