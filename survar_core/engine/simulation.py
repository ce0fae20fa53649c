"""Running an analysis on many samples: all of them where they are few, or seeded batches."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..common import limits
from ..common.arrays import Floats, cached, dot, slices
from ..common.parameters import Parameterised, parameter
from ..common.randomness import SEED, Purpose, stream
from ..common.work import each, in_parallel, reserve, stage
from .analysis import Analysis, Estimates, zero_rounding_error
from .counting import batch_size, batches
from .outcomes import Outcomes
from .quantiles import Distribution
from .response import NONRESPONDENT
from .sample import WeightedSample
from .targets import Variables

_ENTRIES_AT_ONCE, _MOST_SHARED = 2**17, 2**22
#: The frame sizes up to which a true variance is worked out exactly, by the setting `truth`.
QUICK_EXACT_UNITS, SLOW_EXACT_UNITS = 4_000, 20_000


@dataclass(frozen=True)
class SimulationOptions(Parameterised):
    replicates: int = parameter(
        "whole",
        "Samples to simulate",
        5000,
        low=2,
        high=limits.REPLICATES,
        help="More samples make the Monte Carlo error smaller.",
    )
    seed: int = parameter(
        "whole", "Seed", 1, low=0, high=SEED.high, help="The same seed gives the same samples."
    )
    level: float = parameter("real", "Confidence level", 0.95, low=0.5, high=0.9999)
    truth: str = parameter(
        "choice",
        "True variance",
        "auto",
        options={
            "auto": "Exact if quick",
            "exact": "Exact, even if slow",
            "simulated": "Simulated",
        },
    )


@dataclass
class Simulation:
    """An analysis, run on several versions of y at once."""

    analysis: Analysis
    #: As (versions, rows of the frame).
    ys: Floats
    options: SimulationOptions
    quick_units: int = QUICK_EXACT_UNITS
    #: A version of the frame's proxy for each version of y, where they differ.
    proxies: Floats | None = None
    #: Shares random orders between runs.
    kept: dict[Any, Any] | None = field(default=None, repr=False)
    #: Shares whole samples between runs of one design at one seed, such as those of its domains.
    drawn: dict[Any, WeightedSample] | None = field(default=None, repr=False)
    purpose: Purpose = Purpose.SAMPLES
    #: Each row's chance of answering, for all the versions of y or for each. The default is that
    #: of the layout's response.
    propensities: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        layout = self.analysis.layout
        if self.propensities is None and layout.response is not None:
            self.propensities = layout.response.propensities(layout.frame, self.ys)

    def run(self, executor: Executor | None = None) -> Outcomes:
        with stage():
            _ = self.analysis.layout.pi  # which may have to be simulated
        with stage():
            exact_variance = self.exact_variance()
        with stage():
            of_the_share = None if self.analysis.target.p is None else self.share().run(executor)
        on_proxies = self.proxy_simulations()
        outcomes, *others = each(lambda it: it.outcomes(executor), [self, *on_proxies.values()])
        outcomes.proxies = dict(zip(on_proxies, others, strict=True))
        outcomes.of_the_share = of_the_share
        outcomes.exact_variance, outcomes.srs_variances = exact_variance, self.srs_variances()
        if self.propensities is not None:
            outcomes.respondents = self.respondents
        elif self.analysis.layout.replaced is not None:
            outcomes.respondents = np.full(1, float(self.analysis.layout.n))
        if exact_variance is not None and self.analysis.layout.take.is_subsample:
            outcomes.second_stage_variance = self.variance_within
        return outcomes

    def share(self) -> "Simulation":
        """The estimates, from the same samples, of the share at or below the true quantile."""
        target = replace(self.analysis.target, p=None)
        analysis = replace(self.analysis, estimators={}, intervals={}, target=target)
        return replace(self, analysis=analysis, ys=1.0 * (self.ys <= self.targets[:, None]))

    def proxy_simulations(self) -> dict[int, "Simulation"]:
        """For each interval that asks for one, the same analysis of another variable."""
        analysis, options, frame = self.analysis, self.options, self.analysis.layout.frame
        enough = max(options.replicates, 1000, math.ceil(10 / (1 - options.level)))
        target, found = replace(analysis.target, response_factors=None), {}
        for i, interval in analysis.intervals.items():
            if role := interval.proxy_role(analysis.layout):
                known = getattr(frame, role)
                ys = (np.ones(len(frame)) if known is None else known)[None]
                found[i] = replace(
                    self,
                    analysis=replace(analysis, intervals={}, target=target),
                    ys=self.proxies if role == "proxy" and self.proxies is not None else ys,
                    options=options.replace(replicates=enough),
                    purpose=Purpose.PROXY,
                )
        return found

    def outcomes(self, executor: Executor | None = None) -> Outcomes:
        layout = self.analysis.layout
        _ = layout.pi, self.rounding  # computed here once, and not again by each worker
        if (probabilities := layout.probabilities) is None:
            count = self.options.replicates
            numbered = batches(layout, count)
            groups = slices(len(numbered), self.samples_at_once // batch_size(layout))
            task: Any = self.simulated
            pieces: list[Any] = [numbered[group] for group in groups]
        else:
            count = len(probabilities)
            task, pieces = self.enumerated, slices(count, self.samples_at_once)
        values = count * len(self.ys) * (1 + len(self.analysis.estimators))
        fix = "Ask for fewer samples or variance estimators."
        limits.require_at_most(values, limits.NUMBERS_KEPT, "estimates at once", fix)
        reserve(21 * values)  # with the arrays that score them
        # An executor is sent the layout with every task, so it gets few large ones.
        tasks = [pieces[s] for s in slices(len(pieces), -(-len(pieces) // 16) if executor else 1)]
        parts = chain.from_iterable(in_parallel(partial(_all, task), tasks, executor))
        return Outcomes(Estimates.joined(parts, count), self.targets, self.rounding, probabilities)

    @property
    def samples_at_once(self) -> int:
        """Many strata want more, or Python's overhead outweighs the arithmetic."""
        layout = self.analysis.layout
        n = layout.n * layout.take.columns
        wanted = max(1, _ENTRIES_AT_ONCE // n) * max(1, min(len(layout.strata), 16) // 2)
        return max(1, min(wanted, 2**22 // (self.versions_at_once * n)))

    @property
    def versions_at_once(self) -> int:
        """Versions with propensities of their own go one by one. So they get the groups of samples
        that a single version would, and with them the same random numbers for who answers."""
        is_one_by_one = self.propensities is not None and len(self.propensities) > 1
        return 1 if is_one_by_one else len(self.ys)

    @cached
    def variables(self) -> Variables:
        return Variables(self.analysis.layout.frame, self.analysis.target, self.ys)

    @cached
    def totals(self) -> Floats:
        """The true total of each of the target's variables."""
        variables = self.variables
        if variables.target.response_factors is not None:
            variables = replace(variables, target=replace(variables.target, response_factors=None))
        return variables.by_unit[:, self.analysis.in_scope].sum(axis=1)

    @property
    def targets(self) -> Floats:
        target = self.analysis.target
        if target.p is None:
            return target.of(self.totals)
        in_scope = self.analysis.in_scope[self.analysis.layout.frame.unit_of_row]
        return Distribution(self.ys, in_scope * target.d).quantile(target.p)

    @cached
    def rounding(self) -> Floats:
        return self.analysis.rounding(np.abs(self.variables.by_row).sum(axis=1), self.totals)

    def simulated(self, group: list[tuple[int, int]]) -> Estimates:
        def draw(batch: tuple[int, int]) -> WeightedSample:
            rng = stream(self.options.seed, self.purpose, batch[0], self.kept)
            return WeightedSample.drawn(self.analysis.layout, rng, batch[1])

        layout, key = self.analysis.layout, (self.purpose, *group)
        is_small = self.options.replicates * layout.n * layout.take.width <= _MOST_SHARED
        drawn = self.drawn if self.drawn is not None and is_small else {}
        if (sample := drawn.get(key)) is None:
            with stage():
                sample = drawn[key] = WeightedSample.stacked(list(each(draw, group)))
        return self.evaluate(sample, stream(self.options.seed, Purpose.RESPONSE, group[0][0]))

    def enumerated(self, part: slice) -> Estimates:
        layout, numbers = self.analysis.layout, np.arange(part.start, part.stop)
        return self.evaluate(
            WeightedSample.of_units(layout, layout.enumerated(numbers), len(numbers))
        )

    def evaluate(self, sample: WeightedSample, rng: Any = None) -> Estimates:
        """`rng` decides who answers, from a stream of its own so that the samples stay the same."""
        analysis, level, chances = self.analysis, self.options.level, self.propensities

        def of(part: WeightedSample) -> Estimates:
            if chances is None:
                return analysis.evaluate(part, self.variables, self.rounding, level)
            uniforms, rows = part.uniforms(rng), part.by_row.rows
            samples = (
                part.with_dispositions((uniforms >= p[rows]) * np.int8(NONRESPONDENT))
                for p in chances
            )
            if len(chances) == 1:
                return analysis.evaluate(next(samples), self.variables, self.rounding, level)
            versions = zip(samples, self.variables.versions, self.rounding[:, None], strict=True)
            return Estimates.of_versions([analysis.evaluate(*it, level) for it in versions])

        if analysis.target.p is None and chances is None and not analysis.point.needs_rows:
            return of(sample)
        # These need the rows of whole clusters, and a batch was sized for their totals.
        count, rows = len(sample.units), sample.layout.n * sample.layout.take.width
        size = 4 * _ENTRIES_AT_ONCE // (self.versions_at_once * rows)
        if analysis.point.needs_rows and any(it.reweights for it in analysis.estimators.values()):
            size = min(size, 16 * size // max(sample.layout.n, 64))
        return Estimates.joined(each(lambda it: of(sample.part(it)), slices(count, size)), count)

    def exact_variance(self) -> Floats | None:
        """For each version of y, where a formula gives it within the effort asked for."""
        layout, truth = self.analysis.layout, self.options.truth
        if truth == "simulated" or not self.analysis.point.keeps_weights or layout.response:
            return None
        if not layout.pi_is_exact or layout.probabilities is not None or not self.is_linear:
            return None
        most_units = SLOW_EXACT_UNITS if truth == "exact" else self.quick_units
        if (between := layout.variance(layout.frame.by_unit(self.u), most_units)) is None:
            return None
        return zero_rounding_error(between + self.variance_within, self.rounding, layout.n)

    @cached
    def variance_within(self) -> Floats:
        return self.analysis.layout.variance_within(self.u)

    @cached
    def u(self) -> Floats:
        """By row of the frame, the linearised variable, whose estimated total has the estimate's variance."""
        return self.analysis.target.linearise(self.totals, self.variables.by_row)

    @property
    def is_linear(self) -> bool:
        """A ratio is, where every sample has the same denominator: under PPS on the row counts."""
        if self.analysis.target.r is None or self.analysis.target.p is not None:
            return self.analysis.target.r is None
        layout, variables = self.analysis.layout, self.variables
        spread = layout.variance_within(variables.by_row[-1:])
        for stratum in layout.strata:
            spread += stratum.scheme.variance_with_replacement(
                variables.by_unit[-1:, stratum.rows] / stratum.scheme.pi
            )
        return bool(spread[0] <= (1e-12 * self.totals[-1]) ** 2)

    def srs_variances(self) -> Floats:
        """Under a simple random sample of as many rows as answer."""
        layout = self.analysis.layout
        rows = layout.reachable[layout.frame.unit_of_row]
        n: Any = layout.expected_rows if self.propensities is None else self.respondents
        return srs_variance(self.u if rows.all() else self.u[:, rows], n)

    @cached
    def respondents(self) -> Any:
        """The expected number of rows that answer, for each set of propensities."""
        layout = self.analysis.layout
        chances = (layout.pi * layout.take.fractions)[layout.frame.unit_of_row]
        return dot(np.asarray(self.propensities), chances)


def srs_variance(y: Floats, n: Any) -> Floats:
    """The variance of the estimated total under simple random sampling, along the last axis."""
    N = y.shape[-1]
    spread = np.where(np.ptp(y, axis=-1) > 0, y.var(axis=-1, ddof=N > 1), 0)
    return N**2 * np.maximum(1 - n / N, 0) * spread / n


def _all(task: Any, pieces: list[Any]) -> list[Estimates]:
    return list(each(task, pieces))
