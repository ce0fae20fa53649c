"""A plan as a memo to attach to a protocol."""

import pandas as pd

import survar as sv
from survar.planning.advice import Advice
from survar.planning.phrases import how_to_adjust, nominal
from survar.studies.exports import STUDY_FILE, to_script
from survar.studies.study import Study
from survar.wording.formats import measure, percent
from survar.wording.methods import design_in_words, method_name
from survar.wording.truth import to_estimate
from survar_core.designs import TwoStage
from survar_core.verbs.settings import Settings

from . import advice as parts
from . import document
from .document import tag

_COMPLETE_FRAME = "The frame lists every unit of the population once."
_ONLY_SAMPLING = (
    "Only sampling error is allowed for: not errors of measurement, nor any bias from refusals."
)
_WITH_NONRESPONSE = "Only sampling error and the simulated nonresponse are allowed for: not errors of measurement, nor units that turn out to be ineligible."
_PLAN_AGAIN = f"""import survar as sv

# The study, as it was saved from the Plan page, must be in the same folder.
print(sv.open_study({STUDY_FILE!r}).table("plan").to_csv(index=False))
"""


def memo(study: Study, advice: Advice, sensitivity: pd.DataFrame | None) -> str:
    settings, row = Settings.make(**advice.options), advice.table.iloc[0]
    nouns = study.source.nouns
    roles = ("y", "x", "stratum", "cluster", "proxy")
    methods = [advice.design, *settings.points, advice.estimator, *settings.intervals]
    terms = {method_name(it): f"{it.advice} {it.citation}." for it in methods}
    source = study.source.sized_by(advice.size)
    script = to_script(
        study.replace(
            source=source,
            designs=(advice.design,),
            estimators=(advice.estimator,),
            settings=settings,
        )
    )
    if source.size is not None:  # its figures are for a frame that only Plan makes
        script = _PLAN_AGAIN
    is_opened = isinstance(advice.design, TwoStage) and "with certainty" in row.note
    counting = (
        f", counting the {nouns.row.many} of each {nouns.unit.one} selected with certainty"
        if is_opened
        else ""
    )
    found = (
        f"The interval covers the true {settings.target} in {measure('coverage', row.coverage, row.coverage_mcse)} of samples; "
        f"{percent(row.share_too_low)} of the intervals lie below it and {percent(row.share_too_high)} above it. "
        f"The standard error has {row.degrees_of_freedom:,.0f} degrees of freedom{counting}. {parts.evidence(advice, settings.seed)}"
    )
    allowed_for = _ONLY_SAMPLING if settings.response is None else _WITH_NONRESPONSE
    body = [
        tag("h1", f"Design memo: {source.title}"),
        f"<p>{tag('strong', advice.lead)}</p>",
        tag("p", advice.sentence.removeprefix(advice.lead).strip()),
        tag("h2", "The frame"),
        document.frame(source, roles),
        tag("h2", "The target"),
        tag("p", _target(study)),
        document.table(parts.variables(study, advice)),
        tag("h2", "The choice"),
        tag(
            "p",
            f"The design is {design_in_words(advice.design.label)}. {row.note} {_contacts(study, advice)}".strip(),
        ),
        "" if advice.strata is None else document.table(parts.strata(study, advice)),
        document.definitions(terms),
        tag("h2", "The evidence"),
        tag("p", found),
        document.chart(parts.chart(study, advice)),
        document.table(parts.candidates(study, advice)),
        tag("h2", "The assumptions"),
        document.bullets([parts.reliance(study), *advice.notes, _COMPLETE_FRAME, allowed_for]),
    ]
    if sensitivity is not None:
        sentence, rows = parts.sensitivity(study, advice, sensitivity)
        body += [tag("p", f"{sentence} These figures are by formula."), document.table(rows)]
    body += [
        tag("h2", "To check it"),
        tag("p", f"With SurVar {sv.__version__}:"),
        tag("pre", script),
    ]
    return document.page("Design memo", body)


def _contacts(study: Study, advice: Advice) -> str:
    row, settings = study.source.nouns.row, Settings.make(**advice.options)
    if settings.response is None:
        is_short = study.precision.response_rate < 100 and study.settings.response is None
        return f"Expect to contact {row.counted(advice.contacts)}." * is_short
    return (
        f"Contact about {row.counted(advice.contacts)}, of which about {advice.respondents:,.0f} are expected to answer. "
        "Record for each whether it answered, refused, was not reached or is ineligible. "
        f"Then make up for the nonresponse by {how_to_adjust(settings.points[0], study.source.sized_by(advice.size).frame)}."
    )


def _target(study: Study) -> str:
    goal, (row, unit) = study.precision, study.source.nouns
    aim = to_estimate(study.source, study.settings)
    covering = f"whose interval reaches its {nominal(study.settings.level)}"
    if goal.kind == "n":
        return f"{aim} The plan is for the most precise survey of {unit.counted(goal.value)} {covering}."
    cost = (
        f"the column “{goal.cost}”"
        if goal.cost
        else f"the number of {row.many} {'contacted' if parts.has_nonresponse(study) else 'surveyed'}"
    )
    if study.population.cluster is not None:
        cost = f"{goal.cluster_cost:,g} per {unit.one} plus {cost if goal.cost else f'{goal.row_cost:,g} per {row.one}'}"
    what = f"the cheapest survey {covering}, with the precision below"
    if goal.kind == "budget":
        what = f"the most precise survey {covering}, within a budget of {goal.value:,g}"
    return f"{aim} The plan is for {what}. The cost is {cost}."
