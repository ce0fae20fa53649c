"""An assessment, run again as `compare` runs it, on a seed that the search never used."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from survar_core.common.work import each
from survar_core.designs.systematic import RandomOrderScheme
from survar_core.verbs.compare import run_designs
from survar_core.verbs.settings import Settings

from ..findings.approximation import EXACT_UNITS
from .domains import FEW_DOMAINS
from .judging import Assessment
from .screening import Performance
from .spatial import further_work
from .specification import Specification

Row = dict[str, Any]
#: In numbers handled.
_MOST_WORK = 450_000_000


class Confirmer:
    def __init__(self, spec: Specification, min_coverage: float, executor: Executor | None) -> None:
        self.spec, self.min_coverage, self.executor = spec, min_coverage, executor
        #: The winner's: a row of `compare` for each aim, and the settings that give them.
        self.rows: list[Row] = []
        self.settings = spec.settings
        #: The same, without an exact variance where that would be slow.
        self.quick_settings = spec.settings

    def confirms(self, assessment: Assessment) -> bool:
        """If so, the assessment is left with the one result that is advised."""
        for result in assessment.results:
            if not self.run(assessment, result, stops_early=True):
                continue
            if len(self.spec.groups) > FEW_DOMAINS:
                result = self.with_margins(result)
            assessment.results = [result]
            return True
        return False

    def run(self, assessment: Assessment, result: Performance, stops_early: bool = False) -> bool:
        """Makes `rows`, and returns whether every aim holds."""
        spec, design = self.spec, assessment.design
        layout = design.layout(spec.population)
        rows = layout.expected_rows if layout.take.is_subsample or spec.response else assessment.n
        work = (layout.work + 8 * rows) * len(spec.aims) + 40 * further_work(layout)
        self.settings = self._settings(assessment, result, max(int(_MOST_WORK // work), 1000))
        # On a large frame the exact variance would take longer than all the samples.
        is_slow = spec.N > EXACT_UNITS and self.settings.truth == "auto"
        is_slow &= any(isinstance(it.scheme, RandomOrderScheme) for it in layout.strata)
        self.quick_settings = self.settings.replace(truth="simulated") if is_slow else self.settings

        drawn: dict[Any, Any] | None = {} if spec.aims[1:] else None

        def simulated(place: int, replicates: int) -> Row:
            population, targets = spec.populations[place], [spec.aims[place].target]
            settings = self.quick_settings.replace(replicates=replicates)
            (run,) = run_designs(
                population, design, result.estimator, settings, self.executor, 0, targets, drawn
            )
            return {"coverage": np.nan} | run.rows[0]

        def row(place: int) -> Row:
            found, most = simulated(place, self.settings.replicates), spec.settings.replicates
            # Of many domains, some fall short by chance in a short run.
            if place and len(spec.groups) > FEW_DOMAINS and not self.holds(place, found):
                return found if most == self.settings.replicates else simulated(place, most)
            return found

        self.rows = []
        for place, found in enumerate(each(row, range(len(spec.aims)))):
            self.rows.append(found)
            if stops_early and not self.holds(place, found):
                spec.fell_short.add(int(spec.group_of_version[spec.first_versions[place]]))
                return False
        return True

    def holds(self, place: int, row: Row) -> bool:
        """Of many domains, the search knew most of the margins only by formula."""
        spec = self.spec
        if not row["coverage"] >= self.min_coverage:
            return False
        if len(spec.groups) <= FEW_DOMAINS or spec.n or spec.aims[place].kind == "cv":
            return True
        return self._margin_ratio(place, row["mean_width"] - 2 * row["mean_width_mcse"]) <= 1

    def _margin_ratio(self, place: int, width: float) -> float:
        return width / 2 * self.spec.divisor / self.spec.allowed[self.spec.first_versions[place]]

    def with_margins(self, result: Performance) -> Performance:
        """Returns the result with no margin less than that of the confirming run."""
        ratios = result.error_ratios.copy()
        for place, version in enumerate(self.spec.first_versions):
            if self.spec.is_margin[version]:
                found = self._margin_ratio(place, self.rows[place]["mean_width"])
                ratios[version] = max(ratios[version], found)
        return result._replace(error_ratios=ratios)

    def _settings(self, assessment: Assessment, result: Performance, most: int) -> Settings:
        asked, point = self.spec.settings, assessment.candidate.point
        return asked.replace(
            point=asked.point[asked.points.index(point)],
            interval=asked.interval[asked.intervals.index(result.interval)],
            replicates=min(asked.replicates, most),
        )
