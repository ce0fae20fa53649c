"""Of many domains, the few that the search simulates. The confirming run checks them all."""

import numpy as np

from survar_core.common.arrays import ratio
from survar_core.engine.layout import Layout

from .formulas import Candidate, Formulas

#: Up to this many, every domain is simulated for every candidate.
FEW_DOMAINS = 8
_OF_EACH_KIND = 2


def hardest_groups(formulas: Formulas, candidate: Candidate, layout: Layout) -> list[int]:
    """Returns positions in the specification's groups: the first, those that failed a confirming
    run, and those with the largest error, the most skewed estimate and the fewest sampled units."""
    spec = formulas.spec
    if len(spec.groups) <= FEW_DOMAINS:
        return list(range(len(spec.groups)))
    pi, u = layout.pi, formulas.variable(candidate.point)
    z = u / pi
    for stratum in layout.strata:
        z[:, stratum.rows] -= np.average(z[:, stratum.rows], 1, pi[stratum.rows], keepdims=True)
    second, third = (z**2 @ (pi * (1 - pi)), np.abs(z) ** 3 @ (pi * (1 - pi)))
    skewness = np.nan_to_num(ratio(third, second**1.5))
    errors = formulas.figures(candidate, layout.n).error_ratios * np.ones(len(u))
    sampled = np.array([pi @ (layout.frame.by_unit(it.d) > 0) for it, _ in spec.groups])
    found = {0, *spec.fell_short, *np.argsort(sampled, kind="stable")[:_OF_EACH_KIND]}
    for by_version in (errors, skewness):
        worst_first = spec.group_of_version[np.argsort(-by_version, kind="stable")]
        found |= set(list(dict.fromkeys(worst_first))[:_OF_EACH_KIND])
    return sorted(map(int, found))
