"""How closely a stand-in y follows x: by a plain choice, by a number, or from a pilot."""

from typing import Any

import numpy as np
import streamlit as st

from pages.session import state
from survar import InputError, Population
from survar.reading.scatter import (
    SCATTER,
    USUAL_SCATTER,
    PilotEstimate,
    from_a_column,
    from_a_pilot,
)
from survar.reading.sources import Source
from survar.reading.table import read_table
from survar.wording.formats import plain

from . import widgets

_PLAIN_CHOICES = {
    "Very closely, as farm acreage follows the last census's (scatter 0.1)": 0.1,
    "Closely, as income follows population (scatter 0.2)": 0.2,
    "Roughly, as poverty follows population (scatter 0.4)": 0.4,
    "Loosely, as small farms follow all farms (scatter 1)": 1.0,
}
PILOT, NUMBER, CORRELATION = (
    "Estimate it from a pilot",
    "Type a scatter",
    "Type a correlation instead",
)
_PASTED = "Pasted values"


def edit(source: Source) -> Source:
    tag, x = source.origin.data_set, source.original.name("x")
    ways = [*_PLAIN_CHOICES, PILOT, NUMBER, CORRELATION]
    start = next((way for way, it in _PLAIN_CHOICES.items() if it == source.scatter), NUMBER)
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    way = left.selectbox(
        f"How closely will y follow “{plain(x)}”?",
        ways,
        ways.index(CORRELATION if source.scatter is None else start),
        key=state.key(tag, "stand-in"),
        persist_state="session",
        help=f"This frame has no y, so comparisons and plans use a stand-in: values simulated from your answer. {SCATTER.help.replace('The coefficient', 'The scatter is the coefficient')}",
    )
    if way == CORRELATION:
        return widgets.edit(
            widgets.changed(source, scatter=None), tag, ["stand_in_rho"], (), [right]
        )
    scatter = _PLAIN_CHOICES.get(way, source.scatter or USUAL_SCATTER)
    if way == NUMBER:
        with right:
            scatter = widgets.widget(SCATTER, scatter, state.key(tag, "scatter"))
    elif way == PILOT:
        scatter = _from_the_pilot(source, tag, right) or scatter
    try:
        changed = widgets.changed(source, scatter=scatter)
        _ = changed.population
    except InputError as problem:
        st.error(plain(problem), icon=":material/error:")
        return source
    return changed


def _from_the_pilot(source: Source, tag: str, place: Any) -> float | None:
    frame, (row, _) = source.corrected, source.nouns
    columns = [it for it in frame.amounts if np.isnan(frame.column(it)).mean() > 0.5]
    where = _PASTED
    if columns:
        options = [*columns, _PASTED]
        where = place.selectbox(
            "The pilot's values of y", options, key=state.key(tag, "pilot"), persist_state="session"
        )
    try:
        if where != _PASTED:
            found = from_a_column(frame, where)
        elif text := st.text_area(
            plain(
                f"A line for each {row.one} of the pilot: its “{frame.name('x')}”, and then its y"
            ),
            placeholder="1200\t310\n450\t95",
            key=state.key(tag, "pasted pilot"),
            persist_state="session",
        ).strip():
            found = _from_text(frame, text)
        else:
            st.caption(
                f"Until there is a pilot, the scatter stays {source.scatter or USUAL_SCATTER:g}."
            )
            return None
    except InputError as problem:
        st.error(plain(problem), icon=":material/error:")
        return None
    st.caption(
        plain(
            f"The pilot's {row.counted(found.units)} give a scatter of {found.scatter:.2g}, with an 80% interval of {found.low:.2g} to {found.high:.2g}. "
            "A small pilot tends to miss the rare large departures, so to be safe, choose “Type a scatter” and give the upper end."
        )
    )
    return float(np.clip(float(f"{found.scatter:.2g}"), SCATTER.low, SCATTER.high))


def _from_text(frame: Population, text: str) -> PilotEstimate:
    table = read_table(text.encode(), keep_totals=True)
    if len(table.names) != 2:
        raise InputError("Give two numbers on each line: the size, and then y.")
    try:
        x, y = map(table.numbers, table.names)
    except InputError as problem:
        raise InputError(
            "The pilot's lines must hold plain numbers, such as 1300 or 4.5, with no separator for thousands."
        ) from problem
    if (blank := np.isnan(x + y)).any():
        raise InputError(
            f"Line {table.rows[blank][0] + 1} of the pilot lacks one of its two numbers."
        )
    return from_a_pilot(frame, x, y)
