"""The offer to fix an interval that falls short, in one click."""

import pandas as pd
import streamlit as st

from pages.session import state
from pages.session.running import remembered
from survar.findings.diagnose import Cure, causes, find_cure
from survar.findings.nonresponse import is_not_at_random, is_substitution, under_nonresponse
from survar.findings.standing import Standing, standing
from survar.findings.summaries import behind_row
from survar.reading.sources import Source
from survar.studies.study import Study
from survar.wording.formats import percent, plain
from survar.wording.methods import (
    briefly,
    design_in_words,
    in_a_sentence,
    listed,
    phrase,
    point_name,
    with_article,
)
from survar_core.designs import Design
from survar_core.variance import Estimator
from survar_core.verbs.run import Run
from survar_core.verbs.settings import Settings

from . import computed


def _search(
    source: Source,
    design: Design,
    estimator: Estimator,
    settings: Settings,
    cause: str,
    domain: object,
) -> list[Cure]:
    """A list, because None would not be remembered."""
    cure = find_cure(source.population, design, estimator, settings, cause, domain)
    return [cure] if cure else []


def design_in_view() -> str | None:
    """Returns the label of the design that was last fixed, until the study is next replaced."""
    return st.session_state.get(state.key("fixed design"))


def _in_need(study: Study, table: pd.DataFrame) -> Standing | None:
    """Returns the standing, if any design's intervals all fall short and a fix could help."""
    found = standing(table[~is_substitution(table)], study.settings.level)
    return found if found and found.failing_designs and not is_not_at_random(table) else None


def offer(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    """Offer a fix for a design whose intervals all fall short. `table` is that of `runs`."""
    (found,) = computed.about("the standing", study, table, lambda: [_in_need(study, table)])
    if found is None:
        return
    failing = found.failing_designs
    in_view = found.design_in_view(design_in_view())
    short = found.under(in_view if in_view in failing else failing[0]).nearest.iloc[0]
    where = f" under {design_in_words(short['design'])}" * (len(study.designs) > 1)
    run, place = behind_row(runs, short.name)
    design, estimator = run.design, run.estimators[place]
    point = next(it for it in study.settings.points if it.option == short["point"])
    point = short["point"] if short["point"] in study.settings.point else point
    settings = study.settings.replace(point=[point], interval=short["interval"])
    cause = causes(short, settings.level)[0]
    if is_one_of_several := under_nonresponse(table) and table["point"].nunique() > 1:
        short = briefly(table).loc[short.name]
        where = f" of {phrase(short, ['point'])}{where}"
    arguments = (study.source, design, estimator, settings, cause, run.rows[0].get("domain"))
    if (cures := remembered("the search for a fix", _search, *arguments)) is None:
        return
    if not cures and cause == "nonresponse":
        message = f"SurVar tried the usual adjustments for this frame, and none fixes the coverage{where}."
        st.caption(plain(message))
        return
    if not cures:
        advice = (
            "A quantile needs enough sampled units on both sides of it, and few tied values."
            if settings.is_quantile
            else "Where a few units dominate the total, put them in a stratum and select them all."
        )
        message = f"SurVar tried other intervals, variance estimators, designs and sample sizes, and none fixes the coverage{where}. {advice}"
        st.caption(plain(message))
        return
    cure = cures[0]
    if cure.design == design and study.with_cure(design, cure) == study:
        return  # the study has that fix already, and the finding says why it is not advised
    is_at_hand = cure.design != design and cure.design in study.designs and len(found.good)
    if is_at_hand or study.with_cure(design, cure) == study:
        message = f"No other interval fixes the coverage{where}, but {design_in_words(cure.design.label)} does."
        st.caption(plain(message))
        return
    row = st.container(horizontal=True, vertical_alignment="center")
    # Named, or a better interval for an adjusted estimate would seem to be a fix for the bias.
    whose = f", for {phrase(short, ['point'])}" * (is_one_of_several and cure.point is None)
    label = plain(f"Fix it: {_changes(cure, design, estimator, short['interval'])}{whose}")
    if row.button(label, type="primary", icon=":material/healing:", wrap=True):
        state.open_study(study.with_cure(design, cure))
        is_replaced = design not in state.study().designs
        st.session_state[state.key("fixed design")] = (
            cure.design.label if is_replaced else short["design"]
        )
        if "domain" in short:
            state.link_domain(short["domain"])
        st.rerun()
    before, after = percent(short["coverage"]), percent(cure.coverage)
    row.caption(plain(f"That raises the {before} coverage{where} to {after}, on this population."))


def _changes(cure: Cure, design: Design, estimator: Estimator, interval: str) -> str:
    """Returns such words as "raise n to 60, with the Wilson interval"."""
    changes = []
    if cure.point is not None:
        changes.append(f"add {with_article(point_name(cure.point, True))}")
    elif cure.design.name != design.name:
        changes.append(f"add {design_in_words(cure.design.label)}")
    elif cure.design != design:
        changes.append(f"raise n to {cure.design.size:,}")
    added = [in_a_sentence("estimator", cure.estimator.label)] * (cure.estimator != estimator)
    added += [in_a_sentence("interval", cure.interval)] * (cure.interval != interval)
    if added:
        changes.append(f"{'with' if changes else 'add'} {listed(added)}")
    return ", ".join(changes)
