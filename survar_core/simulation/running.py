"""Running a design: the estimate and every variance estimate, for each of many samples."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import chain
from typing import Any

import numpy as np

from ..common.arrays import Floats, Indices, cached, slices
from ..common.errors import InputError, NotApplicable
from ..common.randomness import Purpose, stream
from ..common.work import each, in_parallel
from ..designs.joint.counting import batch_size, batches
from ..designs.layout import Layout
from ..estimators.point import check_point, linearise
from ..variance.base import Estimator, Sample, WholeSample
from .settings import Settings

_ENTRIES_AT_ONCE = 2**17


@dataclass
class Verdict:
    """Whether an estimator applies under a design, what it is called there, and what to know."""

    estimator: Estimator
    applies: bool
    label: str
    notes: list[str]


def review(layout: Layout, estimators: Sequence[Estimator]) -> list[Verdict]:
    verdicts = []
    for estimator in estimators:
        try:
            notes = estimator.review(layout)
            verdicts.append(Verdict(estimator, True, estimator.label_under(layout), notes))
        except NotApplicable as reason:
            verdicts.append(Verdict(estimator, False, estimator.label, [str(reason)]))
    return verdicts


@dataclass
class Outcomes:
    """Arrays of (versions of y, samples). `probabilities` is set when the samples are all there are."""

    estimates: Floats
    variances: list[Floats]
    notes: list[list[str]]
    probabilities: Floats | None = None


def evaluate(
    layout: Layout, picks: list[Indices], y: Floats, estimators: Sequence[Estimator], point: str
) -> Outcomes:
    """Estimates from y of shape (versions, samples, n), with columns as in `layout.rows`."""
    whole = _split(layout, picks, y)
    if not layout.pi_is_exact and any((part.pi == 0).any() for part in whole.strata):
        raise InputError(
            "A sampled unit never came up in the draws that gave the weights, so it has none. "
            "Simulate more draws."
        )
    if point == "horvitz_thompson":
        estimates = sum(
            (part.total for part in whole.strata), y[..., : len(layout.certain)].sum(-1)
        )
    else:
        estimates, residuals = linearise(point, layout, layout.rows(picks, y.shape[1]), y)
        whole = _split(layout, picks, residuals)
    variances, notes = [], []
    for estimator in estimators:
        versions = [whole] if estimator.quadratic else [_split(layout, picks, a) for a in whole.y]
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            v = np.array([estimator.combine(version) for version in versions], dtype=float)
        if v.size != estimates.size:
            raise InputError(f"{estimator.label} must give one value for each sample.")
        variances.append(v.reshape(estimates.shape))
        parts = [part for version in versions for part in version.strata]
        notes.append(list(dict.fromkeys(note for part in parts for note in part.notes)))
        for part in parts:
            part.notes.clear()
    return Outcomes(estimates, variances, notes)


def _split(layout: Layout, picks: list[Indices], y: Floats) -> WholeSample:
    ends = np.cumsum([len(layout.certain), *(p.shape[1] for p in picks)])
    parts = zip(layout.strata, picks, ends, ends[1:], strict=False)
    return WholeSample(layout, y, [Sample(layout.units, s, p, y[..., a:b]) for s, p, a, b in parts])


def rounding_error(magnitude: Floats, point: str) -> Floats:
    """How far rounding can move an estimate made of terms whose sizes add to `magnitude`."""
    return magnitude * (6e-16 if point == "horvitz_thompson" else 2e-14)


def clear_dust(v: Floats, rounding: Floats, n: int) -> Floats:
    """Zero for a variance that is only the rounding of its n terms; NaN for an infinite one."""
    v[np.abs(v) <= (2 * rounding) ** 2 / n] = 0
    v[np.isinf(v)] = np.nan
    return v


@dataclass
class Simulation:
    """A design, run on several versions of y at once. `kept` shares random orders between runs."""

    layout: Layout
    ys: Floats
    estimators: Sequence[Estimator]
    settings: Settings
    kept: dict[Any, Any] | None = field(default=None, repr=False)

    def run(self, executor: Executor | None = None) -> Outcomes:
        """All the possible samples where they are few, and seeded batches otherwise."""
        layout, listings = self.layout, self.layout.listings
        check_point(self.settings.point, layout)
        _ = layout.pi, self.rounding  # computed here once, and not again by each worker
        at_once = max(1, _ENTRIES_AT_ONCE // layout.n)
        if listings is None:
            probabilities, numbered = None, batches(layout, self.settings.replicates)
            groups = slices(len(numbered), self.group_size(at_once) // batch_size(layout))
            task: Any = self.simulated
            pieces: list[Any] = [numbered[group] for group in groups]
        else:
            chances = [listing.probabilities for listing in listings]
            probabilities = reduce(np.multiply.outer, chances, np.ones(1)).ravel()
            task, pieces = self.listed, slices(len(probabilities), self.group_size(at_once))
        # An executor is sent the layout with every task, so it gets few large ones.
        tasks = [pieces[s] for s in slices(len(pieces), -(-len(pieces) // 16) if executor else 1)]
        count = self.settings.replicates if probabilities is None else len(probabilities)
        estimates, *variances = (
            np.empty((len(self.ys), count)) for _ in range(1 + len(self.estimators))
        )
        notes: list[list[str]] = [[] for _ in self.estimators]
        done = 0
        for found in chain.from_iterable(in_parallel(partial(_all, task), tasks, executor)):
            here = slice(done, done := done + found.estimates.shape[1])
            for whole, part in zip(
                [estimates, *variances], [found.estimates, *found.variances], strict=True
            ):
                whole[:, here] = part
            for known, more in zip(notes, found.notes, strict=True):
                known += [note for note in more if note not in known]
        return Outcomes(estimates, list(variances), notes, probabilities)

    def group_size(self, wanted: int) -> int:
        """Many strata want more samples at once, or Python's overhead outweighs the arithmetic."""
        strata = min(len(self.layout.strata), 16)
        return max(1, min(wanted * max(1, strata // 2), 2**22 // (len(self.ys) * self.layout.n)))

    @cached
    def rounding(self) -> Floats:
        return rounding_error(np.abs(self.ys).sum(axis=1), self.settings.point)

    @cached
    def targets(self) -> Floats:
        return self.ys[:, self.layout.reachable].sum(axis=1)

    def simulated(self, group: list[tuple[int, int]]) -> Outcomes:
        def pick(batch: tuple[int, int]) -> list[Indices]:
            rng = stream(self.settings.seed, Purpose.SAMPLES, batch[0], self.kept)
            return self.layout.pick(rng, batch[1])

        picks = [np.vstack(parts) for parts in zip(*each(pick, group), strict=True)]
        return self.outcomes(picks, sum(size for _, size in group))

    def listed(self, part: slice) -> Outcomes:
        numbers = np.arange(part.start, part.stop)
        picks: list[Indices] = []
        for listing in reversed(self.layout.listings or []):
            numbers, own = np.divmod(numbers, len(listing.probabilities))
            picks.insert(0, listing.samples(own))
        return self.outcomes(picks, part.stop - part.start)

    def outcomes(self, picks: list[Indices], count: int) -> Outcomes:
        y = self.ys.take(self.layout.rows(picks, count), axis=1)
        found = evaluate(self.layout, picks, y, self.estimators, self.settings.point)
        for v in found.variances:
            clear_dust(v, self.rounding[:, None], self.layout.n)
        return found

    def exact_variance(self, quick_units: int) -> Floats | None:
        """For each version of y, where a formula gives it within the effort asked for."""
        layout, settings = self.layout, self.settings
        if settings.truth == "simulated" or settings.point != "horvitz_thompson":
            return None
        if not layout.pi_is_exact or layout.listings is not None:
            return None
        found = layout.variance(self.ys, 20_000 if settings.truth == "exact" else quick_units)
        return None if found is None else clear_dust(found, self.rounding, layout.n)


def _all(task: Any, pieces: list[Any]) -> list[Outcomes]:
    return list(each(task, pieces))
