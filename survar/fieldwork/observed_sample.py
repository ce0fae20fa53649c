"""A kept sample with the answers that came back from the field."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from survar_core.common import limits
from survar_core.common.arrays import Array, Floats, Indices, cached
from survar_core.common.errors import InputError, counted, some, when
from survar_core.common.parameters import parameter
from survar_core.designs import Design
from survar_core.engine.layout import Layout
from survar_core.engine.sample import WeightedSample
from survar_core.populations.population import Population
from survar_core.variance import Estimator
from survar_core.verbs.drawn_survey import DrawnSurvey
from survar_core.verbs.estimate import observations_on, raised_for_refusers, refusal_adjustment
from survar_core.verbs.one_sample import Observations
from survar_core.verbs.settings import Settings
from survar_core.verbs.survey_table import SurveyTable

from ..findings.diagnose import doubts_about, sound_estimator
from ..reading.sources import Uploaded
from . import answers, households
from .field_lists import ANSWER, HEADINGS, RELEASED, cluster_list, field_list
from .kept_sample import KeptSample
from .outcomes import OUTCOME
from .real_sample import MOST_VARIABLES_UNASKED, RealSample
from .waypoints import coordinates_of


@dataclass(frozen=True)
class Fieldwork(KeptSample, RealSample):
    #: For each variable, its name and the (unit, text) of its cells that are not blank.
    answers: tuple[tuple[str, tuple[tuple[str, str], ...]], ...] = ((ANSWER, ()),)
    #: A file with a row for each household, which then stands in place of `answers`.
    returned: Uploaded | None = None
    listed: str | None = parameter("column", "Number listed in the cluster", None)
    #: Only in the studies of earlier releases, whose files have no rows for nonrespondents.
    reweights: bool = parameter(
        "flag", "Treat them as nonrespondents, and increase the others' weights", False
    )

    def before_observing(self) -> "Fieldwork":
        return Fieldwork(**{it.name: getattr(self, it.name) for it in fields(KeptSample)})

    def field_list(self) -> pd.DataFrame:
        return field_list(self)

    def cluster_list(self) -> pd.DataFrame:
        return cluster_list(self)

    @property
    def title(self) -> str:
        return self.source.origin.title

    def with_cells(self, cells: Iterable[tuple[str, str, str]]) -> Self:
        """From (variable, unit, text). Empty text clears a cell, and a new variable is a new column."""
        columns, units = self._columns(), set(self.row_ids)
        for variable, unit, text in cells:
            if unit not in units:
                raise InputError(f"The sample has no unit “{unit}”.")
            column = columns.setdefault(variable, {})
            column[unit] = text.strip()
        return self._with_columns(columns)

    def with_columns(self, columns: Mapping[str, Mapping[str, str]]) -> Self:
        """With these variables whole, in place of any of their names. An unused first one goes."""
        held = {
            name: dict(it)
            for name, it in self.answers
            if it or name not in (ANSWER, RELEASED.answer)
        }
        return self._with_columns(held | {name: dict(it) for name, it in columns.items()})

    def with_file(
        self,
        returned: Uploaded | None,
        variables: Sequence[str] | None = None,
        listed: str | None = None,
        outcome: str | None = None,
    ) -> Self:
        """With a file of households, or none. What was asked of columns that are now gone is dropped."""
        work = self.replace(
            returned=returned,
            listed=listed,
            reweights=False,
            value_labels=(),
            weighting=self.weighting.replace(outcome=outcome, questions=variables),
        )
        asked = work.tabulation
        return work.replace(
            tabulation=asked.replace(
                variables=variables and variables[:MOST_VARIABLES_UNASKED],
                domain=asked.domain if asked.domain in work.groupings else None,
                denominator=asked.denominator if asked.denominator in work.amounts else None,
            )
        )

    def with_variable(self, name: str) -> Self:
        """With one more column, which is empty."""
        return self._with_columns(self._columns() | {self._unused(name): {}})

    def renamed(self, old: str, new: str | None) -> Self:
        """With a variable under another name, or with None without it."""
        new = None if new is None else self._unused(new)
        names = {name: new if name == old else name for name, _ in self.answers}
        return self.replace(
            answers=tuple((names[name], cells) for name, cells in self.answers if names[name]),
            tabulation=self.tabulation.renamed(old, new),
            weighting=self.weighting.renamed(old, new),
            value_labels=tuple(
                (names[name], *rest) for name, *rest in self.value_labels if names.get(name)
            ),
        )

    def _unused(self, name: str) -> str:
        if not (name := name.strip()):
            raise InputError("A variable needs a name.")
        if name in dict(self.answers):
            raise InputError(f"There is already a variable “{name}”. Choose another name.")
        return name

    def _columns(self) -> dict[str, dict[str, str]]:
        """A copy of the answers, by variable and unit."""
        return {name: dict(cells) for name, cells in self.answers}

    def _with_columns(self, columns: dict[str, dict[str, str]]) -> Self:
        """A new variable joins those that were chosen."""
        limits.require_at_most(len(columns), limits.COLUMNS, "variables")
        asked, new = (
            self.tabulation,
            [it for it in columns if it not in (*dict(self.answers), OUTCOME)],
        )
        if asked.variables is not None:
            asked = asked.replace(variables=(*asked.variables, *new))
        return self.replace(
            answers=tuple(
                (name, tuple(sorted(cell for cell in cells.items() if cell[1])))
                for name, cells in columns.items()
            ),
            tabulation=asked,
        )

    def undone(self, before: "Fieldwork", after: "Fieldwork") -> "Fieldwork":
        """Without the step from `before` to `after`. On the same draw, what was done since then stays."""
        if len({(it.source, it.design, it.seed, it.spares) for it in (before, after, self)}) > 1:
            return before
        then, now = (
            {(name, unit): text for name, cells in it.answers for unit, text in cells}
            for it in (after, self)
        )
        refusals = before if self.rounds == after.rounds else self
        work = before.replace(rounds=refusals.rounds, takes=refusals.takes, draws=refusals.draws)
        if self.spares_used != after.spares_used:
            work = work.replace(spares_used=self.spares_used)
        columns = work._columns()
        for name, unit in [*now, *then]:
            if (text := now.get((name, unit), "")) != then.get((name, unit), ""):
                columns.setdefault(name, {})[unit] = text
        return work._with_columns(columns)

    @property
    def size(self) -> int:
        return len(self.rows if self.returned is None else self.returned.data)

    @property
    def answer_count(self) -> int:
        """The cells filled, or the rows of a returned file."""
        if self.returned is not None:
            return len(self.returned.data)
        return self.typed_count

    @property
    def typed_count(self) -> int:
        return sum(len(cells) for _, cells in self.answers)

    def on_unused_answers(self, file: str) -> list[str]:
        """Returns a warning if a file of households takes the place of typed answers."""
        return when(
            self.typed_count,
            f"The file “{file}” replaces the table of answers, so the estimates leave out the {counted(self.typed_count, 'answer')} "
            "entered there. Removing the file brings the table back.",
        )

    @property
    def own_headings(self) -> set[str]:
        """Those that a field list adds to the frame's columns, in any release, but for the answer."""
        added = {*HEADINGS.in_nouns(self.nouns), *RELEASED} - {ANSWER, RELEASED.answer}
        return added | {f"{it} (2)" for it in added}

    @property
    def listed_columns(self) -> set[str]:
        """The columns that the field list had when it went out."""
        frame = self.frame
        roles = [it for it in ("ids", "stratum", "cluster", "x") if getattr(frame, it) is not None]
        labels = [name for name, values in frame.columns.items() if values.dtype == object]
        return {*map(frame.name, roles), *labels, *coordinates_of(frame), *self.own_headings}

    @property
    def column_names(self) -> list[str]:
        if self.returned is None:
            return [] if self.has_only_clusters else [name for name, _ in self.answers]
        file = self.returned.data
        first = [] if file.y is None else [file.name("y")]
        return first + [name for name in file.columns if name != self.listed]

    @property
    def outcome_column(self) -> str | None:
        return super().outcome_column or (OUTCOME if OUTCOME in self.column_names else None)

    @property
    def has_other_columns(self) -> bool:
        return self.returned is not None

    @property
    def row_names(self) -> Any:
        return self.row_ids if self.returned is None else self.returned.data.ids

    def cells(self, name: str) -> Array:
        if self.returned is not None:
            return self.returned.data.column(name)
        given = dict(dict(self.answers)[name])
        return np.array([given.get(unit, "") for unit in self.row_ids], dtype=object)

    @cached
    def rows_known(self) -> Population:
        """The frame; or a returned file, with what the frame knows of its rows."""
        if self.returned is None:
            return self.frame
        returned = self.returned.data
        cluster = households.clusters_of(returned, self.frame.units, self.sample)
        return households.with_the_frames_columns(returned, self.frame, cluster)

    @cached
    def frame_columns(self) -> tuple[dict[str, Array], Floats]:
        frame, rows = self.frame, self._frame_rows
        found = {} if rows is None else self._of_the_frames_rows
        return found, self.take.M if self.has_only_clusters else np.ones(len(frame))

    @cached
    def known_columns(self) -> dict[str, Array]:
        """The frame's, any others in a returned file, and the clusters."""
        frame, rows, found = self.frame, self._frame_rows, {}
        unit = frame.unit_of_row
        if self.returned is not None:
            file, taken = self.returned.data, {*self.questions, *self.own_headings}
            unit = households.clusters_of(file, frame.units, self.sample)
            found = {it: file.column(it) for it in self.variable_names if it not in taken}
        if rows is not None:
            found |= {name: values[rows] for name, values in self._of_the_frames_rows.items()}
        elif (name := self.strata_name) is not None:
            found[name] = self._strata[unit]
        if self.cluster_name is not None:
            found[self.cluster_name] = np.asarray(frame.units.id_index, object)[unit]
        return found

    @cached
    def _frame_rows(self) -> Indices | None:
        """For each row of `table`, its row of the frame, or its cluster in a list of them."""
        if self.returned is None:
            return np.arange(len(self.frame))
        file = self.returned.data
        cluster = households.clusters_of(file, self.frame.units, self.sample)
        return households.rows_in_the_frame(file, self.frame, cluster)

    @cached
    def _of_the_frames_rows(self) -> dict[str, Array]:
        frame = self.frame
        found = {} if frame.x is None else {frame.name("x"): frame.x}
        if frame.stratum is not None:
            found[frame.name("stratum")] = frame.stratum.astype(str).astype(object)
        if (name := self.strata_name) is not None:
            found[name] = self._strata[frame.unit_of_row]
        return found | {it: values for it, values in frame.columns.items() if it not in found}

    @cached
    def _strata(self) -> Array:
        """The design's stratum of each unit of the frame."""
        return self.design.first_stage.layout(self.frame).stratum_labels

    @property
    def cluster_name(self) -> str | None:
        return self.frame.units.name("ids") if self.has_clusters else None

    @property
    def size_name(self) -> str | None:
        name = self.frame.name("x")
        return name if name in self.frame_columns[0] and not self.has_only_clusters else None

    @property
    def strata_name(self) -> str | None:
        units = self.frame.units
        if len(set(self._strata)) < 2:
            return None
        is_own = units.stratum is not None and (units.stratum.astype(str) == self._strata).all()
        return units.name("stratum") if is_own else HEADINGS.stratum

    @property
    def groupings(self) -> list[str]:
        own = [it for it in self.variable_names if answers.gives_domains(self.cells(it))]
        return list(dict.fromkeys([*self.rows_known.groupings, *own]))

    @property
    def amounts(self) -> list[str]:
        return list(dict.fromkeys([*self.rows_known.amounts, *super().amounts]))

    def observations(self, y: Any = None) -> Observations:
        """The sample in its design, with arrays for the rows of `rows_known`.

        `y` is in the order of `cells`. It serves only to tell a proxy that is the observed y itself.
        """
        if self.returned is None:
            place = np.unique(self.rows, return_inverse=True)[1]
            y = np.full(len(place), np.nan) if y is None else y[place]
            return observations_on(self.frame, self.final_design, self.rows, y)
        if not self.has_takes:
            raise InputError(
                "A file of households needs a two-stage design, or a list of clusters."
            )
        cluster = households.clusters_of(self.returned.data, self.frame.units, self.sample)
        lost = self.frame.units.ids[np.setdiff1d(self.sampled, cluster)]
        if lost.size and not self.reweights:
            raise InputError(
                f"The file has no answer for {self.nouns.unit.counted(len(lost))} of the sample ({some(lost)}). Upload it again, with their rows or to count them as not reached."
            )
        return households.observations_from(
            self.layout(), self.sampled, self.rows_known, cluster, self.listed, self.nouns
        )

    def weighted_sample(self) -> WeightedSample:
        return self.observations().sample

    def table(self, variables: Mapping[str, Any], others: list[str]) -> pd.DataFrame:
        """With a row for each of `rows_known`."""
        rows = self.rows_known
        source = np.arange(len(rows))
        if self.returned is None:
            # Outside the sample no value is read, but a domain must be free to have units there.
            source %= len(sampled := np.unique(self.rows))
            source[sampled] = np.arange(len(sampled))
        columns = {name: values[source] for name, values in variables.items()}
        columns |= {name: rows.column(name) for name in others}
        return pd.DataFrame(columns, range(len(rows)))

    def other_columns(self) -> pd.DataFrame:
        rows = self.rows_known
        old_y = [rows.name("y")] if self.returned is None else []
        return rows.to_frame().drop(columns=[*old_y, *self.own_headings], errors="ignore")

    def response_factors(self) -> Floats | None:
        return (
            refusal_adjustment(self.observations(), self.final_design)[0] if self.rounds else None
        )

    def design_survey(
        self, table: pd.DataFrame, outcomes: Array | None, settings: Settings
    ) -> DrawnSurvey:
        only = table.get(self.chosen[0]) if len(self.chosen) == 1 and not self.returned else None
        y = None if only is None or only.dtype != float else only.to_numpy()[np.unique(self.rows)]
        observed = self.observations(y)
        if self.weighting.is_applied or set(self.tabulation.beside) & set(self.variable_names):
            observed = replace(observed, layout_for_proxy=None)  # the frame lacks those columns
        design: Design | None = self.final_design
        if self.weighting.is_applied and self.rounds:
            # The refusers' factor goes in first, or calibrated weights would be raised past their totals.
            observed, design = raised_for_refusers(observed, self.final_design), None
        if outcomes is not None:
            observed = observed.with_dispositions(
                SurveyTable(pd.DataFrame({OUTCOME: outcomes})).dispositions(OUTCOME)
            )
        return DrawnSurvey(table, observed, design, settings, self.knows_N)

    @property
    def knows_N(self) -> bool:
        """A list's counts, a new listing or lost clusters leave the number of rows to be estimated."""
        asked = self.weighting
        if asked.is_applied and (self.rounds or (asked.calibration and asked.has_own_totals)):
            return False
        return not self.has_only_clusters and (
            self.returned is None or not (self.listed or self.reweights)
        )

    @property
    def has_frame(self) -> bool:
        return True

    @cached
    def design_layout(self) -> Layout:
        if self.returned is not None:
            return self.observations().layout
        return replace(self, rounds=()).layout()

    @property
    def usual_estimator(self) -> Estimator:
        return sound_estimator(self.design_layout)

    def doubts(self) -> tuple[list[str], Estimator]:
        return doubts_about(self.lead_estimator, self.design_layout)

    def offers(self, estimator: Estimator) -> bool:
        return True

    def description(self) -> str:
        moved = ", with standardised and shifted values" * self.source.is_moved_frame
        return f"The sample was drawn from {self.title}{moved}. {self.on_the_design()}"

    def warnings(self) -> list[str]:
        unused = self.on_unused_answers(self.returned.title) if self.returned else []
        return self.on_certain_refusers(self.refusers) + unused + self._on_answers_of_spares()

    def _on_answers_of_spares(self) -> list[str]:
        if not self.unused_spares or self.returned is not None:
            return []
        beyond = {unit for _, cells in self.answers for unit, _ in cells} - set(self.row_ids)
        return when(
            beyond,
            f"The estimates leave out what was entered for {some(sorted(beyond))}, beyond the number of spare sites used. Raise that number to include it.",
        )
