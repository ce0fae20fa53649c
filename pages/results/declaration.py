"""The observed sample, ready for R or Stata."""

import streamlit as st

from survar.fieldwork.declaring import SAMPLE_FILE, declared
from survar.fieldwork.observed_sample import Fieldwork
from survar.studies.study import Study
from survar.wording.formats import plain

from . import display


def show(work: Fieldwork, study: Study) -> None:
    box = st.expander("Take the sample to R or Stata", key="declaration", on_change="rerun")
    if not box.open:
        return
    lead = study.estimators[0]
    found = declared(work, lead, study.settings)
    display.download(
        "The sample, with its design", found.table, SAMPLE_FILE.removesuffix(".csv"), box
    )
    other = (
        ""
        if found.estimator == lead
        else f" Add that estimator in the sidebar to see the same figures here; {lead.label} may differ."
    )
    box.caption(
        plain(
            f"R's survey package. It gives the weighted estimate, with the standard error by {found.estimator.label}.{other}"
        )
    )
    box.code(found.r, language="r")
    box.caption("Stata. It gives the ultimate cluster (with-replacement) standard error.")
    box.code(found.stata, language="stata")
    if work.rounds:
        box.caption("The weights are for the units that do not refuse.")
