"""A sample that was drawn elsewhere: its file, and the design that the user has stated for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, cached
from survar_core.common.errors import InputError, counted, some, when
from survar_core.engine.layout import Layout
from survar_core.engine.review import Verdict
from survar_core.engine.sample import WeightedSample
from survar_core.populations.population import Population, is_blank
from survar_core.variance import CollapsedStrata, Estimator, HorvitzThompson, YatesGrundy
from survar_core.verbs.estimate_from_weights import one_row_per_draw
from survar_core.verbs.settings import Settings
from survar_core.verbs.stated_design import StatedDesign
from survar_core.verbs.survey import Survey
from survar_core.verbs.survey_table import SurveyTable

from ..findings.diagnose import doubts_about
from ..reading.grid import Grid
from ..reading.nouns import Noun, Nouns, noun_in
from ..reading.numbers import Written
from ..reading.roles import near_twins
from ..reading.signs import FOR_THE_WORD, word_evidence
from ..reading.sources import Uploaded
from ..reading.table import FILTERED, Table
from . import answers
from .design_columns import DesignColumns
from .field_lists import answers_in, headings_in
from .real_sample import RealSample

#: The reader trims the names of columns, so no file has these.
_EQUAL, _OF_THE_DESIGN, _OUTCOMES = " equal weights", " ", "outcomes "


def _unused_spares(columns: Mapping[str, Array], numbers: Array) -> Array:
    """Marks the spare sites of a field list that have no weight. None of those may have been tried."""
    own = headings_in(columns)
    if own is None or not {own.spare, own.weight} <= set(columns):
        return np.zeros(len(numbers), dtype=bool)
    unused = ~is_blank(columns[own.spare]) & is_blank(columns[own.weight])
    asked = [it for it in (own.outcome, *answers_in(list(columns), own)) if it in columns]
    if (tried := unused & np.any([~is_blank(columns[it]) for it in asked], axis=0)).any():
        raise InputError(
            f"This list's weights do not allow for the spare sites that were used (row {some(numbers[tried], 3)}). "
            "Open the study that it was drawn in, and upload the file there, under “The sample drawn here”."
        )
    return unused


@dataclass(frozen=True)
class BroughtSample(RealSample):
    #: Its identifiers are the rows' numbers in the file, and all else is in its columns.
    file: Uploaded
    #: None until the user has confirmed one.
    design: DesignColumns | None = None
    #: A square table of joint inclusion probabilities.
    joint: Uploaded | None = None

    @classmethod
    def of(cls, title: str, table: Table) -> Self:
        columns = {name: answers.cells_of(table, name) for name in table.names}
        unused = _unused_spares(columns, table.rows + 1)
        spares = table.described(table.rows[unused], "A spare site that was not used")
        rows = Population(
            ids=table.rows[~unused] + 1,
            columns={name: cells[~unused] for name, cells in columns.items()},
            left_out=tuple(sorted(table.left_out + spares)),
            notes=(*table.notes, *answers.notes_on(table, table.names)),
        )
        return cls(Uploaded(title, rows), value_labels=answers.value_labels(table, table.names))

    @property
    def title(self) -> str:
        return self.file.title

    @property
    def nouns(self) -> Nouns:
        """A file's name is no safe guide to what its rows are, so they are rows unless it is told."""
        row, cluster = self.file.data.names.get("row_noun", "row"), self.confirmed.cluster
        return Nouns(Noun.of(row), Noun.of((noun_in(cluster) or "cluster") if cluster else row))

    @property
    def design_layout(self) -> Layout:
        return self.stated.sample.layout

    @property
    def columns(self) -> Mapping[str, Array]:
        return self.file.data.columns

    @property
    def confirmed(self) -> DesignColumns:
        if self.design is None:
            raise InputError(f"The design of “{self.title}” has not been confirmed yet.")
        return self.design

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.stated.weights))

    @property
    def column_names(self) -> list[str]:
        taken = set(self.confirmed.amounts) - {self.confirmed.weight}
        return [name for name in self.columns if name not in taken]

    @property
    def row_names(self) -> Array:
        return self.file.data.ids

    @cached
    def known_columns(self) -> dict[str, Array]:
        rows, left_out = self._design_table.index, {*self.questions, self.confirmed.weight}
        return {it: self.cells(it)[rows] for it in self.variable_names if it not in left_out}

    @property
    def strata_name(self) -> str | None:
        return self.confirmed.stratum

    @property
    def cluster_name(self) -> str | None:
        return self.confirmed.cluster

    @cached
    def groupings(self) -> list[str]:
        return [it for it in self.variable_names if answers.gives_domains(self.cells(it))]

    @property
    def has_totals(self) -> bool:
        return not self._is_relative

    @property
    def has_fpc(self) -> bool:
        return bool(self.confirmed.fpc or self.joint)

    @property
    def shows_skew(self) -> bool:
        return not self.confirmed.replicates

    @property
    def _is_relative(self) -> bool:
        design = self.confirmed
        return design.relative if design.weight else not (design.fpc or self.joint)

    def cells(self, name: str) -> Array:
        if name not in self.columns:
            raise InputError(f"“{self.title}” has no column “{name}”.")
        return self.columns[name]

    @cached
    def _design_table(self) -> pd.DataFrame:
        """The design's columns. The index is each row's place in the file, and repeats for a unit
        that was drawn twice."""
        design = self.confirmed
        columns = {name: answers.numbers(name, self.cells(name)) for name in design.amounts}
        columns |= {name: self.cells(name) for name in design.labels}
        for name, values in columns.items():
            if (blank := is_blank(values)).any():
                raise InputError(
                    f"“{name}” is blank in {counted(blank.sum(), 'row')} (row {some(self.file.data.ids[blank], 3)}), and every "
                    "row needs its place in the design. Upload the file with it filled in, or with such rows left out under “How it was read”."
                )
        table = pd.DataFrame(columns | {_EQUAL: np.ones(len(self.file.data))})
        if design.times is None:
            return table
        if design.weight is None or design.fpc or design.replicates or self.joint:
            raise InputError(
                "The times drawn go with a weight, and with no correction, since the sample is with replacement."
            )
        stratum, cluster = (it and columns[it] for it in (design.stratum, design.cluster))
        times = {"times": columns[design.times]}
        rows, hits = one_row_per_draw(
            Population(None, columns[design.weight], stratum, cluster, columns=times)
        )
        changed = {design.weight: hits.x} | (
            {design.cluster: hits.cluster} if design.cluster else {}
        )
        return table.iloc[rows].assign(**changed)

    def _arguments(self, prefix: str = "") -> dict[str, Any]:
        """Those of `Survey`, with `prefix` before the name of each column."""
        design = self.confirmed
        weight = design.weight or (_EQUAL if self._is_relative else None)
        names = {"weight": weight, "stratum": design.stratum, "cluster": design.cluster}
        lists = {"fpc": design.corrections, "replicate_weights": design.replicates}
        joint = self.joint and np.column_stack(list(self.joint.data.columns.values()))
        return (
            {role: name and prefix + name for role, name in names.items()}
            | {role: [prefix + it for it in names] or None for role, names in lists.items()}
            | {"scale": design.scale, "joint": joint, "relative": self._is_relative}
        )

    @cached
    def stated(self) -> StatedDesign:
        """Raises if the columns make no design."""
        return StatedDesign(SurveyTable(self._design_table), **self._arguments())

    def weighted_sample(self) -> WeightedSample:
        return self.stated.sample

    def table(self, variables: Mapping[str, Any], others: list[str]) -> pd.DataFrame:
        columns = dict(variables) | {name: self.cells(name) for name in others}
        table = pd.DataFrame(columns, range(len(self.file.data)))
        return table.iloc[self._design_table.index].reset_index(drop=True)

    def other_columns(self) -> pd.DataFrame:
        return self.table({}, [it for it in self.columns if it not in self.confirmed.replicates])

    def design_survey(
        self, table: pd.DataFrame, outcomes: Array | None, settings: Settings
    ) -> Survey:
        _ = self.stated  # its messages call the columns by the file's own names
        # A stratum's column may be a variable too, with blanks for some of its values.
        design = self._design_table.add_prefix(_OF_THE_DESIGN).reset_index(drop=True)
        table, responded = pd.concat([design, table], axis=1), None
        if outcomes is not None:
            table[responded := _OUTCOMES] = outcomes
        return Survey(table, **self._arguments(_OF_THE_DESIGN), responded=responded)

    @property
    def usual_estimator(self) -> Estimator:
        """Joint probabilities get Yates and Grundy's form, unless the units were drawn independently."""
        if (joint := self.stated.joint) is None:
            return self.stated.usual_estimator
        products = np.outer(joint.diagonal(), joint.diagonal())
        is_poisson = (np.isclose(joint, products, 1e-4, 0) | np.eye(len(joint), dtype=bool)).all()
        return HorvitzThompson() if is_poisson else YatesGrundy()

    def doubts(self) -> tuple[list[str], Estimator]:
        layout = self.design_layout
        sound = self.usual_estimator
        if layout.lonely and len(layout.strata) > 1:
            sound = CollapsedStrata()
        return doubts_about(self.lead_estimator, layout)[0], sound

    def offers(self, estimator: Estimator) -> bool:
        """Any other would ignore replicate weights."""
        return not self.confirmed.replicates and Verdict.on(estimator, self.design_layout).applies

    def with_first_variables(self) -> Self:
        """Those to start on, unless some were chosen. Where there are many, none is guessed."""
        design, asked = self.confirmed, self.tabulation
        if asked.variables is None:
            own = [it for it in self.variable_names if it not in design.amounts + design.labels]
            if headings := headings_in(self.columns):
                own = [it for it in answers_in(list(self.columns), headings) if it in own]
            asked = asked.replace(variables=tuple(own) if len(own) <= 3 else ())
        return self.replace(tabulation=asked)

    def preview(self) -> pd.DataFrame:
        first = dict(islice(self.columns.items(), 60))
        return pd.DataFrame({name: answers.as_text(it[:50]) for name, it in first.items()})

    def warnings(self) -> list[str]:
        design, rows = self.confirmed, self.file.data
        filtered = sum(reason == FILTERED for _, reason, _ in rows.left_out)
        texts = {name: it for name, it in self.columns.items() if it.dtype == object}
        first = [pd.Series(it, dtype="str") for it in islice(texts.values(), 2)]
        totals = rows.ids[word_evidence(first, len(rows)) >= FOR_THE_WORD]
        return [
            *when(
                0 < len(totals) <= len(rows) / 4,
                f"Row {some(totals)} is labelled as a total, but counts as a sampled unit. If it is a total, leave it "
                "out with the row filter under “How it was read”, or remove it from the file.",
            ),
            *(
                it
                for name in design.labels
                if name in texts
                for it in near_twins(name, texts[name])
            ),
            *when(
                (own := headings_in(self.columns)) and own.substitute in self.columns,
                "This field list has substitutes, and its weights represent only the units that do not refuse. "
                "For the whole population, open the study that it was drawn in.",
            ),
            *when(
                filtered and not design.replicates,
                f"The row filter left out {counted(filtered, 'row')}. If they belong to the sample, the standard errors "
                "are probably too small: keep them, and choose the filter's column under Domains.",
            ),
        ]

    def description(self) -> str:
        """The design, in one sentence."""
        design, stated = self.confirmed, self.stated
        layout, total = stated.sample.layout, stated.weights.sum()
        rows = self.nouns.row.counted(len(stated.weights))
        weighted = f"weighted by “{design.weight}”" if design.weight else "weighted by 1/π"
        if self._is_relative:
            weighted = f"{weighted} as relative weights" if design.weight else "of equal weight"
            weighted += ", which give no totals"
        else:
            weighted += f" to represent {total:,.0f}"
        if stated.replicates is not None:
            kind = "factors" if stated.replicates.were_factors else "weights"
            return (
                f"The sample has {rows}, {weighted}, and {len(design.replicates):,} replicate {kind} "
                f"with a scale of {design.scale:.4g} give its standard errors."
            )
        drawn = "drawn individually"
        if design.cluster:
            drawn = f"drawn in {self.nouns.unit.counted(layout.n)} (“{design.cluster}”)"
        if design.stratum:
            drawn += f" within {counted(len(layout.all_strata), 'stratum', 'strata')} (“{design.stratum}”)"
        how = "treated as sampled with replacement"
        if self.joint:
            how = f"with the joint probabilities in “{self.joint.title}”"
        elif design.corrections[1:]:
            how = f"in two stages without replacement (“{design.fpc}” and “{design.second_fpc}”)"
        elif design.fpc:
            how = f"without replacement (“{design.fpc}”)"
        return f"The sample has {rows}, {drawn}, {how}, and {weighted}."


def joint_probabilities(title: str, grid: Grid) -> Uploaded:
    """A square table, from below any header and beside any column of labels."""
    written = [Written.of(grid.text[column]) for column in grid.text]
    cells = np.column_stack([np.fmin(it.values("."), it.values(",")) for it in written])
    if grid.numbers is not None:
        cells = np.where(np.isnan(grid.numbers), cells, grid.numbers)
    is_filled = (grid.text != "").to_numpy()
    cells = cells[np.ix_(is_filled.any(axis=1), is_filled.any(axis=0))]
    is_probability = (cells > 0) & (cells <= 1)
    top, left = (int(not it[1:].all()) for it in (is_probability[0], is_probability[:, 0]))
    cells = cells[top:, left:]
    if not cells.size or cells.shape[0] != cells.shape[1] or np.isnan(cells).any():
        raise InputError(
            f"“{title}” must be a square table of probabilities with no blank, but it has {counted(len(cells), 'row')}, "
            f"{counted(cells.shape[1], 'column')} and {counted(np.isnan(cells).sum(), 'cell')} without a number."
        )
    columns = {str(place + 1): values for place, values in enumerate(cells.T)}
    return Uploaded(title, Population(ids=np.arange(len(cells)), columns=columns))
