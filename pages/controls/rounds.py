"""Earlier rounds of y, and the columns that Plan tries as the size."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.session import state
from pages.session.running import kept
from survar import InputError
from survar.reading.rounds import rounds_of, series_in
from survar.reading.sources import Source
from survar.studies.goal import Precision
from survar.studies.study import Study
from survar.wording.formats import plain
from survar.wording.methods import listed

from . import widgets


def _quoted(names: list[str]) -> str:
    shown = names if len(names) <= 4 else [names[0], "…", *names[-2:]]
    return listed([it if it == "…" else f"“{it}”" for it in shown])


def _with_history(source: Source, history: tuple[str, ...]) -> Source:
    """Raises if the rounds cannot be used."""
    changed = source.replace(history=history, size=None)
    _ = changed.population
    return changed


def ask(study: Study) -> None:
    """Asks once whether columns that look like rounds of y are that."""
    source = study.source
    if source.is_reshaped:
        return
    frame = source.corrected
    y = None if frame.y is None else frame.name("y")
    series = kept(
        "the rounds", (source.origin,), lambda: [rounds_of(frame, y)] if y else series_in(frame)
    )
    if y and series[0][-1] != y:
        st.caption(
            plain(
                f"“{series[0][-1]}” looks like a later round than “{y}”. To plan the survey after it, make it y on the Population page."
            )
        )
    if source.history is not None or not series or series[0][0] == y:
        return
    box = st.container(border=True)
    text, row = box.empty(), box.container(horizontal=True, vertical_alignment="bottom")
    if y:
        history = series[0][: series[0].index(y)]
        looks = "looks like an earlier round" if len(history) == 1 else "look like earlier rounds"
        question = f"{_quoted(history)} {looks} of “{y}”. Is that so?"
    else:
        history = series[0]
        question = f"{_quoted(history)} look like rounds of one variable. Will the survey measure it again?"
        if series[1:]:
            history = row.selectbox("Rounds", series, format_func=", ".join, width=380)
            question = "Some columns look like rounds of one variable. Will the survey measure one of them again?"
    gain = "With earlier rounds, Plan can use the latest values as the size, and allow for change before the next survey."
    text.markdown(f"**{plain(question)}** {gain}")
    for label, answer in (("Yes, plan with these rounds", tuple(history)), ("No", ())):
        if row.button(label, type="primary" if answer else "secondary"):
            try:
                state.open_study(study.replace(source=_with_history(source, answer)))
            except InputError as problem:
                box.error(plain(problem), icon=":material/error:")
            else:
                st.rerun()


def edit_history(source: Source, errors: Any) -> Source:
    """`errors` is a place that stays in sight when the controls are folded away."""
    if source.is_reshaped or not (columns := source.corrected.amounts):
        return source
    described = replace(
        source.parameters()["history"],
        label="Earlier rounds of y, oldest first",
        help="Columns with the same variable at earlier surveys. On a frame without y, the last of them is the latest round.",
    )
    history = widgets.widget(described, source.history or (), state.key("history"), columns)
    try:
        return source if history == (source.history or ()) else _with_history(source, history)
    except InputError as problem:
        errors.error(
            plain(f"{problem} Until then, Plan keeps the rounds as they were."),
            icon=":material/error:",
        )
        return source


def edit_sizes(goal: Precision, study: Study) -> Precision:
    source = study.source
    if goal.only or source.is_reshaped or source.has_stand_in or not source.corrected.amounts:
        return goal
    rounds = source.rounds
    usual, settings = goal.replace(sizes=None), study.settings
    known_by = source.replace(size=None), usual, settings.response
    suggested = kept("the sizes", known_by, lambda: usual.sizes_in(source, settings))
    now = suggested if goal.sizes is None else goal.sizes
    others = [it for it in rounds.population.amounts if it not in rounds.rounds]
    key = state.key("sizes", *rounds.rounds, *suggested)  # new suggestions start the widget again
    chosen = widgets.widget(goal.parameters()["sizes"], now, key, others)
    return goal if chosen == now else goal.replace(sizes=chosen)
