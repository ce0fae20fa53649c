"""What Plan must know of the designs that use coordinates: when to try them, and what to say."""

from survar_core.common.arrays import Floats
from survar_core.common.errors import when
from survar_core.designs import GRTS, Cube, Design, LocalPivotal
from survar_core.designs.spatial.grts import GRTSScheme, SharedPaths
from survar_core.engine.layout import Layout
from survar_core.variance import Estimator, LocalMean

from ..findings.approximation import quick_variance
from ..findings.spread import balanced_part, is_spread
from ..reading.nouns import nouns_of
from .specification import Specification

#: Each sample of these designs visits the whole frame, so they are tried on frames up to these sizes.
MOST_UNITS = {GRTS: 50_000, LocalPivotal: 2_000, Cube: 2_000}
MOST_STRATA = 20


def designs_to_try(spec: Specification, n: int, by_size: bool) -> list[Design]:
    # Refusals leave gaps in the spread, which only simulated nonresponse shows.
    if spec.population.points is None or spec.response_rate < 1:
        return []
    return [kind(n, pps=by_size) for kind, most in MOST_UNITS.items() if most >= spec.N]


def further_estimators(layout: Layout, ys: Floats) -> list[Estimator]:
    """Nearest neighbours run low on a strong, smooth trend, where the local mean may still cover.
    It is slow, so it is tried only where spreading removes two thirds of the variance."""
    if not any(it.scheme.is_spread for it in layout.strata):
        return []
    unspread = sum(
        it.scheme.variance_with_replacement(ys[:, it.rows] / it.scheme.pi) for it in layout.strata
    )
    return [LocalMean()] if (3 * quick_variance(layout, ys, 0)[0] < unspread).any() else []


def further_work(layout: Layout) -> int:
    """Returns the time of one sample beyond what `layout.work` shows, in the search's units of work."""
    schemes = [it.scheme for it in layout.strata if not it.scheme.knows_pairs]
    per_unit: dict[type, float] = {SharedPaths: 0.05, GRTSScheme: 1}
    return int(sum(it.N * per_unit.get(type(it), 2) + 10 * it.n * it.is_spread for it in schemes))


def notes_on_the_map(spec: Specification, design: Design, estimator: Estimator) -> list[str]:
    if spec.population.points is None:
        return []
    unit, part = nouns_of(spec.population).unit, balanced_part(design)
    if part is not None:
        gain = "spreading the sample depends on nearby {} being as alike in the survey as they are in this y"
        gain = (
            gain.format(unit.many)
            if is_spread(design)
            else "the balance depends on y following the same variables in the survey"
        )
        return [
            f"The gain from {gain}. The coverage is that of the variance estimator “{estimator.name}”, so use that one.",
            *when(
                spec.response_rate < 1,
                "Refusals would spoil the balance, and this precision does not allow for that. To allow for it, have Plan simulate the nonresponse.",
            ),
        ]
    if spec.response_rate < 1:
        return [
            "Plan tries the spatial designs only if everyone answers, or if it simulates the nonresponse."
        ]
    untried = "the local pivotal method" if MOST_UNITS[GRTS] >= spec.N else "a spatial design"
    return when(
        spec.population.y_is_stand_in,
        f"The assumed y has no spatial pattern of its own, so Plan cannot see all that a spatially balanced design would gain if nearby {unit.many} are alike.",
    ) + when(
        MOST_UNITS[LocalPivotal] < spec.N,
        f"On a frame this large, Plan does not try {untried} unasked, because the simulation is slow. To have it tried, add it under “Your own candidates”.",
    )
