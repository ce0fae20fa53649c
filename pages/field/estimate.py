"""Estimates from the drawn sample, or from one that comes with weights."""

import streamlit as st

from pages.controls import observed_values, weighted_sample
from pages.results import display
from pages.session import state
from survar.studies.study import Study

DRAWN, WEIGHTED = "The sample drawn here", "A sample with no frame"


def drawn(study: Study) -> None:
    if study.fieldwork is None:
        st.info(f"First keep a sample on the Draw page. For one from elsewhere, see “{WEIGHTED}”.")
        st.page_link("pages/field/draw.py", label="Draw a sample", icon=":material/casino:")
    else:
        display.other_frame_notice(study)
        observed_values.enter_and_estimate(study, study.fieldwork)


display.title("Estimate")
study = state.study()
# A drawn sample can also arrive later, from a file or from the browser's keeping.
had_drawn, st.session_state.has_drawn = st.session_state.get("has_drawn"), bool(study.fieldwork)
if st.session_state.pop("has a sample", False):
    st.session_state["estimate view"] = WEIGHTED
elif study.fieldwork and not had_drawn:
    st.session_state["estimate view"] = DRAWN
st.session_state.setdefault("estimate view", DRAWN if study.fieldwork else WEIGHTED)
display.open_tab({DRAWN: drawn, WEIGHTED: weighted_sample.without_a_frame}, "estimate view", study)
