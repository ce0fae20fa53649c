"""What `plan` returns."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.errors import counted, when
from survar_core.designs import Design, Stratified, TwoStage
from survar_core.populations.population import Population
from survar_core.variance import Estimator

from ..findings.nonresponse import failed_weights
from ..findings.spread import is_spread
from ..reading.nouns import nouns_of
from ..reading.stand_ins import THINNED
from . import phrases
from .backtest import Backtest
from .bias import bias_in_words
from .confirming import Confirmer
from .formulas import Formulas
from .judging import Assessment
from .outlook import error_range, is_census
from .sensitivity import sensitivity
from .spatial import notes_on_the_map
from .specification import Specification
from .takes import icc_of, optimal_subsample_size


@dataclass(eq=False, repr=False)
class Advice:
    """Where nothing qualifies, `qualifies` is false and the rest describes what comes nearest."""

    #: The whole advice, which starts with the one sentence `lead`.
    sentence: str
    lead: str
    qualifies: bool
    design: Design
    estimator: Estimator
    #: For `compare` and `estimate`.
    options: dict[str, Any]
    n: int
    #: The units to approach; in two stages, the rows. Under `response` the design draws them all.
    contacts: int
    #: The candidates, best first.
    table: pd.DataFrame
    #: A row for each precision asked for.
    variables: pd.DataFrame
    notes: list[str]
    #: Each stratum's units, sample and range of x, if the design has strata.
    strata: pd.DataFrame | None
    #: Precision against cost for the candidates of the table.
    curves: pd.DataFrame
    winner: Assessment
    #: The rows that are expected to answer.
    respondents: float
    _: KW_ONLY
    #: The end of `sentence`, which compares the plan with simpler designs.
    saving: str = ""
    #: The precision asked for was divided by this, to allow for change before the next survey.
    safety: float = 1.0
    backtest: Backtest | None = None
    #: The column that serves as x, and a row for it and for the runner-up.
    size: str | None = None
    sizes: pd.DataFrame | None = None
    #: The notes that the page sets apart: by heading, what the plan rests on; and what to check.
    grounds: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    #: By row of `table`: why a trusted candidate that beats the advised one was not chosen.
    passed_over: dict[int, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return " ".join([self.sentence, *self.notes])


@dataclass(eq=False, repr=False)
class Plan(Advice):
    """Advice with its frame, which the dashboard's caches do without."""

    spec: Specification

    @property
    def population(self) -> Population:
        """As the table's figures are for: with its stand-in, or with the first variable as y."""
        return self.spec.population

    @property
    def frame(self) -> Population:
        """The frame to draw from, with the advised size as x."""
        return self.spec.frame if self.spec.next_frame is None else self.spec.next_frame

    def sensitivity(self) -> pd.DataFrame:
        """By formula, how the advice moves if the guess behind a stand-in y is off."""
        return sensitivity(self.spec, self.winner.candidate, self.n)


def strata_table(design: Design, population: Population) -> pd.DataFrame | None:
    if not isinstance(design := design.first_stage, Stratified):
        return None
    x, sizes = population.units.x, design.allocate(population)
    rows = [
        {"stratum": str(label), "N": len(at), "n": sizes[label]}
        | ({} if x is None else {"least_x": x[at].min(), "most_x": x[at].max()})
        for label, at in design.strata(population.units).items()
    ]
    return pd.DataFrame(rows)


def variables_of(
    formulas: Formulas, assessment: Assessment, rows: list[dict[str, Any]]
) -> pd.DataFrame:
    """`expected` is in the terms of `kind`; for a stand-in, it is the worst of several. The next
    survey should deliver from `least` to `most`."""
    spec, result, table = formulas.spec, assessment.results[0], []
    for place, (aim, row) in enumerate(zip(spec.aims, rows, strict=True)):
        own = [k for k, (which, _) in enumerate(spec.versions) if which == place]
        error_ratio, first = result.error_ratios[own].max(), own[0]
        kind, expected = aim.kind, error_ratio * (aim.value or 0) / spec.safety
        if aim.value is None and (spec.is_proportion or spec.is_zero(first)):
            kind, expected = "margin", row["mean_width"] / 2
        elif aim.value is None:
            expected = error_ratio * spec.allowed[first] / abs(spec.truths[first])
        table.append(
            {"variable": spec.name(place), "kind": kind}
            | {"wanted": aim.value or np.nan, "expected": expected, "error_ratio": error_ratio}
            | {name: row[name] for name in ("coverage", "coverage_mcse")}
        )
    found = pd.DataFrame(table)
    binds, (low, high) = found.pop("error_ratio").argmax(), error_range(formulas, assessment)
    expected = found["expected"]
    return found.assign(binds=found.index == binds, least=low * expected, most=high * expected)


def what_to_draw(spec: Specification, assessment: Assessment) -> str:
    """Returns the first sentence of the advice."""
    size = phrases.units_of(assessment.n, spec.population)
    if is_census(spec, assessment):
        return f"Survey the whole frame of {size}."
    design = assessment.candidate.to_draw(assessment.n, spec)
    draw = f"Draw {size} {phrases.how_to_draw(design, spec.drawn_from)}"
    if spec.response is None:
        return f"{draw}."
    layout, respondents = spec.layout(assessment.design), spec.respondents(assessment.design)
    if assessment.n == spec.N and not layout.take.is_subsample:
        draw = f"Contact the whole frame of {size}"
    rows = nouns_of(spec.population).row.counted(respondents)
    return f"{draw}, and expect about {rows if layout.has_clusters else f'{respondents:,.0f}'} to answer."


def notes_on(formulas: Formulas, assessment: Assessment, variables: pd.DataFrame) -> list[str]:
    """Returns what the advice leaves out, and a protocol should not."""
    spec, result = formulas.spec, assessment.results[0]
    population, units = spec.population, spec.drawn_from.units
    layout, (row, unit) = assessment.design.layout(population), nouns_of(population)
    contacts, certain = spec.contacts(assessment.design), len(layout.certain)
    notes = [] if spec.response is None else _on_nonresponse(formulas, assessment)
    notes += _on_the_subsample(formulas, assessment) if spec.is_two_stage else []
    notes += notes_on_the_map(spec, assessment.design, result.estimator) if layout.strata else []
    notes += when(THINNED in population.notes, THINNED)
    refuse = spec.response_rate < 1 and not spec.is_two_stage
    further = "replace each refuser by a further draw"
    if is_spread(assessment.design):
        further = "ask for spare sites when you draw the sample"
    notes += when(
        refuse,
        f"At {spec.response_rate:.0%} response, expect to contact {unit.counted(contacts)} to get "
        f"{assessment.n:,}: {further}. That assumes refusers are like the rest.",
    )
    notes += when(
        refuse and certain,
        f"The {unit.counted(certain)} selected with certainty cannot be replaced, so the precision depends on a response from each.",
    )
    binding = variables["variable"][variables["binds"]].iloc[0]
    notes += when(
        len(variables) > 1,
        f"The precision for “{binding}” is the hardest to meet, so it sets the sample size.",
    )
    start = formulas.smallest(assessment.candidate) if spec.n is None else None
    if start and layout.strata and not spec.is_margin.any():
        notes += when(
            start < 0.9 * assessment.n and assessment.error_ratio < 0.97,
            f"About {unit.counted(start)} would give the precision, but the interval would fall short of its {phrases.nominal(spec.settings.level)}.",
        )
        notes += when(
            start == assessment.n and assessment.error_ratio < 0.8,
            "A smaller sample would give the precision, but would leave too few degrees of freedom for a stable standard error.",
        )
    notes += when(
        layout.strata and layout.degrees_of_freedom < 10,
        f"The standard error rests on only {counted(layout.degrees_of_freedom, 'degree')} of freedom, so the interval's width will vary widely from sample to sample.",
    )
    notes += when(
        layout.strata and (result.rmse <= 1e-11 * spec.magnitudes).all(),
        "Every sample gives the true value, because y is constant or follows the frame exactly. A real y will not, so plan on a y with realistic variation.",
    )
    notes += when(
        result.overestimates_variance and layout.strata,
        f"The variance estimator ({result.estimator.name}) is biased under this design, and the sample size allows for the larger standard error that it will report.",
    )
    domain, strata = spec.settings.domain, population.stratum
    notes += when(
        domain and len(variables) > 2 and (strata is None or population.name("stratum") != domain),
        f"Plan did not try the domains as strata. That usually needs far fewer {unit.many}: to try it, make “{domain}” the stratum column.",
    ) * (population.cluster is None)
    notes += when(
        units.x is None and spec.next_frame is None,
        "The frame has no size variable x, so PPS and the ratio and regression estimators are ruled out. An x that is correlated with y usually saves the most.",
    )
    if units.x is not None and not spec.protects_zeros and (zeros := int((units.x <= 0).sum())):
        notes.append(
            f"The frame has {unit.counted(zeros)} with no size above zero, so PPS needs a constant added to every size. No {unit.one} is left out."
        )
    if population.cluster is not None and not layout.take.is_subsample:
        notes.append(
            f"Each sampled {unit.one} is surveyed whole, which makes about {phrases.figure(layout.expected_rows)} {row.many} in all."
        )
        notes += when(
            spec.costs is None,
            f"Every {unit.one} is assumed to cost the same, whatever its size. Give the costs of both stages to have a subsample size chosen.",
        )
    return notes


def on_negative_weights(spec: Specification, rows: list[dict[str, Any]]) -> list[str]:
    """Returns a warning if the adjustment for nonresponse often gives them, from the confirming run."""
    cases = failed_weights(pd.DataFrame(rows), are_negative=True) if spec.response else []
    share = cases[0].samples / cases[0].row["samples"] if cases else 0
    return when(
        share >= 0.01,
        f"In {share:.0%} of the simulated samples this adjustment makes some weights negative. If it does so in yours, set bounds on its factors, such as 0.3 and 3.",
    )


def _on_nonresponse(formulas: Formulas, assessment: Assessment) -> list[str]:
    spec, figures = formulas.spec, formulas.figures(assessment.candidate, assessment.n)
    layout, (row, unit) = spec.layout(assessment.design), nouns_of(spec.population)
    worst, certain = int(figures.bias_ratios.argmax()), int(layout.is_whole.sum())
    return [
        phrases.who_answers(spec),
        *(spec.response.remarks(spec.frame) if spec.response else []),
        *when(
            figures.bias_ratios[worst] >= 0.05,
            f"By formula, a bias of {bias_in_words(spec, figures, worst)} remains after the adjustment, which the precision and the coverage allow for.",
        ),
        f"The sample allows for the nonrespondents, so do not replace them.{f' The cost counts every {row.one} contacted.' * (spec.costs is not None)}",
        *when(
            0 < certain < spec.N and not layout.has_clusters,
            f"The plan does not count on an answer from the {unit.counted(certain)} selected with certainty, but make {'it' if certain == 1 else 'them'} the first priority for follow-up.",
        ),
    ]


def _on_the_subsample(formulas: Formulas, assessment: Assessment) -> list[str]:
    spec, design = formulas.spec, assessment.design
    layout, (row, unit) = design.layout(spec.population), nouns_of(spec.population)
    icc = icc_of(formulas, int(assessment.results[0].error_ratios.argmax()))
    row_cost = spec.row_costs.sum() / len(spec.frame)
    best = optimal_subsample_size(spec.prices.cluster or 0, row_cost, icc)
    diluted = f", diluted by the {row.many} outside the domain," if spec.settings.domain else ""
    notes = when(
        layout.take.is_subsample,
        f"The survey {'contacts' if spec.response else 'has'} about {row.counted(layout.expected_rows)} in all.",
    )
    notes += when(
        np.isfinite(best),
        f"The intra-cluster correlation{diluted} is {icc:.2g}, for which the textbook's optimum is {best:.1f} {row.many} per {unit.one}. "
        f"Plan also allows for unequal {unit.many}, a finite frame and the interval's coverage.",
    )
    if spec.response_rate < 1:
        each = ""
        if isinstance(design, TwoStage):
            each = f", or {design.for_response(spec.response_rate).take:,} in each {unit.one}"
        notes.append(
            f"At {spec.response_rate:.0%} response, visit about {row.counted(spec.contacts(design))}{each}. "
            f"That assumes refusers are like the rest of their {unit.one}, and cost nothing."
        )
    return notes


def options_of(confirmer: Confirmer) -> dict[str, Any]:
    """The point estimator and interval, and whatever else is not `compare`'s default."""
    settings = confirmer.settings
    return settings.changed() | {"point": settings.point[0], "interval": settings.interval[0]}
