"""Choosing what to estimate from a real sample, and by which methods, around its results."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from pages.results import declaration, display, estimates, weights
from pages.session import state
from pages.session.running import remembered
from survar import InputError
from survar.fieldwork import answers
from survar.fieldwork.diagnostics import diagnostics, unadjusted_results
from survar.fieldwork.real_sample import RealSample
from survar.fieldwork.reporting import ALL, results
from survar.fieldwork.tabulation import MEAN_OR_SHARE, Tabulation
from survar.fieldwork.weighting import Weighting
from survar.wording.estimates import estimated, leading_row
from survar.wording.formats import plain
from survar.wording.menus import ESTIMATORS
from survar.wording.weighting import on_before
from survar_core.common.errors import some
from survar_core.engine.targets import QUANTILES
from survar_core.variance import Estimator
from survar_core.verbs.estimate_notes import BELOW_ZERO, OUT_OF_RANGE
from survar_core.verbs.settings import INTERVALS

from . import estimators, weighting, widgets

_TARGETS = {
    "Mean or proportion": MEAN_OR_SHARE,
    "Total": ("total",),
    "Median": ("median",),
    "Another quantile": ("quantile",),
    "Ratio": ("ratio",),
}


def estimate_from(sample: RealSample, keep: Callable[[Any], object], prefix: str) -> None:
    """`keep` stores the sample when its choices change. `prefix` tells its widgets apart."""
    box_key = f"{prefix} weights"

    def ask(asked: Tabulation) -> None:
        """From outside the widgets, which then start again."""
        keep(sample.replace(tabulation=asked))
        state.refresh_widgets()
        st.rerun()

    def reweight(chosen: Weighting) -> None:
        keep(sample.replace(weighting=chosen))
        st.session_state[f"{box_key} wanted"] = True
        state.refresh_widgets()
        st.rerun()

    if st.session_state.pop(f"{box_key} wanted", False):
        st.session_state[box_key] = True
    headline, box = (
        st.container(),
        st.expander("Nonresponse and weights", key=box_key, on_change="rerun"),
    )
    choices, shown = st.container(), st.container()
    with choices:
        asked = _what(sample, prefix)
    with st.expander("Answers that mean “no answer”, and numbers that are codes"):
        asked = _reading(sample.replace(tabulation=asked), prefix)
    with st.expander("Methods"):
        asked = _methods(sample, asked, prefix)
    if asked != sample.tabulation:
        keep(sample := sample.replace(tabulation=asked))
    if not sample.chosen or (asked.uses("denominator") and asked.denominator is None):
        wanted = "the ratio's denominator" if sample.chosen else "the variables to estimate"
        display.finding(f"Choose {wanted}.", sample.description(), headline)
        box.caption(f"First choose {wanted}.")
        return
    try:
        if box.open:
            tabs = box.tabs(["Diagnostics", "Adjustments", "Outcomes"], key=f"{box_key} tab")
            with tabs[2]:
                chosen = weighting.outcomes(sample, prefix)
            with tabs[1]:
                chosen = weighting.adjustments(_with(sample, chosen), prefix, reweight)
            if chosen != sample.weighting:
                keep(sample := _with(sample, chosen))
        with shown:
            found = _results(sample)
    except InputError as problem:  # the controls may correct it
        shown.error(plain(problem), icon=":material/error:")
        return
    if found is None:
        return
    standing, used, table, before = found
    with headline:
        estimates.headline(used, table)
        weights.headline(sample, standing, before, reweight)
        _point_out_suspects(sample, ask)
        _offer_a_sound_estimator(used, table, ask)
        _offer_hajeks_estimator(sample.tabulation, table, ask)
        _warn_of_a_limit_below_zero(table)
        _offer_a_better_interval(sample.tabulation, table, ask)
    if (between := _between(table, asked, prefix, choices)) != asked.between:
        keep(sample.replace(tabulation=asked.replace(between=between)))
        st.rerun()
    with shown:
        estimates.show(used, table)
    if box.open:
        with tabs[0]:
            if checks := remembered("the diagnostics", diagnostics, used, state.study().settings):
                weights.show(used, table, checks, sample.weighting, reweight)
    if table["estimate"].notna().any():
        estimates.other_methods(used, table)
        declaration.show(used)


def _with(sample: RealSample, chosen: Weighting) -> RealSample:
    """An unchanged sample keeps what it has computed."""
    return sample if chosen == sample.weighting else sample.replace(weighting=chosen)


def _results(sample: RealSample) -> tuple[weights.Standing, RealSample, pd.DataFrame, str] | None:
    """Returns how the weights stand, the sample whose estimates can be shown, those estimates, and a
    sentence on the estimate before any adjustment. None while some work waits for the visitor's word."""
    settings = state.study().settings
    if (standing := remembered("the weights", weights.standing, sample)) is None:
        return None
    used = _with(sample, standing.used)
    if (table := remembered("the estimates", results, used, settings, command="estimate")) is None:
        return None
    before = None
    if used.weighting.is_applied:
        before = remembered("the unadjusted estimates", unadjusted_results, used, settings)
    return standing, used, table, "" if before is None else on_before(table, before)


def _what(sample: RealSample, prefix: str) -> Tabulation:
    asked, names, chosen = sample.tabulation, sample.variable_names, sample.chosen
    left, right = st.columns([3, 2])
    # Until the visitor chooses, the variables follow the answers that come in.
    key = state.key(prefix, "variables", hash((*names, *([] if asked.variables else chosen))))
    picked = left.multiselect("Variables", names, chosen, key=key, select_all=False, wrap=True)
    if picked != chosen:
        asked = asked.replace(variables=tuple(picked))
    after = widgets.edit(asked, prefix, ["domain"], sample.groupings, [right])
    asked = after if after.domain == asked.domain else after.replace(between=())

    offered = [it for it in _TARGETS if sample.has_totals or it != "Total"]
    held = [it for it in offered if set(_TARGETS[it]) & set(asked.targets)]
    picked = left.pills(
        "Estimate the",
        offered,
        selection_mode="multi",
        default=held,
        wrap=True,
        key=state.key(prefix, "targets", sample.has_totals),
        help="A variable of text, or of 0 and 1, gives a proportion for each answer. Its total is the number in the population who would give that answer.",
    )
    if set(picked) != set(held):
        asked = asked.replace(
            targets=[it for name in picked for it in _TARGETS[name]] or MEAN_OR_SHARE
        )
    asked = widgets.edit(asked, prefix, ["quantile"], places=[right])
    if asked.uses("denominator"):
        asked = widgets.edit(asked, prefix, ["denominator"], sample.amounts, [right])
    return asked


def _between(table: pd.DataFrame, asked: Tabulation, prefix: str, place: Any) -> tuple[str, ...]:
    if asked.domain is None:
        return asked.between
    parts = table["domain"][table["is_difference"].eq(False)].astype(str)
    labels = [it for it in dict.fromkeys([*parts, *asked.between]) if it != ALL]
    picked = place.columns([3, 2])[0].multiselect(
        "Difference between two domains",
        labels,
        asked.between,
        max_selections=2,
        placeholder="Choose two: the first minus the second",
        key=state.key(prefix, "between", asked.domain),
        select_all=False,
    )
    if len(picked) == 2 and set(QUANTILES) & set(asked.targets):
        place.caption("Woodruff's interval is for one quantile, so quantiles get no difference.")
    return tuple(picked)


def _reading(sample: RealSample, prefix: str) -> Tabulation:
    asked, names = sample.tabulation, sample.variable_names
    used = [it for it in dict.fromkeys([*sample.chosen, *asked.beside]) if it in names]
    places = st.columns(2)
    for position, name in enumerate(used):
        held = asked.no_answer_in(name)
        picked = places[position % 2].multiselect(
            plain(f"No answer in {name}"),
            list(dict.fromkeys([*held, *answers.short_list(sample.cells(name))])),
            held,
            placeholder="Choose answers, or type a code",
            accept_new_options=True,
            key=state.key(prefix, "no answer", name),
            select_all=False,
        )
        asked = asked.with_no_answer(name, picked)
    numbers = [it for it in sample.chosen if answers.holds_numbers(sample.cells(it))]
    return widgets.edit(asked, prefix, ["coded"], numbers)


def _methods(sample: RealSample, asked: Tabulation, prefix: str) -> Tabulation:
    places = st.columns(3)
    usual = sample.usual_estimator
    called = "the textbook formula" if sample.textbook_design(usual) else usual.label
    menu: dict[str, Estimator | None] = {f"Usual for this design: {called}": None}
    menu |= {name: it for name, it in ESTIMATORS.items() if sample.offers(it)}
    menu |= {asked.estimator.name: asked.estimator} if asked.estimator else {}
    name = places[0].selectbox(
        "Variance estimator",
        list(menu),
        list(menu.values()).index(asked.estimator),
        key=state.key(prefix, "estimator", called),
        help="The formula for the variance, whose square root is the standard error.",
    )
    if (estimator := menu[name]) is not None:
        columns = state.study().population.column_names if sample.has_frame else []
        estimator = estimators.options(name, estimator, columns, prefix)
    described = asked.parameters()["interval"]
    fitting = {
        key: title
        for key, title in described.options.items()
        if key == asked.interval or sample.offers_interval(key)
    }
    with places[1]:
        interval = widgets.widget(
            replace(described, options=fitting), asked.interval, state.key(prefix, "interval")
        )
    names = [
        "share_interval",
        "level",
        *["point"] * (sample.has_frame and not sample.weighting.is_applied),
    ]
    return widgets.edit(asked, prefix, names, places=[places[2], *places]).replace(
        estimator=estimator, interval=interval
    )


def _point_out_suspects(sample: RealSample, ask: Callable[[Tabulation], None]) -> None:
    asked = sample.tabulation
    for found in sample.suspects():
        variable = found[0].variable
        message, is_grave = plain(answers.on_suspects(found)), any(it.is_code for it in found)
        if is_grave:
            st.warning(message, icon=":material/warning:")
        row = st.container(horizontal=True, vertical_alignment="center")
        if not is_grave:
            row.caption(message, width="content")
        # One of several may be a real answer, such as the labelled end of a scale.
        offers = {"them all": found} if found[1:] else {}
        for what, offer in (offers | {it.shown: [it] for it in found[:6]}).items():
            if row.button(
                plain(f"Count {what} as no answer"), key=state.key("suspects", variable, what)
            ):
                values = [*asked.no_answer_in(variable), *(it.value for it in offer)]
                ask(asked.with_no_answer(variable, values))


def _offer_a_sound_estimator(
    sample: RealSample, table: pd.DataFrame, ask: Callable[[Tabulation], None]
) -> None:
    if (found := remembered("the checks", type(sample).doubts, sample)) is None or not found[0]:
        return
    (doubts, sound), chosen = found, sample.lead_estimator
    if table["se"].notna().any():
        st.warning(
            plain(
                f"The variance estimator “{chosen.label}” does not suit this design. {' '.join(doubts)}"
            ),
            icon=":material/warning:",
        )
    if sound != chosen and st.button(plain(f"Use {sound.label} instead"), help=sound.advice):
        ask(sample.tabulation.replace(estimator=None if sound == sample.usual_estimator else sound))


def _offer_hajeks_estimator(
    asked: Tabulation, table: pd.DataFrame, ask: Callable[[Tabulation], None]
) -> None:
    if len(
        names := table["variable"][table["note"].str.contains(OUT_OF_RANGE, regex=False)].unique()
    ):
        st.warning(
            plain(
                f"The estimated mean of {some(names)} is outside the range of the observed values, because the weights do not sum to the population size. Hájek's point estimator divides by the sum of the weights instead."
            ),
            icon=":material/warning:",
        )
        if st.button("Use Hájek's point estimator"):
            ask(asked.replace(point="hajek"))


def _warn_of_a_limit_below_zero(table: pd.DataFrame) -> None:
    """Only for the headline's estimate. The others have their notes under the table."""
    if (rows := estimated(table).dropna(subset="estimate")).empty:
        return
    if (lead := leading_row(rows)).target != "proportion" and BELOW_ZERO in lead.note:
        st.warning(
            f"{BELOW_ZERO} Treat the interval as rough, and see “What other methods give”, below.",
            icon=":material/warning:",
        )


def _offer_a_better_interval(
    asked: Tabulation, table: pd.DataFrame, ask: Callable[[Tabulation], None]
) -> None:
    """Where an interval visibly fails."""
    shares = table[(table["target"] == "proportion") & table["is_difference"].eq(False)]
    if ((shares["se"] >= 0) & ((shares["lower"] < 0) | (shares["upper"] > 1))).any():
        why, key, name = "The interval for a proportion runs past 0% or 100%.", "wilson", "Wilson's"
    elif table["is_skewed"].any():
        why, key, name = (
            "The answers are skewed, so a symmetric interval probably covers less than its nominal level.",
            "skew",
            "the skew-corrected",
        )
    else:
        return
    row = st.container(horizontal=True, vertical_alignment="center")
    row.caption(why, width="content")
    if row.button(f"Use {name} interval", help=INTERVALS[key].advice):
        ask(asked.replace(**{"share_interval" if key == "wilson" else "interval": key}))
