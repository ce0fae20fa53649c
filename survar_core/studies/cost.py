"""What a study's surface will cost, judged before it is run."""

from ..variance.first_order import AsIfSRS, HighEntropy, WithReplacement
from ..variance.pairwise import Pairwise
from .study import Study

_LINEAR_IN_N = (Pairwise, HighEntropy, WithReplacement, AsIfSRS)
_ROUGH_CELLS, _ROUGH_SECONDS = 9, 5


def is_quick_surface(study: Study) -> bool:
    """True where the surface is sure to take a second or two, as a class's do."""
    settings, design = study.settings, study.surface_design
    is_small = (
        len(study.population.units) <= 500 and (design.size or 500) <= 50 and design.first is design
    )
    is_plain = (
        settings.replicates <= 5000 and settings.truth != "exact" and study.surface.cells <= 41
    )
    is_linear = all(
        isinstance(e, _LINEAR_IN_N) and getattr(e, "joint", "overton") in ("overton", "hartley_rao")
        for e in study.estimators
    )
    rows = len(study.estimators) * len(settings.point) * len(settings.interval)
    return is_small and is_plain and is_linear and rows <= 8 and settings.level <= 0.99


def rough_surface(study: Study, seconds: float) -> Study | None:
    """A coarse version of a surface that takes `seconds`, unless it would be too coarse to read."""
    share, cells = min(0.3, _ROUGH_SECONDS / seconds), study.surface.cells
    replicates = min(500, round(share * study.settings.replicates * cells / _ROUGH_CELLS))
    if replicates < 20 or cells <= _ROUGH_CELLS:
        return None
    return study.replace(
        surface=study.surface.replace(cells=_ROUGH_CELLS),
        settings=study.settings.replace(replicates=replicates, truth="simulated"),
    )
