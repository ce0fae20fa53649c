"""The menus of designs, estimators and generators, made from the classes."""

from survar_core.common.parameters import library_methods
from survar_core.populations.generators import Generator

from .. import designs, variance

DESIGN_CLASSES = [getattr(designs, name) for name in designs.__all__ if name != "Design"]
ESTIMATOR_CLASSES = [
    getattr(variance, name) for name in variance.__all__ if name not in ("Estimator", "Sample")
]
ESTIMATORS = {
    estimator.name: estimator for cls in ESTIMATOR_CLASSES for estimator in cls.variants()
}
GENERATORS = library_methods(Generator)


def design_menu(n: int) -> dict[str, designs.Design]:
    return {design.name: design for cls in DESIGN_CLASSES for design in cls.variants(n)}
