"""A kept sample with the values observed on it, and their estimates."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from survar_core.common.errors import InputError, counted, some
from survar_core.common.parameters import parameter
from survar_core.engine.targets import TARGETS, require_suitable, targets_in
from survar_core.populations.population import Population
from survar_core.variance import Estimator
from survar_core.verbs.estimate import observations_on, with_the_whole
from survar_core.verbs.one_sample import Observations
from survar_core.verbs.settings import Settings

from ..findings.diagnose import doubts_about
from ..reading.sources import Uploaded
from . import households
from .field_lists import cluster_list, field_list
from .kept_sample import KeptSample
from .reporting import in_each_view, views_of


@dataclass(frozen=True)
class Fieldwork(KeptSample):
    observed: tuple[tuple[str, float], ...] = ()
    #: A file with a row for each household, which then stands in place of `observed`.
    returned: Uploaded | None = None
    listed: str | None = parameter("column", "Rows listed in the cluster", None)
    reweights: bool = parameter(
        "flag", "They did not respond: raise the other clusters' weights", False
    )
    #: These may name columns that only the returned file has, so they are not the study's.
    target: str | None = parameter("choice", "Estimate the", None, options=TARGETS)
    denominator: str | None = parameter("column", "Denominator", None)
    domain: str | None = parameter("column", "Domains", None)

    def before_observing(self) -> "Fieldwork":
        return Fieldwork(**{it.name: getattr(self, it.name) for it in fields(KeptSample)})

    def field_list(self) -> pd.DataFrame:
        return field_list(self)

    def cluster_list(self) -> pd.DataFrame:
        return cluster_list(self)

    @property
    def unobserved(self) -> list[str]:
        if self.returned is not None:
            return []
        observed = {} if self.has_only_clusters else dict(self.observed)
        return [unit for unit in self.row_ids if unit not in observed]

    def observations(self) -> tuple[Observations, Population]:
        """The observed sample in its design, and the rows that its arrays are for."""
        if self.returned is not None:
            returned = self.returned.data
            if not self.has_takes:
                raise InputError("A file of households goes with a take, or a list of clusters.")
            cluster = households.clusters_of(returned, self.frame.units, self.sample)
            rows = households.with_the_frames_columns(returned, self.frame, cluster)
            if (
                lost := self.frame.units.ids[np.setdiff1d(self.sampled, cluster)]
            ).size and not self.reweights:
                raise InputError(
                    f"The file has no y for {counted(len(lost), 'sampled cluster')} (cluster {some(lost)}). "
                    "Add their rows, draw substitutes, or have the others' weights raised."
                )
            return households.observations_from(
                self.layout(), self.sampled, rows, cluster, self.listed
            ), rows
        if absent := self.unobserved:
            raise InputError(
                f"y is missing for {counted(len(absent), 'sampled unit')} ({some(absent)}). "
                "Enter the values, or mark the units as refusers."
            )
        values = dict(self.observed)
        y = [values[unit] for unit in self.frame.id_index[self.rows]]
        return observations_on(self.frame, self.final_design, self.rows, y), self.frame

    @property
    def knows_N(self) -> bool:
        """A list's counts, a new listing or lost clusters leave the number of rows to be estimated."""
        return not self.has_only_clusters and (
            self.returned is None or not (self.listed or self.reweights)
        )

    def asked_of(self, settings: Settings) -> Settings:
        """The study's settings, with what this sample is to estimate."""
        target = self.target or settings.target
        denominator = (self.denominator or settings.denominator) if target == "ratio" else None
        return settings.replace(target=target, denominator=denominator, domain=self.domain)

    def estimates(self, estimators: Sequence[Estimator], settings: Settings) -> pd.DataFrame:
        """The target and its companion, such as the total and the mean, by the column `target`."""
        (observed, rows), settings = self.observations(), self.asked_of(settings)
        require_suitable(
            settings.target, observed.y, "y" if self.returned is None else rows.name("y")
        )

        def table(view: Settings) -> pd.DataFrame:
            targets = targets_in(
                rows, view.target, view.denominator, view.domain, self.knows_N, blanks=True
            )
            return with_the_whole(observed, self.final_design, targets, estimators, view)

        return in_each_view(views_of(settings), table)

    def doubts(self, estimator: Estimator) -> tuple[list[str], Estimator]:
        """Why an estimator is unsound for this sample, if it is, and a sound one."""
        if self.returned is not None:
            return doubts_about(estimator, self.observations()[0].layout)
        return doubts_about(estimator, replace(self, rounds=()).layout())
