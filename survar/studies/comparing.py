"""A study's comparison, with as many of its samples as the charts need."""

from typing import Any

from survar_core.common.errors import InputError
from survar_core.common.parameters import distinct
from survar_core.common.work import each
from survar_core.designs import Design
from survar_core.variance import Estimator
from survar_core.verbs.compare import run_designs
from survar_core.verbs.run import Run
from survar_core.verbs.settings import Settings

from ..reading.sources import Source

_MOST_SAMPLES_CHARTED, _MOST_NUMBERS_CHARTED = 20_000, 4_000_000


def runs_by_design(
    source: Source,
    designs: tuple[Design, ...],
    estimators: tuple[Estimator, ...],
    settings: Settings,
) -> list[Any]:
    """For each design its runs, or the reason why it cannot be used."""
    domains = len(settings.targets(source.population))
    arrays = domains * len(designs) * len(settings.point) * (len(estimators) + 3)
    most = min(_MOST_SAMPLES_CHARTED, _MOST_NUMBERS_CHARTED // arrays)

    def run(labelled: tuple[Design, str]) -> list[Run] | str:
        try:
            runs = run_designs(source.population, labelled[0], estimators, settings, None, most)
        except InputError as problem:
            return str(problem)
        for row in (row for run in runs for row in run.rows):
            row["design"] = labelled[1]
        return runs

    labels = distinct([design.label for design in designs])
    return list(each(run, list(zip(designs, labels, strict=True))))
