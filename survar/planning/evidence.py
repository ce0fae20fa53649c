"""Simulating a candidate at one size, for as long as it takes to tell whether it holds."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from survar_core.common.arrays import Floats, Indices, ratio, slices
from survar_core.common.randomness import Purpose, stream
from survar_core.designs.systematic import RandomOrderScheme
from survar_core.engine.layout import Layout
from survar_core.engine.measures import divided
from survar_core.engine.review import Combination, Review
from survar_core.engine.scoring import Columns, Scores
from survar_core.engine.simulation import Simulation
from survar_core.engine.targets import Target
from survar_core.intervals import Interval, StudentT
from survar_core.variance import Estimator
from survar_core.variance.base import Unsound
from survar_core.verbs.settings import Settings

from ..findings.diagnose import allowance, sound_estimator
from .formulas import Candidate, Formulas

#: A variance estimator that is larger than the truth by more than this buys its coverage.
SMALL_BIAS = 0.1
_ENTRIES, _MOST_LISTED_ENTRIES = 3_000_000, 2_000_000


class SharedOrders(RandomOrderScheme):
    """Several starts on each shuffle. Each is a true sample, at a cost that does not grow with N."""

    @property
    def starts(self) -> int:
        return max(1, self.N // (8 * self.n))

    @property
    def work(self) -> int:
        return 8 * self.n

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        widths, step = self.widths
        picks = np.empty((count, self.n), dtype=np.intp)
        for part in slices(count, self.starts):
            order = rng.permutation(self.N)
            points = rng.integers(step, size=(part.stop - part.start, 1)) + step * np.arange(self.n)
            picks[part] = order[np.searchsorted(np.cumsum(widths[order]), points, side="right")]
        return np.sort(picks, axis=1)


def quickened(layout: Layout) -> Layout:
    """The same design, at the least work for each sample."""
    strata = [
        replace(it, scheme=SharedOrders(it.scheme.pi, it.scheme.n))
        if type(it.scheme) is RandomOrderScheme and max(1000, 32 * it.scheme.n) < it.scheme.N
        else it
        for it in layout.all_strata
    ]
    quick = replace(layout, all_strata=strata)
    if quick.sample_count * quick.n > _MOST_LISTED_ENTRIES:
        vars(quick)["listings"] = None
    return quick


class Reading(NamedTuple):
    """Of one variance estimator and interval, for the version of y on which each is worst."""

    estimator: Estimator
    interval: Interval
    coverage: float
    error: float
    #: The version that covers least.
    worst: int
    width: float
    #: For each version of y.
    loads: Floats
    rmse: Floats
    #: The Monte Carlo error of `load`.
    noise: float
    is_bought: bool
    #: As `compare` would give it for the first version, from all the samples so far.
    row: dict[str, Any]

    @property
    def load(self) -> float:
        return float(self.loads.max())


class Evidence:
    """The samples so far of one candidate at one size. None is on the seed that confirms a plan."""

    def __init__(
        self,
        formulas: Formulas,
        candidate: Candidate,
        n: int,
        only: bool,
        executor: Executor | None,
    ) -> None:
        self.brief, self.executor = formulas.brief, executor
        self.layout = layout = quickened(candidate.at(n).layout(self.brief.population))
        own, sound = candidate.estimators, sound_estimator(layout)
        is_blind = layout.lonely or any(stratum.scheme.follows_list for stratum in layout.strata)
        #: Known to be nearly unbiased, whatever a few heavy-tailed samples may suggest.
        self.unbiased = None if is_blind else sound
        estimators = own if only and own else tuple(dict.fromkeys([sound, *own]))
        intervals, target = self.brief.settings.intervals, self.brief.aims[0].target
        self.review = Review(layout, candidate.point, estimators, intervals, target)
        #: The expansion's own variance is known, and a simulation can miss its rare large errors.
        self.known_rmse = None
        if self.brief.is_linear(candidate.point):
            self.known_rmse = formulas.figures(candidate, n, True).loads * self.brief.allowed_se
        self.sums: dict[tuple[int, int], Columns] = {}
        self.samples, self.looks, self.is_exact = 0, 0, False

    @property
    def work(self) -> int:
        """Of one sample, in numbers handled."""
        rehearsals = sum(
            bool(it.rehearses_on(self.layout)) for it in self.review.analysis.intervals.values()
        )
        n = round(self.layout.expected_rows) // 2 if self.layout.is_two_stage else self.layout.n
        return self.layout.work // 4 + n * (len(self.brief.versions) + rehearsals)

    def most_samples(self, effort: float) -> int:
        replicates = self.brief.settings.replicates
        return int(
            effort * np.clip(_ENTRIES // max(self.work, 1), 0.4 * replicates, 6.4 * replicates)
        )

    def is_complete(self, effort: float) -> bool:
        return self.is_exact or self.samples >= self.most_samples(effort)

    def look(self, effort: float) -> int:
        """Draws more samples, and returns the work done."""
        settings, most = self.brief.settings, self.most_samples(effort)
        count = min(
            3 * self.samples or min(settings.replicates // 5, most // 2), most - self.samples
        )
        seed = int(stream(settings.seed, Purpose.SEARCH, self.looks).integers(2**53))
        settings = settings.replace(replicates=max(count, 2), seed=seed, truth="simulated")
        found = [self.measures(target, ys, settings) for target, ys in self.brief.groups]
        for row, first in found[0].items():
            sums = self.sums.setdefault(row, {})
            for name in first:
                values = np.concatenate([it[row][name] for it in found])
                sums[name] = sums.get(name, 0) + (count * values) ** (1 + name.endswith("_mcse"))
        self.is_exact = self.layout.probabilities is not None
        self.samples, self.looks = self.samples + count, self.looks + 1
        return (self.layout.sample_count if self.is_exact else settings.replicates) * self.work

    def measures(
        self, target: Target, ys: Floats, settings: Settings
    ) -> dict[tuple[int, int], Columns]:
        analysis = replace(self.review.analysis, target=target)
        simulation = Simulation(analysis, ys, settings)
        outcomes = simulation.run(self.executor)
        scores = Scores(analysis, outcomes, settings.level)
        shared = scores.scorer.of_the_estimate(outcomes.targets, simulation.srs_variances())
        return {row: shared | scores.of(*row) for row in scores.of_intervals}

    def readings(self, with_bought: bool = False) -> list[Reading]:
        """Without the estimators that buy their coverage, unless there are no others."""
        usable = [row for row in self.review.rows if (row.e, row.i) in self.sums]
        found = [it for it in map(self._reading, usable) if np.isfinite(it.coverage + it.width)]
        return [it for it in found if with_bought or not it.is_bought] or found

    def _reading(self, row: Combination) -> Reading:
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
        if self.known_rmse is not None:
            rmse, rmse_error = self.known_rmse, 0 * rmse_error
        verdict, is_margin = self.review.estimators[e], self.brief.is_margin
        is_large = (variance > (1 + SMALL_BIAS) * rmse**2) & (verdict.method != self.unbiased)
        # What the survey will report is then the larger figure, so that must meet the aim.
        reported = np.where(is_large, np.sqrt(np.abs(variance)), rmse)
        loads = np.where(is_margin, width / 2, reported) / self.brief.allowed
        noise = np.where(is_margin, pooled["mean_width_mcse"] / 2, rmse_error) / self.brief.allowed
        return Reading(
            verdict.method,
            self.review.analysis.intervals[i],
            float(coverage.min()),
            float(pooled["coverage_mcse"][coverage.argmin()]),
            int(coverage.argmin()),
            float((width / self.brief.allowed).max()),
            loads,
            rmse,
            float(noise[loads.argmax()]),
            bool(is_large.any()) or any(isinstance(note, Unsound) for note in verdict.notes),
            names | self._first(pooled) | self._about(row),
        )

    def _first(self, pooled: Columns) -> dict[str, float]:
        return {name: float(a[0]) for name, a in divided(pooled, self.brief.divisor).items()}

    def _about(self, row: Combination) -> dict[str, Any]:
        how = "exact" if self.is_exact else "simulated"
        return {
            "note": self.review.note(row, self.layout.remarks()),
            "n": self.layout.n,
            "degrees_of_freedom": self.review.analysis.degrees_of_freedom(row.e),
            "samples": self.layout.sample_count if self.is_exact else self.samples,
            "evaluation": how,
            "truth": how,
        }


def in_order_of_choice(readings: list[Reading], level: float) -> list[Reading]:
    """The narrowest first; but a symmetric interval only leads if no other covers clearly more."""
    best = min(max(it.coverage for it in readings), level)

    def rank(reading: Reading) -> tuple[bool, bool, float]:
        is_outdone = reading.coverage < best - allowance(level) / 3
        is_first = reading.estimator == readings[0].estimator
        return not is_first, is_outdone and isinstance(reading.interval, StudentT), reading.width

    return sorted(readings, key=rank)
