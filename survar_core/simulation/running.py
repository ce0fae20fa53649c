"""Running an analysis on many samples: all of them where they are few, or seeded batches."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import chain
from typing import Any

import numpy as np

from ..common import limits
from ..common.arrays import Floats, Indices, cached, slices
from ..common.randomness import Purpose, stream
from ..common.work import each, in_parallel, stage
from ..designs.joint.counting import batch_size, batches
from .analysis import Analysis, Estimates, clear_dust
from .outcomes import Outcomes
from .settings import Settings

_ENTRIES_AT_ONCE = 2**17
#: The frame sizes up to which a true variance is worked out exactly, by the setting `truth`.
QUICK_EXACT_UNITS, SLOW_EXACT_UNITS = 4_000, 20_000


@dataclass
class Simulation:
    """An analysis, run on several versions of y at once."""

    analysis: Analysis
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
                ys = self.proxies if role == "proxy" else None
                found[i] = replace(
                    self,
                    analysis=replace(analysis, intervals={}),
                    ys=getattr(analysis.layout.units, role)[None] if ys is None else ys,
                    settings=settings.replace(replicates=enough),
                    purpose=Purpose.REHEARSAL,
                )
        return found

    def outcomes(self, executor: Executor | None = None) -> Outcomes:
        layout = self.analysis.layout
        _ = layout.pi, self.rounding  # computed here once, and not again by each worker
        if layout.listings is None:
            count, probabilities = self.settings.replicates, None
            numbered = batches(layout, count)
            groups = slices(len(numbered), self.samples_at_once // batch_size(layout))
            task: Any = self.simulated
            pieces: list[Any] = [numbered[group] for group in groups]
        else:
            chances = [listing.probabilities for listing in layout.listings]
            probabilities = reduce(np.multiply.outer, chances, np.ones(1)).ravel()
            count = len(probabilities)
            task, pieces = self.listed, slices(count, self.samples_at_once)
        values = count * len(self.ys) * (1 + len(self.analysis.estimators))
        cure = "Ask for fewer samples or variance estimators."
        limits.require_at_most(values, limits.NUMBERS_KEPT, "estimates at once", cure)
        # An executor is sent the layout with every task, so it gets few large ones.
        tasks = [pieces[s] for s in slices(len(pieces), -(-len(pieces) // 16) if executor else 1)]
        parts = chain.from_iterable(in_parallel(partial(_all, task), tasks, executor))
        targets = self.ys[:, layout.reachable].sum(axis=1)
        return Outcomes(_joined(parts, count), targets, self.rounding, probabilities)

    @property
    def samples_at_once(self) -> int:
        """Many strata want more, or Python's overhead outweighs the arithmetic."""
        layout = self.analysis.layout
        wanted = max(1, _ENTRIES_AT_ONCE // layout.n) * max(1, min(len(layout.strata), 16) // 2)
        return max(1, min(wanted, 2**22 // (len(self.ys) * layout.n)))

    @cached
    def rounding(self) -> Floats:
        return self.analysis.rounding(np.abs(self.ys).sum(axis=1))

    def simulated(self, group: list[tuple[int, int]]) -> Estimates:
        def pick(batch: tuple[int, int]) -> list[Indices]:
            rng = stream(self.settings.seed, self.purpose, batch[0], self.kept)
            return self.analysis.layout.pick(rng, batch[1])

        with stage():
            picks = [np.vstack(parts) for parts in zip(*each(pick, group), strict=True)]
        return self.evaluate(picks, sum(size for _, size in group))

    def listed(self, part: slice) -> Estimates:
        numbers = np.arange(part.start, part.stop)
        picks: list[Indices] = []
        for listing in reversed(self.analysis.layout.listings or []):
            numbers, own = np.divmod(numbers, len(listing.probabilities))
            picks.insert(0, listing.samples(own))
        return self.evaluate(picks, part.stop - part.start)

    def evaluate(self, picks: list[Indices], count: int) -> Estimates:
        y = self.ys.take(self.analysis.layout.rows(picks, count), axis=1)
        return self.analysis.evaluate(picks, y, self.rounding)

    def exact_variance(self) -> Floats | None:
        """For each version of y, where a formula gives it within the effort asked for."""
        layout, truth = self.analysis.layout, self.settings.truth
        if truth == "simulated" or not self.analysis.point.is_plain:
            return None
        if not layout.pi_is_exact or layout.listings is not None:
            return None
        found = layout.variance(self.ys, SLOW_EXACT_UNITS if truth == "exact" else self.quick_units)
        return None if found is None else clear_dust(found, self.rounding, layout.n)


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
