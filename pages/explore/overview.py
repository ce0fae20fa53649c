"""What SurVar is for, in one picture, and the ways in."""

import streamlit as st

from pages.controls.presets import WAYS_IN
from pages.results import computed, display
from pages.session import state
from survar.charts.distributions import before_and_after
from survar.studies.study import OPENING
from survar.wording.formats import plain
from survar_core.designs import SRS

EXAMPLE = OPENING.replace(
    designs=(SRS(16),), settings=OPENING.settings.replace(interval=("normal", "calibrated"))
)

st.title("Which interval can you trust on a population like yours?", anchor=False)
picture, ways = st.columns([3, 2], gap="large")
with picture:
    if found := computed.comparison(EXAMPLE):
        table, (run,) = found
        before, after = (round(100 * (1 - it)) for it in table["coverage"])
        display.finding(
            f"A 95% confidence interval should miss 5 times in 100. Here the usual one misses {before}.",
            f"Each line is one survey's interval for a state's total of infant deaths. A better method misses {after} times in 100.",
        )
        display.kept_chart(
            (EXAMPLE,),
            lambda: before_and_after(run),
            "A hundred surveys, under each of two intervals",
        )
        row = st.container(horizontal=True, vertical_alignment="center")
        if row.button("Why do they miss?", type="primary"):
            st.switch_page("pages/learn/lessons.py", query_params={"lesson": "skew"})
        row.page_link(
            "pages/learn/lessons.py",
            label="Or take the course from the start",
            query_params={"lesson": "coverage"},
        )
        st.caption(
            "Each survey is a simple random sample of 16 of North Carolina's 100 counties, and estimates its sudden infant deaths in 1979–84. "
            "The normal interval is the estimate ± 1.96 standard errors. The proxy-calibrated interval replaces 1.96 with limits found by simulation on a proxy, "
            "the counts of five years before. The hundred lines stand for 5,000 simulated surveys."
        )
with ways:
    st.markdown("#### What do you want to know?", anchors=False)
    for way in WAYS_IN:
        box = st.container(gap="xxsmall")
        if box.button(f"**{way.question}**", width="stretch", wrap=True):
            st.session_state.update(way.wishes)
            state.open_on(way.page, way.study or state.study())
        box.caption(way.about, text_alignment="center")
    if (study := state.study()) != OPENING:
        st.caption(
            plain(
                f"Your study is of {study.source.title}. The sidebar can always take you back to it."
            )
        )
