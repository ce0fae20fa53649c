"""Estimates from the drawn sample, or from one that comes with weights."""

import streamlit as st

from pages.controls import observed_values, weighted_sample
from pages.results import display
from pages.session import state
from survar_core.studies import Study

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
is_brought = st.session_state.pop("has a sample", False) or study.fieldwork is None
st.session_state.setdefault("estimate view", WEIGHTED if is_brought else DRAWN)
display.open_tab({DRAWN: drawn, WEIGHTED: weighted_sample.without_a_frame}, "estimate view", study)
