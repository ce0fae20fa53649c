"""SurVar's pages, and the frame around each."""

import streamlit as st

from pages.ui import sidebar, state
from pages.ui.text import plain
from survar_core import InputError

st.set_page_config(page_icon=":material/scatter_plot:", layout="wide", initial_sidebar_state=330)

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

state.begin()
uses_study = page in explore + field
sharing = sidebar.show() if uses_study else None
if uses_study:
    state.write_link()
try:
    page.run()
except InputError as problem:
    st.error(plain(problem), icon=":material/error:")
if sharing is not None:  # last, because the page may have changed the study
    state.write_link()
    sidebar.show_link(sharing)
