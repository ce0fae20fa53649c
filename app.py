"""SurVar's pages, and the frame around each."""
# ruff: noqa: E402

import streamlit as st

from pages.session import cold_start

top = st.container()  # keeps the page in one place whether or not there are notices
starting = cold_start.announce(top)  # before the imports, which take seconds on a fresh server

from pages.controls import notices, relevance, sidebar, upload
from pages.session import keeping, screen, server, sharpening, state
from survar import InputError
from survar.wording.formats import plain

# An emoji, because a Material icon here would be fetched from Google.
st.set_page_config(page_icon="🎯", layout="wide", initial_sidebar_state=345)

overview = st.Page(
    "pages/explore/overview.py", title="SurVar", icon=":material/home:", default=True
)
#: Each step of the path, with the question that it answers.
STEPS = {
    "explore/population": ("Population", "Which units?"),
    "explore/design": ("Design", "How will they be drawn?"),
    "explore/compare": ("Compare", "Which interval can be trusted here?"),
    "explore/space": ("Map", "And on populations like this one?"),
    "field/plan": ("Plan", "What is the cheapest survey that will do?"),
    "field/draw": ("Draw", "Which units do I visit?"),
    "field/estimate": ("Estimate", "What did the survey find?"),
}
path = [
    st.Page(f"pages/{file}.py", title=f"{number} {title}")
    for number, (file, (title, _)) in enumerate(STEPS.items(), 1)
]
sweep = st.Page("pages/explore/sweep.py", title="Sweep")
lessons = st.Page("pages/learn/lessons.py", title="Lessons", icon=":material/school:")
more = [
    sweep,
    st.Page("pages/learn/papers.py", title="Papers"),
    st.Page("pages/learn/methods.py", title="Methods"),
    st.Page("pages/learn/teachers.py", title="For teachers"),
]
page = st.navigation({"": [overview, *path, lessons], "More": more}, position="top")


def show() -> None:
    with top:
        state.begin()
        above = st.container()
    if page.url_path != "space":
        sharpening.drop()
    controls = sidebar.show(page.url_path)
    link_place = sidebar.show_saving() if page in [*path, sweep] else None
    with above:
        keeping.keep("before")
        screen.measure()
        keeping.warn_if_at_risk()
        if page in [*path[1:-2], sweep]:  # their results rest on the population's values
            upload.code_notice(state.study().source.original.notes)
        if page in [*path[1:-1], sweep] and not relevance.is_without_a_frame(page.url_path):
            notices.show(state.study())
    state.write_link(page.url_path)
    try:
        page.run()
    except InputError as problem:
        st.error(plain(problem), icon=":material/error:")
    if controls != relevance.controls_on(page.url_path, state.study()):
        st.rerun()  # a choice has changed which of the sidebar's controls act on the page
    if page in [*path[:-1], sweep] and not relevance.is_without_a_frame(page.url_path):
        following = path.index(page) + 1 if page in path else list(STEPS).index("field/plan")
        title, question = list(STEPS.values())[following]
        st.page_link(
            path[following], label=f"**Next: {title}.** {question}", icon=":material/arrow_forward:"
        )
    state.write_link(page.url_path)  # again, because the page may have changed the study
    keeping.keep("after")
    if link_place is not None:
        sidebar.show_link(link_place)


starting.empty()
with server.PAGES.turn():
    show()
server.WORKERS.started()  # so that they are ready by the first surface
server.TIDYING.if_due()
