"""A point estimator and a target, applied to many samples."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Floats, cached
from .adjustment import PointEstimator, Total, Weighted
from .layout import Draws, Layout
from .targets import Target


@dataclass(eq=False)
class Variables:
    """A target's variables, for each version of y."""

    layout: Layout
    target: Target
    #: By row of the frame.
    ys: Floats

    @cached
    def by_row(self) -> Floats:
        return self.target.variables(self.ys)

    @cached
    def by_unit(self) -> Floats:
        return self.layout.frame.by_unit(self.by_row)

    @cached
    def members(self) -> "Variables":
        """Counts the rows of the domain."""
        return Variables(self.layout, replace(self.target, r=None), np.ones((1, self.ys.shape[1])))

    def on(self, draws: Draws) -> Floats:
        if draws.taken is None:
            return self.by_unit.take(draws.units, axis=1)
        return self.by_row.take(draws.taken.rows, axis=1)


@dataclass(eq=False)
class Fit:
    """Arrays are (versions of y, samples), with a last axis for units or rows where they have one."""

    point: PointEstimator
    variables: Variables
    draws: Draws

    @cached
    def sample(self) -> Weighted:
        return Weighted(self.variables.layout, self.draws)

    @cached
    def y(self) -> Floats:
        return self.variables.on(self.draws)

    @property
    def is_plain(self) -> bool:
        return self.point.is_plain and self.variables.target.r is None

    @cached
    def linearised(self) -> tuple[Floats, Floats]:
        """The estimates, and the values u whose expansion has about their variance."""
        totals, residuals = self.point.linearise(self.sample, self.y)
        return self.variables.target.of(totals), self.variables.target.linearise(totals, residuals)

    @property
    def u(self) -> Floats:
        return self.y if self.is_plain else self.linearised[1]

    @property
    def unit_totals(self) -> Floats:
        """Of u, estimated where only part of the unit is seen."""
        return self.u if self.draws.taken is None else self.draws.taken.totals(self.u)

    @cached
    def variances_within(self) -> Floats:
        """Of those estimated totals, as if the rows were drawn with replacement."""
        assert self.draws.taken is not None
        return self.draws.taken.variances(self.u)

    def replicated(self, total: Total) -> Floats:
        """The estimates under other weights."""
        return self.variables.target.of(self.point.from_sums(self.sample, self.y, total))

    def row_by_row(self, samples: slice) -> "Fit":
        """Some of the samples, with whole clusters opened up into their rows."""
        take, units = self.variables.layout.take, self.draws.units[samples]
        assert take is not None
        return Fit(self.point, self.variables, Draws([], units, take.whole(units)))

    @cached
    def members(self) -> Floats:
        """The domain's rows that are observed in each sampled unit, as (samples, n)."""
        marks, taken = self.variables.members.on(self.draws)[0], self.draws.taken
        return marks if taken is None else taken.sums(marks * taken.is_real)
