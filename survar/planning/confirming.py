"""A finding, run again as `compare` runs it, on a seed that the search never used."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from survar_core.common.work import each
from survar_core.designs.systematic import RandomOrderScheme
from survar_core.engine.layout import Layout
from survar_core.engine.targets import Target
from survar_core.verbs.settings import Settings
from survar_core.verbs.trial import Trial

from .brief import Brief
from .evidence import Reading
from .formulas import EXACT_UNITS
from .judging import Finding

Row = dict[str, Any]
#: In numbers handled.
_MOST_WORK = 450_000_000


class Confirmer:
    def __init__(self, brief: Brief, bar: float, executor: Executor | None) -> None:
        self.brief, self.bar, self.executor = brief, bar, executor
        #: The winner's: a row of `compare` for each aim, and the settings that give them.
        self.rows: list[Row] = []
        self.settings = brief.settings

    def confirms(self, finding: Finding) -> bool:
        """If so, the finding is left with the one reading that is advised."""
        for reading in finding.readings:
            self.run(finding, reading)
            if all(row["coverage"] >= self.bar for row in self.rows):
                finding.readings = [reading]
                return True
        return False

    def run(self, finding: Finding, reading: Reading) -> None:
        populations = self.brief.populations
        layouts = [finding.design.layout(population) for population in populations]
        rows = layouts[0].expected_rows if layouts[0].is_two_stage else finding.n
        affordable = int(_MOST_WORK // ((layouts[0].work + 8 * rows) * len(layouts)))
        self.settings = self._settings(finding, reading, max(affordable, 1000))
        # On a large frame the exact variance would take longer than all the samples.
        is_slow = self.brief.N > EXACT_UNITS and self.settings.truth == "auto"
        is_slow &= any(isinstance(it.scheme, RandomOrderScheme) for it in layouts[0].strata)
        settings = self.settings.replace(truth="simulated") if is_slow else self.settings
        pairs = [(aim.target, it) for aim, it in zip(self.brief.aims, layouts, strict=True)]
        self.rows = list(
            each(lambda it: self._row(it[0], finding, reading, it[1], settings), pairs)
        )

    def _settings(self, finding: Finding, reading: Reading, most: int) -> Settings:
        asked, point = self.brief.settings, finding.candidate.point
        return asked.replace(
            point=asked.point[asked.points.index(point)],
            interval=asked.interval[asked.intervals.index(reading.interval)],
            replicates=min(asked.replicates, most),
        )

    def _row(
        self,
        target: Target,
        finding: Finding,
        reading: Reading,
        layout: Layout,
        settings: Settings,
    ) -> Row:
        design, point = finding.design, finding.candidate.point
        trial = Trial(
            design,
            layout,
            point,
            target,
            [reading.estimator],
            settings,
            self.executor,
        )
        return {"coverage": np.nan} | trial.run(design.label).rows[0]
