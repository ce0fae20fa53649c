"""What a study's surface will cost, and the cheaper ones that go with it."""

from survar_core.variance.first_order import AsIfSRS, HighEntropy, WithReplacement
from survar_core.variance.pairwise import Pairwise

from ..findings.spread import balanced_part
from .study import Study
from .surface import Surface

_LINEAR_IN_N = (Pairwise, HighEntropy, WithReplacement, AsIfSRS)
_ROUGH_CELLS, _CELLS_AT_EACH_CORRELATION = 9, 21


def is_quick_surface(study: Study) -> bool:
    """True where the surface is sure to take a second or two, as a class's do."""
    settings, design = study.settings, study.surface_design
    is_small = (
        len(study.population.units) <= 500 and (design.size or 500) <= 50 and design.first is design
    )
    is_small &= balanced_part(design) is None and len(study.population) <= 20_000
    is_plain = (
        settings.replicates <= 5000 and settings.truth != "exact" and study.surface.cells <= 41
    )
    is_linear = all(
        isinstance(e, _LINEAR_IN_N) and getattr(e, "joint", "overton") in ("overton", "hartley_rao")
        for e in study.estimators
    )
    is_linear &= settings.response is None and not any(it.needs_rows for it in settings.points)
    rows = len(study.estimators) * len(settings.point) * len(settings.interval)
    return is_small and is_plain and is_linear and rows <= 8 and settings.level <= 0.99


def is_quick_comparison(study: Study) -> bool:
    """True where it is sure to take a fraction of a second."""
    each = (study.replace(designs=(it,), surface=Surface()) for it in study.designs)
    return (
        len(study.designs) <= 4
        and study.settings.domain is None
        and all(map(is_quick_surface, each))
    )


def rough_surface(study: Study) -> Study:
    """One that is ready at once. It is the study itself if that is no finer.

    It only holds the place, so it has one seed, and a whole class can share it.
    """
    most = max(20, min(400, 2_000_000 // len(study.population.units)))
    if study.surface.cells <= _ROUGH_CELLS and study.settings.replicates <= most:
        return study
    return study.replace(
        surface=study.surface.replace(cells=min(study.surface.cells, _ROUGH_CELLS)),
        settings=study.settings.replace(
            replicates=min(study.settings.replicates, most), truth="simulated", seed=1
        ),
    )


def for_every_correlation(study: Study) -> Study:
    """The same samples on a wider grid, since there are a dozen maps."""
    cells = min(study.surface.cells, _CELLS_AT_EACH_CORRELATION)
    return study.replace(surface=study.surface.replace(cells=cells, rho=None))
