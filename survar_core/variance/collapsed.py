"""The collapsed strata estimator."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Floats, centred, dot
from ..common.errors import InputError, NotApplicable, some, when
from ..engine.layout import Layout
from ..engine.variance import StratifiedSample
from .base import WITHOUT_REPLACEMENT, Estimator, design_warnings, named
from .first_order import Brewer


@dataclass(frozen=True)
class CollapsedStrata(Estimator):
    """`groups` lists the strata to merge, by label. By default, neighbouring strata with one
    sampled unit ("lonely" strata) are paired.

    An odd one out joins the last pair, and a single lonely stratum joins its neighbour. Strata in
    no group keep their own variance: Brewer's, which under SRS is the textbook one.
    """

    key = "collapsed_strata"
    family = "lonely"
    title = "Collapsed strata"
    formula = r"v = \sum_g \frac{n_g}{n_g - 1} \sum_{i \in g} (z_i - \bar z_g)^2"
    citation = "Hansen, Hurwitz and Madow (1953); Wolter (2007), section 2.5"
    advice = "For designs with one unit per stratum: neighbouring strata are merged, and treated as one. The variance is overestimated according to the differences between their totals, so merge similar strata."
    needs = (WITHOUT_REPLACEMENT, "strata")
    quadratic = True

    groups: Any = None

    def __post_init__(self) -> None:
        if self.groups is None:
            return
        is_nested = isinstance(self.groups, Iterable)
        groups: list[Any] = list(self.groups) if is_nested else [None]
        if not all(isinstance(g, Iterable) and not isinstance(g, str) for g in groups):
            raise InputError("Groups are lists of stratum labels, such as [[1, 2], [3, 4, 5]].")
        object.__setattr__(self, "groups", tuple(tuple(map(str, group)) for group in groups))

    @property
    def fewest_units(self) -> int:
        return 1

    def details(self) -> list[str]:
        return when(self.groups is not None, "given groups")

    def grouping(self, layout: Layout) -> list[list[int]]:
        """The groups, as positions in `layout.strata`."""
        lonely = [h for h, stratum in enumerate(layout.strata) if stratum.scheme.n == 1]
        if self.groups is not None:
            groups = self._given(layout)
            merged = {h for group in groups for h in group}
            if left := [layout.strata[h] for h in lonely if h not in merged]:
                raise NotApplicable(f"{named(left)} one sampled unit and no partner in the groups.")
            return groups
        if len(lonely) == 1:
            if len(layout.strata) == 1:
                raise NotApplicable(
                    "Only one stratum is sampled, so there is no other to collapse it with."
                )
            return [[lonely[0], lonely[0] - 1 if lonely[0] else 1]]
        pairs = [lonely[i : i + 2] for i in range(0, len(lonely) - 1, 2)]
        return [*pairs[:-1], pairs[-1] + lonely[-1:]] if len(lonely) % 2 else pairs

    def _given(self, layout: Layout) -> list[list[int]]:
        labels = [label for group in self.groups for label in group]
        known = {str(stratum.label) for stratum in layout.all_strata}
        if unknown := [label for label in labels if label not in known]:
            raise NotApplicable(f"The groups name {some(unknown)}, but there is no such stratum.")
        if len(set(labels)) < len(labels):
            raise NotApplicable("A stratum is in more than one group.")
        place = {str(stratum.label): h for h, stratum in enumerate(layout.strata)}
        groups = [[place[label] for label in group if label in place] for group in self.groups]
        return [group for group in groups if len(group) > 1]

    def review(self, layout: Layout) -> list[str]:
        notes = super().review(layout)
        if len(layout.all_strata) == 1 and layout.strata:
            raise NotApplicable("This estimator needs a stratified design.")
        merged = [" + ".join(str(layout.strata[h].label) for h in g) for g in self.grouping(layout)]
        return (
            notes
            + when(merged, f"The collapsed strata are {some(merged, 3)}.")
            + design_warnings(layout)
        )

    def degrees_of_freedom(self, layout: Layout) -> int:
        """One is lost to each group, and to each stratum in none."""
        merges = sum(len(group) - 1 for group in self.grouping(layout))
        return max(1, sum(stratum.scheme.n - 1 for stratum in layout.strata) + merges)

    def units_with_fpc(self, layout: Layout) -> Floats:
        merged = {h for group in self.grouping(layout) for h in group}
        is_alone = [True, *(h not in merged for h in range(len(layout.strata)))]
        return np.repeat(is_alone, [len(layout.certain), *(it.scheme.n for it in layout.strata)])

    def combine(self, whole: StratifiedSample) -> Floats:
        v, alone = np.zeros(whole.y.shape[:-1]), dict(enumerate(whole.strata))
        for group in self.grouping(whole.layout):
            z = centred(np.concatenate([alone.pop(h).z for h in group], axis=-1))
            v += z.shape[-1] / (z.shape[-1] - 1) * dot(z, z)
        return sum((Brewer().compute(sample) for sample in alone.values()), v)
