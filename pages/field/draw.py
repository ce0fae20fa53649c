"""Draw one real sample, and replace its refusers or use its spare sites."""

import secrets
from typing import Any

import pandas as pd
import streamlit as st

from pages.controls import spare_sites, widgets
from pages.results import display
from pages.session import keeping, state
from pages.session.running import kept, remembered
from survar import InputError
from survar.charts.places import sites
from survar.fieldwork.field_lists import HEADINGS, headings_in, waypoints
from survar.fieldwork.observed_sample import Fieldwork
from survar.fieldwork.spare_sites import can_have_spares
from survar.reading.sources import Source
from survar.studies.exports import to_xlsx
from survar.studies.study import Study
from survar.wording.formats import number, percent, plain
from survar.wording.methods import capitalised, design_in_words
from survar_core.common.errors import counted
from survar_core.designs import Design

_MOST_SPARES = 10_000
_ON_SPARES = (
    "When a site cannot be surveyed, go to the next spare site{}, in order and without skipping any. "
    "Every site that was tried stays in the sample: record on the Estimate page whether it refused, was not reached or is ineligible."
)


def takes_spares(source: Source, design: Design) -> int:
    """Returns the number of strata that can have spare sites."""

    def count() -> int:
        layout = design.first_stage.layout(source.frame)
        return len(layout.strata) * can_have_spares(layout)

    return kept("the strata with spare sites", (source, design), count)


def field_lists(work: Fieldwork) -> list[pd.DataFrame]:
    """Returns the list of units to observe, then any list of clusters."""
    return [work.field_list(), *([work.cluster_list()] if work.has_takes else [])]


def lists_of(work: Fieldwork) -> list[pd.DataFrame] | None:
    return remembered("the weights", field_lists, work.before_observing())


def show_lists(work: Fieldwork, tables: list[pd.DataFrame]) -> None:
    (row, unit), own = work.nouns, headings_in(tables[0].columns) or HEADINGS
    stages = [f"Stage 1: the {unit.many}", f"Stage 2: the {row.many}"]
    is_first = work.has_takes and stages[0] == st.segmented_control(
        "Stage",
        stages,
        default=stages[0],
        required=True,
        format_func=plain,
        label_visibility="collapsed",
    )
    table, number_column = tables[int(is_first)], st.column_config.NumberColumn
    # These serve the file's way back, and tell the reader nothing new.
    hidden = [own.outcome, own.answer, own.seed, own.psu, own.pi_error, own.second_stage_pi]
    display.table(
        table.drop(columns=hidden, errors="ignore"),
        height=300 if len(table) > 7 else "auto",
        column_config={
            own.weight: number_column(format="%.2f"),
            own.pi: number_column(format="%.4f", help="The probability π of being in the sample."),
            own.first_stage_pi: number_column(format="%.4f"),
        },
    )
    if len(table) > 8:
        st.caption(f"The table has {len(table):,} rows; scroll to see them all.")
    if is_first:
        with st.expander(plain(f"If a new listing finds a different number of {row.many}")):
            st.markdown(
                plain(
                    f"Number the M {row.many} of the new list from 1. To choose m of them, round up (random start + j) × M / m "
                    f"for j = 0, 1, …, m − 1. Record M in a column “{HEADINGS.in_nouns(work.nouns).listed}” of the field list, so that the weights use it."
                )
            )
    if own.pi_error in (rows := tables[0]):
        error = (rows[own.pi_error] / rows[own.pi]).max()
        st.caption(
            f"The weights are corrected for the substitution, from {work.draws:,} simulated draws. The largest Monte Carlo error of a weight is {percent(error)}."
        )


def offer_downloads(work: Fieldwork, tables: list[pd.DataFrame]) -> None:
    row = st.container(horizontal=True)
    display.download("Field list as CSV", tables[0], "field-list", place=row)
    row.download_button(
        "Field list as xlsx",
        lambda: to_xlsx(tables[0]),
        "field-list.xlsx",
        on_click="ignore",
        icon=":material/download:",
    )
    if tables[1:]:
        display.download(plain(f"List of {work.nouns.unit.many}"), tables[1], "clusters", place=row)
    if (places := waypoints(work, tables[0])) is not None:
        for kind, contents in {"GeoJSON": places.geojson, "GPX": places.gpx}.items():
            looks: dict[str, Any] = {"on_click": "ignore", "icon": ":material/download:"}
            row.download_button(f"Sites as {kind}", contents, f"sites.{kind.lower()}", **looks)
    elif work.frame.points is not None:
        st.caption("GeoJSON and GPX files need longitude and latitude, which this frame lacks.")
    keeping.assurance(st, "save the sample")


def finding(work: Fieldwork, table: pd.DataFrame, is_kept: bool) -> tuple[str, str]:
    """Returns the sample's size, and then its design and weights."""
    row, unit = work.nouns
    weights = table[(headings_in(table.columns) or HEADINGS).weight].dropna()
    size = row.counted(len(weights))
    if work.has_clusters:
        size += f" in {unit.counted(len(set(work.sample)))}"
    least, most = number(weights.min()), number(weights.max())
    amount = most if least == most else f"between {least} and {most}"
    more = (
        f"{work.on_the_design()} "
        f"The sampling weight, which is the number of {row.many} that a sampled {row.one} represents, is {amount}."
    )
    if is_kept:
        return f"Your sample has {size}.", more
    return (
        f"A preview of this draw has {size}.",
        f"{more} Keep the sample to download its field list.",
    )


def offer_the_plan(study: Study, design: Design, place: Any) -> None:
    """For a visitor who has come from Plan by another way than its button."""
    source, advice = st.session_state.get("advised", (None, None))
    if source != study.source or not advice.table["trusted"][0]:
        return
    planned = study.with_advice(advice)
    if (advised := planned.designs[0].first) != design or planned.source != source:
        size = f", with “{advice.size}” as the size" * bool(planned.source.size)
        message = f"This is the sidebar's design. Plan advised another: {design_in_words(advised.label)}{size}."
        place.warning(plain(message), icon=":material/warning:")
        if place.button("Draw the advised sample", type="primary"):
            state.open_study(planned)
            st.rerun()


def design_to_start_on(study: Study) -> int:
    """Returns the place of the kept sample's design, unless Plan has since put another in front."""
    designs, (_, advice) = (
        [it.first for it in study.designs],
        st.session_state.get("advised", (None, None)),
    )
    is_advised = advice is not None and [it.name for it in designs[:1]] == [advice.design.name]
    if study.fieldwork is None or study.fieldwork.design not in designs:
        return 0
    is_new = is_advised and st.session_state.get("kept after") is not advice
    return 0 if is_new else designs.index(study.fieldwork.design)


def draw(study: Study) -> None:
    work, headline = study.fieldwork, st.container()
    has_another_size = work is not None and work.source.size != study.source.size
    start = design_to_start_on(study)
    is_outdated = (
        work is not None and bool(study.designs) and work.design != study.designs[start].first
    )
    is_outdated |= has_another_size
    controls = st.expander("Draw a different sample", is_outdated) if work else st.container()
    row = controls.columns([3, 2, 2], vertical_alignment="bottom")
    design = study.designs[widgets.pick_design(study.designs, "draw", start, row[0])].first
    with row[1]:
        seed = widgets.widget(
            Fieldwork.parameters()["seed"],
            # Fresh, so that nobody's sample is the one that everybody gets.
            st.session_state.setdefault(state.key("fresh seed"), secrets.randbelow(10**9)),
            state.key("draw seed"),
        )
    spares = ask_for_spares(study, design, controls)
    if work is None:
        offer_the_plan(study, design, headline)
    elif work.design != design or has_another_size:
        size = ", on another size variable" * has_another_size
        headline.info(
            plain(
                f"The sidebar now has {design_in_words(design.label)}{size}, but the sample below is the one that you kept. Replacing the sample also drops its answers; “Back to the study before” restores them."
            )
        )
    is_kept = row[2].button("Replace the sample" if work else "Keep this sample", type="primary")
    shown = work
    if is_kept or work is None:
        shown = remembered("the draw", Fieldwork.drawn, study.source, design, seed, spares)
    if shown is None:
        return
    if is_kept:
        st.session_state["kept after"] = st.session_state.get("advised", (None, None))[1]
        state.open_study(study.with_sample_kept(shown), remember=work is not None)
        st.rerun()
    if (tables := lists_of(shown)) is None:
        return
    display.finding(*finding(shown, tables[0], work is not None), headline)
    show_lists(shown, tables)
    if work:
        offer_downloads(work, tables)
    show_map(shown)


def ask_for_spares(study: Study, design: Design, place: Any) -> int:
    if not (strata := takes_spares(study.source, design)):
        return 0
    held = () if study.fieldwork is None else study.fieldwork.spares
    state.start_at(key := state.key("spare sites"), max(map(len, held), default=0))
    return place.columns([3, 2, 2])[0].number_input(
        "Spare sites in each stratum" if strata > 1 else "Spare sites",
        0,
        _MOST_SPARES,
        key=key,
        help="These replace sites that cannot be surveyed. They are drawn together with the sample, so they cannot be added later.",
    )


def show_map(work: Fieldwork) -> None:
    if (units := work.frame.units).points is not None:
        spares = units.positions(work.unused_spares)
        display.chart(sites(units, work.sampled, spares), "The sampled sites on the map")


def spares_used(work: Fieldwork) -> None:
    if not work.spares:
        display.finding(
            "This sample was drawn without spare sites.",
            "Spare sites keep a sample spread over the map, and are drawn together with it. Before the fieldwork, ask for some under “Draw a different sample”. "
            "After it, record on the Estimate page which sites gave no answer, and weight for the nonresponse there.",
        )
        return
    used, count = sum(work.spares_used), sum(map(len, work.spares))
    lead = f"The survey has used {used:,} of its {counted(count, 'spare site')}."
    display.finding(
        lead,
        f"{_ON_SPARES.format(' of its stratum' * (len(work.spares) > 1))} The weights follow the number used.",
    )
    spare_sites.edit_used(work, "draw")
    if (tables := lists_of(work)) is not None:
        spare = (headings_in(tables[0].columns) or HEADINGS).spare
        show_lists(work, [it.dropna(subset=spare) for it in tables])
        st.caption("The table has the spare sites alone, and the files have the whole list.")
        offer_downloads(work, tables)


def refusals(study: Study, work: Fieldwork) -> None:
    if not work.design.first_stage.can_substitute:
        raise InputError(
            "Substitutes need a design without replacement, and would spoil a cube sample's balance. Record the refusers on the Estimate page, which weights for nonresponse."
        )
    unit, count = work.nouns.unit, len(work.refusers)
    lead = f"{unit.counted(count)} {'has' if count == 1 else 'have'} refused and been replaced."
    display.finding(
        lead if work.rounds else f"No {unit.one} has refused yet.",
        " ".join(work.on_refusals())
        or f"Substitutes are drawn by the same design, from the {unit.many} not yet asked. If you would rather not replace refusers, record them on the Estimate page, which weights for nonresponse.",
    )
    row = st.columns([3, 1, 1], vertical_alignment="bottom")
    refusers = row[0].multiselect(
        plain(capitalised(f"{unit.many} that refused")),
        work.sample,
        key=state.key("refused", len(work.rounds)),
        select_all=False,
    )
    for warning in work.on_certain_refusers([*work.refusers, *refusers]):
        st.warning(plain(warning), icon=":material/warning:")
    if row[1].button("Draw substitutes", type="primary", disabled=not refusers, width="stretch"):
        state.update(fieldwork=work.substituted(refusers))
        st.rerun()
    if row[2].button("Undo a round", disabled=not work.rounds, width="stretch"):
        state.update(fieldwork=work.replace(rounds=work.rounds[:-1]))
        st.rerun()
    if work.rounds:
        work = widgets.edit(work, "fieldwork", ["draws"], places=st.columns(2))
        state.update(fieldwork=work)
        if (tables := lists_of(work)) is not None:
            show_lists(work, tables)
            offer_downloads(work, tables)


def refusals_of_the_sample(study: Study) -> None:
    if study.fieldwork is None:
        st.info("First keep a sample.")
    elif takes_spares(study.fieldwork.source, study.fieldwork.design):
        spares_used(study.fieldwork)
    else:
        refusals(study, study.fieldwork)


display.title("Draw")
study = state.study()
display.other_frame_notice(study)
if study.fieldwork is None:
    display.left_out_notice(study)
later = "Spare sites" if study.fieldwork and study.fieldwork.spares else "Refusals"
display.open_tab({"The sample": draw, later: refusals_of_the_sample}, "draw view", study)
