"""Warnings that a page does not rest on the population that its visitor may think it does."""

import streamlit as st

from pages.session import state
from survar.studies.study import Study
from survar.wording.formats import plain


def show(study: Study) -> None:
    if (file := st.session_state.get("frame", {})).get("has failed"):
        message = f"{file['name']} has not been read yet, so this page uses {study.source.origin.title}. The Population page says what is wrong with the file."
        st.warning(plain(message), icon=":material/warning:")
    if study.source.is_moved_frame:
        _on_a_moved_population(study)


def _on_a_moved_population(study: Study) -> None:
    source, row = study.source, st.container(horizontal=True, vertical_alignment="center")
    message = f"This population is a point of the map: {source.origin.title}, with x and y standardised and shifted. Its values are not the real ones, so do not plan or draw a real survey on it."
    row.warning(plain(message), icon=":material/warning:")
    if row.button("Go back to the real values"):
        state.open_study(study.replace(source=source.replace(x_mean=None, y_mean=None, rho=None)))
        st.rerun()
