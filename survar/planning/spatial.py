"""What Plan must know of the designs that use coordinates: when to try them, and what to say."""

from survar_core.common.errors import when
from survar_core.designs import GRTS, Cube, Design, LocalPivotal
from survar_core.designs.spatial.grts import GRTSScheme, SharedPaths
from survar_core.engine.layout import Layout

from ..findings.spread import balanced_part, is_spread
from ..reading.nouns import nouns_of
from .specification import Specification

#: Each sample of these designs visits the whole frame, so they are tried on frames up to these sizes.
MOST_UNITS = {GRTS: 50_000, LocalPivotal: 2_000, Cube: 2_000}
MOST_STRATA = 20


def designs_to_try(spec: Specification, n: int, by_size: bool) -> list[Design]:
    if spec.population.points is None:
        return []
    kinds = [kind for kind, most in MOST_UNITS.items() if most >= spec.N]
    # A cube sample has no spare sites, so nothing could replace a refuser.
    return [it(n, pps=by_size) for it in kinds if it is not Cube or spec.response_rate == 1]


def further_work(layout: Layout) -> int:
    """Returns the time of one sample beyond what `layout.work` shows, in the search's units of work."""
    schemes = [it.scheme for it in layout.strata if not it.scheme.knows_pairs]
    per_unit: dict[type, float] = {SharedPaths: 0.05, GRTSScheme: 1}
    return int(sum(it.N * per_unit.get(type(it), 2) + 10 * it.n * it.is_spread for it in schemes))


def notes_on_the_map(spec: Specification, design: Design) -> list[str]:
    if spec.population.points is None:
        return []
    unit, part = nouns_of(spec.population).unit, balanced_part(design)
    if is_spread(design):
        return [
            f"The gain from spreading the sample depends on nearby {unit.many} being as alike in the survey as they are in this y. "
            "Estimate the variance from nearest neighbours, since the local mean estimator tends to be too small."
        ]
    if part is not None:
        return [
            "Estimate the variance by Deville and Tillé's formula, which allows for the balance."
        ]
    untried = "the local pivotal method" if MOST_UNITS[GRTS] >= spec.N else "a spatial design"
    return when(
        spec.population.y_is_stand_in,
        f"The assumed y has no spatial pattern of its own, so Plan cannot see all that a spatially balanced design would gain if nearby {unit.many} are alike.",
    ) + when(
        MOST_UNITS[LocalPivotal] < spec.N,
        f"On a frame this large, Plan does not try {untried} unasked, because the simulation is slow. To have it tried, add it under “Your own candidates”.",
    )
