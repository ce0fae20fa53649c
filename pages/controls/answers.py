"""Entering the answers of a drawn sample: typed, pasted or uploaded."""

import hashlib
from typing import Any

import streamlit as st

from pages.results import display
from pages.session import keeping, state
from survar import InputError
from survar.fieldwork.answers import as_text, count
from survar.fieldwork.observed_sample import Fieldwork
from survar.fieldwork.outcomes import OUTCOME
from survar.wording.estimand import true_value
from survar.wording.formats import plain

from . import answer_file, answer_sheet, households, spare_sites, tabulation

_UPLOAD = "returned for the sample"
_ON_OUTCOMES = (
    f"Under “{OUTCOME}”, type answered, refused, not reached or ineligible, or just a, r, n or i. "
    "Where it is blank, a unit with an answer counts as answered, and one with none as not reached."
)


def upload_purpose(work: Fieldwork) -> str:
    """An upload goes with one sample, and is not offered to the next."""
    drawn = repr((work.source, work.design, work.seed, work.spares))
    return f"{_UPLOAD} {hashlib.sha256(drawn.encode()).hexdigest()[:12]}"


def enter_and_estimate(work: Fieldwork) -> None:
    purpose = upload_purpose(work)
    for key in map(str, list(st.session_state)):
        if key.startswith(_UPLOAD) and not key.startswith(purpose):
            del st.session_state[key]
    result, (row, unit) = st.container(), work.nouns
    is_open = st.session_state.setdefault(state.key(purpose, "open"), not _is_complete(work))
    with st.expander("The answers", is_open):
        if work.spares:
            spare_sites.edit_used(work, "estimate")
        if not work.has_only_clusters and work.returned is None:
            _variables(work)
            answer_sheet.show(work)
            if OUTCOME in work.column_names:
                st.caption(_ON_OUTCOMES)
            _offer_the_frames_y(work)
        (households.from_file if work.has_takes else answer_file.from_file)(work, purpose)
    keeping.assurance(st, "save the answers")
    with result:
        if any(count(work.cells(it)) for it in work.variable_names):  # outcomes alone give none
            _mark_a_trial(work)
            tabulation.estimate_from(work, lambda it: state.update(fieldwork=it), "drawn")
        elif work.has_only_clusters:
            display.finding(
                f"Upload a file with a row for each {row.one}.",
                f"The file needs a column for the {unit.one}, and one for each question. The field list, filled in, will do.",
            )
        else:
            display.finding(
                f"Enter the answers of the {row.counted(len(work.row_ids))} in the sample.",
                "Type them, paste them or upload a file, with a column for each question. Answers can be numbers or text, and can be left blank.",
            )


def _is_complete(work: Fieldwork) -> bool:
    return (
        work.returned is not None or work.answer_count == len(work.answers) * len(work.row_ids) > 0
    )


def _change(work: Fieldwork, can_be_undone: bool = False) -> None:
    state.open_study(state.study().replace(fieldwork=work), remember=can_be_undone)


def _variables(work: Fieldwork) -> None:
    def attempt(change: Any, can_be_undone: bool = False) -> None:
        try:
            _change(change(state.study().fieldwork), can_be_undone)
        except InputError as problem:
            st.toast(plain(problem), icon=":material/error:")

    row, names = st.container(horizontal=True), [name for name, _ in work.answers]
    key = state.key("new variable")
    row.popover("Add a variable", icon=":material/add:").text_input(
        "Name of the variable",
        key=key,
        on_change=state.on_change(key, lambda name: attempt(lambda now: now.with_variable(name))),
    )
    if OUTCOME not in names:
        row.button(
            "Add a column of outcomes",
            icon=":material/how_to_reg:",
            help="To record who refused, was not reached or is ineligible.",
            on_click=attempt,
            args=(lambda now: now.with_variable(OUTCOME),),
        )
    if not names:
        return
    box = row.popover("Rename or remove", icon=":material/edit:")
    old = box.selectbox("Variable", names, key=state.key("variable to change"))
    new = state.key("new name", old)
    box.text_input(
        "New name",
        key=new,
        on_change=state.on_change(new, lambda name: attempt(lambda now: now.renamed(old, name))),
    )
    box.button(
        "Remove the variable and its answers",
        help="“Back to the study before”, in the sidebar, brings it back.",
        on_click=attempt,
        args=(lambda now: now.renamed(old, None), True),
    )


def _true_answers(work: Fieldwork) -> dict[str, str]:
    """The frame's own y for the sampled rows, if it has real values."""
    if (frame := work.frame).y is None or work.source.has_stand_in:
        return {}
    return dict(zip(frame.id_index[work.rows], as_text(frame.y[work.rows]), strict=True))


def _mark_a_trial(work: Fieldwork) -> None:
    given = dict(work.answers).get(work.frame.name("y"))
    if given and dict(given) == _true_answers(work):
        total, mean = (true_value("total", it) for it in (work.frame.y.sum(), work.frame.y.mean()))
        st.caption(
            f"These answers equal the frame's own values, whose true total is {total} and mean {mean}."
        )


def _offer_the_frames_y(work: Fieldwork) -> None:
    if work.answer_count or not (cells := _true_answers(work)):
        return
    if st.button(
        "Fill in the true answers",
        help="For a demonstration: the answers are copied from the frame.",
    ):
        _change(work.with_columns({work.frame.name("y"): cells}), can_be_undone=True)
        st.rerun()
