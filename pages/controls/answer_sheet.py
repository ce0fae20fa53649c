"""The table in which a sample's answers are typed or pasted.

The table only shows and edits. What is typed goes to `keeping` as drafts, which the browser stores
at once and the server applies on whichever page is open.
"""

from pathlib import Path

import streamlit as st

from pages.session import keeping
from pages.session.browser_script import browser_script
from pages.session.drafts import sample_digest
from survar.fieldwork.observed_sample import Fieldwork
from survar.wording.methods import capitalised

_SCRIPT = browser_script(Path(__file__).with_suffix(".js"))
_CSS = Path(__file__).with_suffix(".css").read_text("utf-8")
# Streamlit fades what a run has not yet redrawn, but typing goes on meanwhile.
_NEVER_FADED = "<style>.st-key-answer-sheet { opacity: 1 !important }</style>"


def show(work: Fieldwork) -> None:
    """Show a row for each sampled unit, and a column for each variable."""
    units, marks = work.row_ids, {}
    if work.spares:  # as in the field list, the spare sites come last
        numbers = {it: k for spares in work.spares for k, it in enumerate(spares, 1)}
        places = {it: k for k, it in enumerate(work.asked)}
        sites = work.frame.units.id_index[work.frame.unit_of_row[work.frame.positions(units)]]
        site = dict(zip(units, sites, strict=True))
        units = sorted(units, key=lambda it: places[site[it]])
        marks = {it: f" (spare {numbers[site[it]]})" for it in units if site[it] in numbers}
    columns = [dict(cells) for _, cells in work.answers]
    data = {
        "sample": sample_digest(work),
        "heard": keeping.heard(),
        "units": units,
        "marks": [marks.get(it, "") for it in units] if marks else [],
        "noun": capitalised(work.nouns.row.one),
        "variables": [name for name, _ in work.answers],
        "columns": [[column.get(unit, "") for unit in units] for column in columns],
        # As data, because the table has a shadow root of its own, which outlasts the component.
        "style": _CSS,
    }
    st.html(_NEVER_FADED)
    st.components.v2.component("answer_sheet", js=_SCRIPT, isolate_styles=False)(
        key="answer-sheet", data=data
    )
