"""The source papers, recomputed beside their published values."""

import streamlit as st

from pages.learn.exhibits import PAPERS
from pages.results import display
from pages.session import state

display.title("Papers")
st.markdown(
    "SurVar implements four research papers on variance estimation, and the spatial methods of a fifth. This page recomputes their results, as a check "
    "on SurVar, and uses each paper's own terms. The Lessons explain the same ideas from the start."
)
row = st.columns([3, 5, 3], vertical_alignment="bottom")
with row[0]:
    paper = PAPERS[
        state.linked_choice(
            "Paper", "paper", {link: paper.authors for link, paper in PAPERS.items()}
        )
    ]
with row[1]:
    exhibit = state.linked_choice(
        "Result", "result", {link: title for link, (title, _) in paper.exhibits.items()}
    )
is_full = row[2].toggle(
    "The paper's full setting",
    help="Simulates more samples. This is slower, and has less Monte Carlo error.",
    key="full setting",
    persist_state="session",
)
paper.exhibits[exhibit][1](is_full)
st.caption(paper.reference)
