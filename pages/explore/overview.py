"""What SurVar is for, one live finding, and the ways in."""

import streamlit as st

from pages.charts.comparison import scorecard
from pages.results import computed, display, findings
from pages.session import state
from pages.wording.formats import plain
from survar_core.designs import RandomSystematicPPS
from survar_core.populations import GamNorm
from survar_core.studies import Generated, Source, Study

st.title("Which interval can you trust on a population like yours?", anchor=False)
st.markdown(
    "A 95% interval is only as good as the variance estimate behind it. SurVar samples a known "
    "population thousands of times, and shows which designs and estimators keep the promise."
)

with st.container(border=True):
    result, (left, right) = st.container(), st.columns([3, 1], vertical_alignment="bottom")
    rho = left.select_slider(
        "Correlation between a unit's size and its value",
        [0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99],
        0.95,
    )
    example = Study(
        Source(Generated(GamNorm(100, rho)), x_mean=7, y_mean=7), (RandomSystematicPPS(16),)
    )
    if right.button("Open this in Compare", width="stretch"):
        state.open_on("pages/explore/compare.py", example)
    with result:
        if found := computed.comparison(example):
            table = found[0]
            display.finding(*findings.comparison(table, 0.95))
            display.chart(
                scorecard(table, 0.95, ["coverage", "share_negative"]),
                "Coverage and share of negative estimates for four estimators",
            )
            st.caption(
                f"16 of 100 units, drawn with probability proportional to size (PPS). {findings.provenance(table)} Whiskers are two Monte Carlo errors."
            )

WAYS_IN = [
    (
        "pages/learn/lessons.py",
        "Learn the idea",
        "Seven short lessons, each with one question and a live picture.",
    ),
    (
        "pages/explore/compare.py",
        "Compare methods",
        "Designs and estimators side by side, on an example or your data.",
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
