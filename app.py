"""SurVar's pages, and the frame around each."""

import streamlit as st

from pages.controls import sidebar
from pages.session import cold_start, keeping, server, sharpening, state
from pages.wording.formats import plain
from survar_core import InputError

# An emoji, because a Material icon here would be fetched from Google.
st.set_page_config(page_icon="🎯", layout="wide", initial_sidebar_state=345)

overview = st.Page(
    "pages/explore/overview.py", title="SurVar", icon=":material/home:", default=True
)
explore = [
    st.Page("pages/explore/population.py", title="Population", icon=":material/scatter_plot:"),
    st.Page("pages/explore/design.py", title="Design", icon=":material/casino:"),
    st.Page("pages/explore/compare.py", title="Compare", icon=":material/leaderboard:"),
    st.Page("pages/explore/space.py", title="Population space", icon=":material/map:"),
    st.Page("pages/explore/sweep.py", title="Sweep", icon=":material/show_chart:"),
]
field = [
    st.Page("pages/field/plan.py", title="Plan", icon=":material/target:"),
    st.Page("pages/field/draw.py", title="Draw and estimate", icon=":material/checklist:"),
]
learn = [
    st.Page("pages/learn/lessons.py", title="Lessons", icon=":material/school:"),
    st.Page("pages/learn/papers.py", title="Papers", icon=":material/article:"),
    st.Page("pages/learn/methods.py", title="Methods", icon=":material/function:"),
]
page = st.navigation(
    {"": [overview], "Explore": explore, "Field": field, "Learn": learn}, position="top"
)

with st.container():  # keeps the page in one place whether or not these show anything
    if page is not overview:
        cold_start.close_false_alarm()
    state.begin()
    notices = st.container()
if page.url_path != "space":
    sharpening.drop()
link_place = sidebar.show(has_targets=page is not field[1]) if page in explore + field else None
with notices:
    keeping.keep("before")
    keeping.warn_if_at_risk()
state.write_link(page.url_path)
try:
    page.run()
except InputError as problem:
    st.error(plain(problem), icon=":material/error:")
state.write_link(page.url_path)  # again, because the page may have changed the study
keeping.keep("after")
if link_place is not None:
    sidebar.show_link(link_place)
server.WORKERS.started()  # so that they are ready by the first surface
server.TIDYING.if_due()
