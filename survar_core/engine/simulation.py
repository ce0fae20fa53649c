"""Running an analysis on many samples: all of them where they are few, or seeded batches."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..common import limits
from ..common.arrays import Floats, cached, slices
from ..common.randomness import Purpose, stream
from ..common.work import each, in_parallel, stage
from ..verbs.settings import Settings
from .analysis import Analysis, Estimates, clear_dust
from .counting import batch_size, batches
from .fit import Variables
from .layout import Draws
from .outcomes import Outcomes

_ENTRIES_AT_ONCE = 2**17
#: The frame sizes up to which a true variance is worked out exactly, by the setting `truth`.
QUICK_EXACT_UNITS, SLOW_EXACT_UNITS = 4_000, 20_000


@dataclass
class Simulation:
    """An analysis, run on several versions of y at once."""

    analysis: Analysis
    #: By row of the frame.
    ys: Floats
    settings: Settings
    quick_units: int = QUICK_EXACT_UNITS
    #: A version of the frame's proxy for each version of y, where they differ.
    proxies: Floats | None = None
    #: Shares random orders between runs.
    kept: dict[Any, Any] | None = field(default=None, repr=False)
    purpose: Purpose = Purpose.SAMPLES

    def run(self, executor: Executor | None = None) -> Outcomes:
        with stage():
            _ = self.analysis.layout.pi  # which may have to be simulated
        with stage():
            exact_variance = self.exact_variance()
        rehearsals = self.rehearsals()
        outcomes, *rehearsed = each(lambda it: it.outcomes(executor), [self, *rehearsals.values()])
        outcomes.rehearsals = dict(zip(rehearsals, rehearsed, strict=True))
        outcomes.exact_variance = exact_variance
        return outcomes

    def rehearsals(self) -> dict[int, "Simulation"]:
        """For each interval that asks for one, the same analysis of another variable."""
        analysis, settings, found = self.analysis, self.settings, {}
        enough = max(settings.replicates, 1000, math.ceil(10 / (1 - settings.level)))
        for i, interval in analysis.intervals.items():
            if role := interval.rehearses_on(analysis.layout):
                ys, frame = self.proxies if role == "proxy" else None, analysis.layout.frame
                known = (
                    np.ones(len(frame)) if getattr(frame, role) is None else getattr(frame, role)
                )
                found[i] = replace(
                    self,
                    analysis=replace(analysis, intervals={}),
                    ys=known[None] if ys is None else ys,
                    settings=settings.replace(replicates=enough),
                    purpose=Purpose.REHEARSAL,
                )
        return found

    def outcomes(self, executor: Executor | None = None) -> Outcomes:
        layout = self.analysis.layout
        _ = layout.pi, self.rounding  # computed here once, and not again by each worker
        if (probabilities := layout.probabilities) is None:
            count = self.settings.replicates
            numbered = batches(layout, count)
            groups = slices(len(numbered), self.samples_at_once // batch_size(layout))
            task: Any = self.simulated
            pieces: list[Any] = [numbered[group] for group in groups]
        else:
            count = len(probabilities)
            task, pieces = self.listed, slices(count, self.samples_at_once)
        values = count * len(self.ys) * (1 + len(self.analysis.estimators))
        cure = "Ask for fewer samples or variance estimators."
        limits.require_at_most(values, limits.NUMBERS_KEPT, "estimates at once", cure)
        # An executor is sent the layout with every task, so it gets few large ones.
        tasks = [pieces[s] for s in slices(len(pieces), -(-len(pieces) // 16) if executor else 1)]
        parts = chain.from_iterable(in_parallel(partial(_all, task), tasks, executor))
        return Outcomes(_joined(parts, count), self.targets, self.rounding, probabilities)

    @property
    def samples_at_once(self) -> int:
        """Many strata want more, or Python's overhead outweighs the arithmetic."""
        layout = self.analysis.layout
        n = layout.n * (layout.take.width if layout.take and layout.is_two_stage else 1)
        wanted = max(1, _ENTRIES_AT_ONCE // n) * max(1, min(len(layout.strata), 16) // 2)
        return max(1, min(wanted, 2**22 // (len(self.ys) * n)))

    @cached
    def variables(self) -> Variables:
        return Variables(self.analysis.layout, self.analysis.target, self.ys)

    @cached
    def totals(self) -> Floats:
        return self.variables.by_unit[:, self.analysis.layout.reachable].sum(axis=1)

    @property
    def targets(self) -> Floats:
        return self.analysis.target.of(self.totals)

    @cached
    def rounding_of_totals(self) -> Floats:
        variables, is_by_row = self.variables, self.analysis.layout.is_two_stage
        values = variables.by_row if is_by_row else variables.by_unit
        return self.analysis.rounding(np.abs(values).sum(axis=1))

    @cached
    def rounding(self) -> Floats:
        return self.analysis.target.rounding(self.rounding_of_totals, self.totals)

    def simulated(self, group: list[tuple[int, int]]) -> Estimates:
        def draw(batch: tuple[int, int]) -> Draws:
            rng = stream(self.settings.seed, self.purpose, batch[0], self.kept)
            return self.analysis.layout.sample(rng, batch[1])

        with stage():
            draws = Draws.stacked(list(each(draw, group)))
        return self.analysis.evaluate(draws, self.variables, self.rounding)

    def listed(self, part: slice) -> Estimates:
        draws = self.analysis.layout.listed(np.arange(part.start, part.stop))
        return self.analysis.evaluate(draws, self.variables, self.rounding)

    def exact_variance(self) -> Floats | None:
        """For each version of y, where a formula gives it within the effort asked for."""
        layout, truth = self.analysis.layout, self.settings.truth
        if truth == "simulated" or not self.analysis.point.is_plain:
            return None
        if not layout.pi_is_exact or layout.probabilities is not None or not self.is_linear:
            return None
        most_units = SLOW_EXACT_UNITS if truth == "exact" else self.quick_units
        if (between := layout.variance(layout.frame.by_unit(self.u), most_units)) is None:
            return None
        return clear_dust(between + layout.variance_within(self.u), self.rounding, layout.n)

    @cached
    def u(self) -> Floats:
        """By row of the frame, the variable whose total errs as the estimate does."""
        return self.analysis.target.linearise(self.totals, self.variables.by_row)

    @property
    def is_linear(self) -> bool:
        """A ratio is, where every sample has the same denominator: under PPS on the row counts."""
        if self.analysis.target.r is None:
            return True
        layout, variables = self.analysis.layout, self.variables
        spread = layout.variance_within(variables.by_row[-1:])
        for stratum in layout.strata:
            spread += stratum.scheme.spread(
                variables.by_unit[-1:, stratum.rows] / stratum.scheme.pi
            )
        return bool(spread[0] <= (1e-12 * self.totals[-1]) ** 2)

    def srs_variances(self) -> Floats:
        """Under a simple random sample of as many rows."""
        layout = self.analysis.layout
        rows = layout.reachable[layout.frame.unit_of_row]
        return np.array([srs_variance(u[rows], layout.expected_rows) for u in self.u])


def srs_variance(y: Floats, n: float) -> float:
    """The variance of the estimated total under simple random sampling."""
    N = len(y)
    return float(N**2 * max(1 - n / N, 0) * y.var(ddof=1) / n) if np.ptp(y) else 0.0


def _all(task: Any, pieces: list[Any]) -> list[Estimates]:
    return list(each(task, pieces))


def _joined(parts: Iterable[Estimates], count: int) -> Estimates:
    """Copied in as they come, so that the parts are never all held at once."""
    whole, start = None, 0
    for part in parts:
        if whole is None:
            is_all = part.totals.shape[1] == count
            whole = part if is_all else part.mapped(lambda a: np.empty((*a.shape[:-1], count)))
        if whole is not part:
            stop = start + part.totals.shape[1]
            for joined, values in zip(whole.arrays, part.arrays, strict=True):
                joined[..., start:stop] = values
            start = stop
            whole.notes = {e: [*dict.fromkeys(n + part.notes[e])] for e, n in whole.notes.items()}
    assert whole is not None
    return whole
