"""What the Estimate page needs of a sample, whether it was drawn here or brought from elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats, cached
from survar_core.common.parameters import Parameterised
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.layout import Layout
from survar_core.engine.sample import WeightedSample
from survar_core.variance import Brewer, Deville, Estimator, Hajek
from survar_core.verbs.settings import Settings
from survar_core.verbs.survey import Survey

from ..reading.nouns import Nouns
from . import answers
from .outcomes import ANSWERED, INELIGIBLE, OUTCOME, Outcomes
from .tabulation import Tabulation
from .weighting import Weighting
from .weights import Weights

MOST_VARIABLES_UNASKED = 6


@dataclass(frozen=True, kw_only=True)
class RealSample(Parameterised):
    tabulation: Tabulation = field(default_factory=Tabulation)
    weighting: Weighting = field(default_factory=Weighting)
    #: (variable, code, label) for a file's value labels, in the order of the codes.
    value_labels: tuple[tuple[str, str, str], ...] = ()

    @property
    def title(self) -> str:
        raise NotImplementedError

    @property
    def nouns(self) -> Nouns:
        raise NotImplementedError

    @property
    def design_layout(self) -> Layout:
        """The design, for judging which methods suit it."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        """The rows that could have answered. One that was drawn twice counts twice."""
        raise NotImplementedError

    @property
    def column_names(self) -> list[str]:
        """The columns that have `cells`: the variables, and any column of outcomes."""
        raise NotImplementedError

    @property
    def variable_names(self) -> list[str]:
        """The columns that can be estimated."""
        outcomes = (OUTCOME, self.weighting.outcome)
        return [it for it in self.column_names if it not in outcomes]

    @property
    def outcome_column(self) -> str | None:
        return self.weighting.outcome if self.weighting.outcome in self.column_names else None

    @property
    def questions(self) -> list[str]:
        """The columns in which any answer makes a row a respondent."""
        names = self.variable_names
        if not self.has_other_columns:
            return names
        return [it for it in self.weighting.questions or () if it in names] or self.chosen

    @property
    def has_other_columns(self) -> bool:
        """False if every variable is a question, so that none can be filled for a nonrespondent."""
        return True

    @cached
    def outcomes(self) -> Outcomes:
        """In the order of `cells`. `weights.outcomes` has them by row of `table`."""
        cells = None if self.outcome_column is None else self.cells(self.outcome_column)
        filled = [answers.is_filled(self.cleaned(name)) for name in self.questions]
        has_answer = np.any(filled, axis=0) if filled else np.zeros(len(self.row_names), bool)
        return Outcomes.read(cells, dict(self.weighting.meanings), has_answer)

    @property
    def row_names(self) -> Any:
        """What a message calls each sampled row, in the order of `cells`."""
        raise NotImplementedError

    @cached
    def weights(self) -> Weights:
        return Weights(self)

    @property
    def adjustments(self) -> tuple[Adjustment, ...]:
        """The core's adjustments that `weighting` asks for. They name `weights.columns`."""
        return self.weights.adjustments

    def unadjusted(self) -> Self:
        return self.replace(weighting=self.weighting.without_adjustments())

    @property
    def known_columns(self) -> Mapping[str, Array]:
        """Those that may be known for nonrespondents too, by row of `table`."""
        raise NotImplementedError

    @property
    def frame_columns(self) -> tuple[Mapping[str, Array], Floats]:
        """Those of `known_columns` that the frame has, by its rows; and the rows that each stands for."""
        raise NotImplementedError

    @property
    def strata_name(self) -> str | None:
        """The column of `known_columns` that has the design's strata, if there are several."""
        raise NotImplementedError

    @property
    def cluster_name(self) -> str | None:
        raise NotImplementedError

    @property
    def size_name(self) -> str | None:
        """The frame's x, where `frame_columns` has it and it is a measure of each row."""
        return None

    @property
    def calibration_names(self) -> list[str]:
        """The columns that a table of totals can name."""
        return list(dict.fromkeys([*self.known_columns, *self.variable_names]))

    @property
    def groupings(self) -> list[str]:
        """The columns that have few enough values to give domains."""
        raise NotImplementedError

    @property
    def amounts(self) -> list[str]:
        """The columns that can be a ratio's denominator."""
        return [it for it in self.variable_names if answers.holds_numbers(self.cells(it))]

    @property
    def has_totals(self) -> bool:
        return True

    @property
    def has_frame(self) -> bool:
        return False

    @property
    def knows_N(self) -> bool:
        """True if a mean is a total over the frame's number of rows."""
        return False

    @property
    def has_fpc(self) -> bool:
        """False if the design's sampling fractions are not known."""
        return True

    @property
    def shows_skew(self) -> bool:
        """False where the sampling units are not known, so that their skew cannot be judged."""
        return True

    def cells(self, name: str) -> Array:
        """A variable's numbers or text, with one cell for each sampled row."""
        raise NotImplementedError

    def weighted_sample(self) -> WeightedSample:
        """Its rows are those of `table`."""
        raise NotImplementedError

    def table(self, variables: Mapping[str, Any], others: list[str]) -> pd.DataFrame:
        """Of `variables`, which are in the order of `cells`, and of the `others` among its columns."""
        raise NotImplementedError

    def by_table_row(self, cells: Array) -> Array:
        """Returns values in the order of `cells` as a column of `table`."""
        return cells[self.table({"place": np.arange(len(cells))}, [])["place"].to_numpy()]

    def other_columns(self) -> pd.DataFrame:
        """All that is known of the rows of `table`."""
        raise NotImplementedError

    def response_factors(self) -> Floats | None:
        """After refusals, the nonresponse adjustment factor of each row of `table`."""
        return None

    def survey(self, variables: Mapping[str, Any], others: list[str], settings: Settings) -> Survey:
        """Returns the survey of `table`, with the adjustments made."""
        table, weights = self.table(variables, others), self.weights
        if self.weighting.is_applied:
            steps, table = self.adjustments, table.assign(**weights.columns)
            return self.design_survey(table, weights.outcomes, settings).adjusted(*steps)
        # Until the weights are adjusted, a nonrespondent is a row of blank answers.
        if self.outcome_column is None or INELIGIBLE not in self.outcomes.stated:
            return self.design_survey(table, None, settings)
        outcomes = np.where(weights.outcomes == INELIGIBLE, INELIGIBLE, ANSWERED)
        return self.design_survey(table, outcomes, settings)

    def design_survey(
        self, table: pd.DataFrame, outcomes: Array | None, settings: Settings
    ) -> Survey:
        """Returns the survey before its adjustments. `outcomes` has one for each row of the table."""
        raise NotImplementedError

    @property
    def usual_estimator(self) -> Estimator:
        """The variance estimator that suits the design."""
        raise NotImplementedError

    @property
    def lead_estimator(self) -> Estimator:
        return self.tabulation.estimator or self.usual_estimator

    def textbook_design(self, estimator: Estimator) -> str | None:
        """Returns the design's name, if the estimator reduces to the textbook's formula under it."""
        layout = self.design_layout
        schemes = [stratum.scheme for stratum in layout.strata]
        is_simple = layout.pi_is_exact and all(
            np.allclose(it.pi, it.pi[0], 1e-9, 0)
            and it.knows_pairs
            and not (it.follows_list or it.with_replacement)
            for it in schemes
        )
        if not (type(estimator) in (Brewer, Hajek, Deville) and self.has_fpc and is_simple):
            return None
        is_stratified = len(layout.all_strata) > 1 or bool(schemes and len(layout.certain))
        if not layout.has_clusters:
            return "stratified random sampling" if is_stratified else "simple random sampling"
        stages = "two-stage" if layout.take.is_subsample else "one-stage"
        return f"{'stratified ' * is_stratified}{stages} cluster sampling"

    def doubts(self) -> tuple[list[str], Estimator]:
        """Why the lead estimator is unsound for this sample, if it is, and a sound one."""
        raise NotImplementedError

    def offers(self, estimator: Estimator) -> bool:
        """False for a variance estimator that is not worth a place in its menu."""
        raise NotImplementedError

    def offers_interval(self, key: str) -> bool:
        has_proxy = self.has_frame and not self.weighting.is_applied
        return {"calibrated": has_proxy, "skew": self.shows_skew}.get(key, True)

    def description(self) -> str:
        """The design, in one sentence."""
        raise NotImplementedError

    def warnings(self) -> list[str]:
        """What any reader of its estimates should know."""
        return []

    @property
    def chosen(self) -> list[str]:
        """The variables to estimate."""
        names = self.variable_names
        if self.tabulation.variables is not None:
            return [name for name in self.tabulation.variables if name in names]
        filled = (name for name in names if answers.count(self.cells(name)))
        return [name for name, _ in zip(filled, range(MOST_VARIABLES_UNASKED), strict=False)]

    def labels_of(self, name: str) -> dict[str, str]:
        """A variable's value labels, by code."""
        return {code: label for it, code, label in self.value_labels if it == name}

    def cleaned(self, name: str) -> Array:
        """Its cells, with a blank for each that means "no answer"."""
        return answers.without(self.cells(name), self.tabulation.no_answer_in(name))

    def suspects(self) -> list[list[answers.Suspect]]:
        """What may mean "no answer", for each variable that the estimates use and that has any."""
        asked, found = self.tabulation, []
        for name in dict.fromkeys([*self.chosen, asked.used_denominator]):
            if name is not None and name in self.variable_names and name not in asked.coded:
                found.append(answers.suspects(name, self.cleaned(name), self.labels_of(name)))
        return [it for it in found if it]
