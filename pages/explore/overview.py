"""What SurVar is for, one live finding, and the ways in."""

import streamlit as st

from pages.charts.comparison import SIDES, scorecard
from pages.results import computed, display, findings
from pages.session import state
from pages.wording.formats import plain
from survar_core.designs import SRS
from survar_core.studies import OPENING

st.title("Which interval can you trust on a population like yours?", anchor=False)
st.markdown(
    "A 95% interval promises to hold the truth in 95 samples of 100. SurVar samples a known "
    "population thousands of times, and shows which designs, estimators and intervals keep the promise."
)

with st.container(border=True):
    result, (left, right) = st.container(), st.columns([3, 1], vertical_alignment="bottom")
    n = left.select_slider("Counties in the sample", [8, 12, 16, 24, 32, 50], 16)
    example = OPENING.replace(designs=(SRS(n),))
    if right.button("Open this in Compare", width="stretch"):
        state.open_on("pages/explore/compare.py", example)
    with result:
        if found := computed.comparison(example):
            table = found[0]
            display.finding(*findings.comparison(table, 0.95))
            display.chart(
                scorecard(table, 0.95, ["coverage", *SIDES]),
                "Coverage, and the misses on each side, for three intervals",
            )
            st.caption(
                f"The total of sudden infant deaths in North Carolina, from a simple random sample of {n} of its 100 counties. {findings.provenance(table)} Whiskers are two Monte Carlo errors."
            )

WAYS_IN = [
    (
        "pages/learn/lessons.py",
        "Learn the idea",
        "Ten short lessons, each with one question and a live picture.",
    ),
    (
        "pages/explore/compare.py",
        "Compare methods",
        "Designs, estimators and intervals side by side, on an example or your data.",
    ),
    (
        "pages/explore/space.py",
        "See the whole map",
        "Coverage and bias across every population of the same shape.",
    ),
    (
        "pages/explore/population.py",
        "Bring your frame",
        "Upload it, then plan a sample, draw it and estimate.",
    ),
]
for place, (page, label, message) in zip(st.columns(4, border=True), WAYS_IN, strict=True):
    place.page_link(page, label=f"**{label}**")
    place.caption(message)

study = state.study()
methods = "; ".join(method.label for method in (*study.designs, *study.estimators))
st.caption(plain(f"Your study: {study.source.title}. {methods}."))
