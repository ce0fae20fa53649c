"""An adjusted estimate under nonresponse, to first order: its bias, and the two parts of its variance.

Every row of the frame enters one fit twice: as a respondent with the weight p, and as a nonrespondent
with 1 − p. The fit's estimate is the one that large samples approach. With u₁ and u₀ a row's two
linearised values, the variance is the design's for p·u₁ + (1 − p)·u₀, plus Σ p(1 − p)(u₁ − u₀)²/π.
"""

from typing import Any, NamedTuple

import numpy as np

from survar_core.common.arrays import Floats, cached
from survar_core.common.errors import InputError
from survar_core.designs import Design, Stratified
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.fit import Fit
from survar_core.engine.layout import Layout
from survar_core.engine.response import NONRESPONDENT, RESPONDENT
from survar_core.engine.sample import WeightedSample
from survar_core.engine.targets import Variables
from survar_core.weighting import Chain, Ratio, Regression, ResponseClasses
from survar_core.weighting.chain import steps_of

from ..findings.adjustments import UNADJUSTED
from .specification import Specification

#: With this many respondents expected in a response class, hardly any sample has none.
_FEWEST_IN_A_CLASS = 8


class Limit(NamedTuple):
    """For each version of y, in units of the standard error allowed. Arrays are by row."""

    biases: Floats
    #: The mean and the variance of a row's linearised value, over whether it answers.
    means: Floats
    variances: Floats
    #: Each row's response class, if there are any.
    classes: Any

    def from_answering(self, chances: Floats) -> Floats:
        """Returns the variance that comes from who answers, given each row's chance of selection."""
        return self.variances @ (1 / chances)

    def require_respondents(self, expected: Floats) -> None:
        """`expected` has each row's chance of being selected and answering."""
        if self.classes is None:
            return
        counts = np.bincount(self.classes, expected)[np.bincount(self.classes) > 0]
        if counts.min() < _FEWEST_IN_A_CLASS:
            raise InputError(
                f"It leaves a response class with fewer than {_FEWEST_IN_A_CLASS} expected respondents."
            )


class _BothWays(WeightedSample):
    """The whole frame, in a layout that serves only to define the adjustment's classes."""

    @cached
    def weights(self) -> Any:
        return self.within


def limit_of(spec: Specification, layout: Layout, point: Adjustment) -> Limit:
    point.review(layout)
    frame, order = layout.frame, layout.frame.by_cluster
    marks = np.tile(np.array([RESPONDENT, NONRESPONDENT], np.int8), (1, len(frame)))
    units, rows, starts = (
        np.arange(layout.N)[None],
        np.repeat(order, 2)[None],
        2 * layout.take.starts,
    )
    estimates, means, variances = [], [], []
    for target, ys, p in spec.response_groups:
        weights = np.column_stack([p[order], 1 - p[order]]).reshape(1, -1)
        sample = _BothWays(layout, [], units, starts, rows, weights).with_dispositions(marks)
        own = target.among_respondents(len(frame)) if point.keeps_weights else target
        fit = Fit(point, Variables(frame, own, ys), sample)
        scale = target.divisor(len(frame)) / own.divisor(len(frame))
        u = np.empty((len(ys), len(frame), 2))
        u[:, order] = scale * fit.u.reshape(u.shape)
        gap = u[..., 0] - u[..., 1]
        estimates.append(scale * fit.estimates[:, 0])
        means.append(u[..., 1] + p * gap)
        variances.append(p * (1 - p) * gap**2)
    biases, se = np.concatenate(estimates) - spec.truths, spec.allowed_se
    if np.isnan(biases).any():
        raise InputError("Its weights cannot be adjusted, even if the whole frame is contacted.")
    biases[np.abs(biases) <= 1e-9 * spec.magnitudes] = 0
    first = steps_of(point)[0]
    return Limit(
        biases / se,
        np.vstack(means) / se[:, None],
        np.vstack(variances) / se[:, None] ** 2,
        first.classes(layout).codes if isinstance(first, ResponseClasses) else None,
    )


def uses_the_design(point: Adjustment) -> bool:
    """True if its classes are the design's strata, or are cut to share the design's sample evenly."""
    return any(getattr(it, "cut", None) or it == ResponseClasses() for it in steps_of(point))


def is_redundant(spec: Specification, point: Adjustment, design: Design) -> bool:
    """True for response classes by stratum under a design without strata, if one factor is tried anyway."""
    is_one_class = point == ResponseClasses() and not isinstance(design.first_stage, Stratified)
    return is_one_class and UNADJUSTED in spec.settings.point


def usual_adjustments(spec: Specification) -> list[str | Adjustment]:
    """Returns the point estimators to try under nonresponse. The first is the likeliest to serve."""
    frame, domain = spec.frame, spec.settings.domain
    # Classes that name no column are cut from x, and so follow it to the next round.
    x = () if spec.rounds[1:] else (frame.name("x"),)
    points: list[str | Adjustment] = [UNADJUSTED, ResponseClasses()]
    sizes = frame.x if spec.is_two_stage or frame.x is None else frame.units.x
    if sizes is None or np.ptp(sizes) == 0:
        return points
    by_size = ResponseClasses(x, cut=5)
    # Where response follows x, regression alone has to bend the weights so far that some are negative.
    points += [by_size, *["regression"] * spec.is_missing_by_chance]
    is_total = spec.aims[0].target.r is None  # a ratio is the same after one factor on all weights
    if not spec.is_missing_by_chance:
        # Five classes leave about a tenth of the bias that x causes, which a large sample shows.
        points += [by_size.replace(cut=10), Chain((by_size, Regression()))]
        points += [Chain((by_size, Ratio()))] * is_total
        points += [ResponseClasses((domain, *x), cut=cut) for cut in (5, 10) if domain]
    return ["ratio", *points] if is_total else points
