"""A plan as a memo to attach to a protocol."""

import pandas as pd

import survar as sv
from survar.planning.advice import Advice
from survar.studies.exports import to_script
from survar.studies.study import Study
from survar.wording.formats import measure, percent
from survar.wording.methods import method_name
from survar_core.designs import TwoStage
from survar_core.verbs.settings import Settings

from . import advice as parts
from . import document
from .document import tag

_ASSUMED = [
    "The frame lists every unit of the population once.",
    "Only sampling error is allowed for: not errors of measurement, nor any bias from refusals.",
]


def memo(study: Study, advice: Advice, sensitivity: pd.DataFrame | None) -> str:
    settings, row = Settings.make(**advice.options), advice.table.iloc[0]
    roles = ("y", "x", "stratum", "cluster", "proxy")
    methods = [advice.design, *settings.points, advice.estimator, *settings.intervals]
    terms = {method_name(it): f"{it.advice} {it.citation}." for it in methods}
    alone = study.replace(
        designs=(advice.design,), estimators=(advice.estimator,), settings=settings
    )
    is_opened = isinstance(advice.design, TwoStage) and "with certainty" in row.note
    counting = ", counting the rows of each certainty cluster" if is_opened else ""
    found = (
        f"The interval covers the true {settings.target} in {measure('coverage', row.coverage, row.coverage_mcse)} of samples; "
        f"{percent(row.share_too_low)} are too low and {percent(row.share_too_high)} too high. "
        f"The standard error has {row.degrees_of_freedom:,.0f} degrees of freedom{counting}. {parts.evidence(advice, settings.seed)}"
    )
    body = [
        tag("h1", f"Design memo: {study.source.title}"),
        f"<p>{tag('strong', advice.sentence)}</p>",
        tag("h2", "The frame"),
        document.frame(study.source, roles),
        tag("h2", "The target"),
        tag("p", _target(study)),
        document.table(parts.variables(study, advice)),
        tag("h2", "The choice"),
        tag(
            "p",
            f"{advice.design.label}. {row.note}"
            + (
                f" Expect to contact {advice.contacts:,}."
                if study.precision.response_rate < 100
                else ""
            ),
        ),
        "" if advice.strata is None else document.table(parts.strata(study, advice.strata)),
        document.definitions(terms),
        tag("h2", "The evidence"),
        tag("p", found),
        document.chart(parts.chart(study, advice)),
        document.table(parts.candidates(study, advice)),
        tag("h2", "The assumptions"),
        document.bullets([parts.reliance(study), *advice.notes, *_ASSUMED]),
    ]
    if sensitivity is not None:
        sentence, rows = parts.sensitivity(study, advice, sensitivity)
        body += [tag("p", f"{sentence} These are by formula."), document.table(rows)]
    body += [
        tag("h2", "To check it"),
        tag("p", f"With SurVar {sv.__version__}:"),
        tag("pre", to_script(alone)),
    ]
    return document.page("Design memo", body)


def _target(study: Study) -> str:
    goal, settings = study.precision, study.settings
    what = (
        f"the {settings.target}, with a {100 * settings.level:g}% interval that keeps its promise"
    )
    if goal.kind == "n":
        return f"The most precise survey of {goal.value:,.0f} {'units' if study.population.cluster is None else 'clusters'} for {what}."
    by = f"the column “{goal.cost}”" if goal.cost else "the number surveyed"
    if study.population.cluster is not None:
        by = f"{goal.cluster_cost:,g} a cluster and {by if goal.cost else f'{goal.row_cost:,g} a row'}"
    if goal.kind == "budget":
        return f"The most precise survey for {what}, within a budget of {goal.value:,g} by {by}."
    return f"The cheapest survey, by {by}, for {what} and the precision below."
