"""How far down its list of spare sites a crew has gone."""

import streamlit as st

from pages.session import state
from survar.fieldwork.observed_sample import Fieldwork
from survar.wording.formats import plain

_ACROSS = 4


def edit_used(work: Fieldwork, page: str) -> None:
    def use(stratum: int, count: int) -> None:
        if (now := state.study().fieldwork) is not None and now.spares == work.spares:
            used = (*now.spares_used[:stratum], count, *now.spares_used[stratum + 1 :])
            state.update(fieldwork=now.replace(spares_used=used))

    labels, places = work.spare_strata, st.columns(_ACROSS)
    for h, (label, spares) in enumerate(zip(labels, work.spares, strict=True)):
        key = state.key(page, "spares used", h)
        if st.session_state.get(key) != work.spares_used[h]:  # changed from elsewhere
            st.session_state.pop(key, None)
        state.start_at(key, work.spares_used[h])
        places[h % _ACROSS].number_input(
            "Spare sites used" if label is None else plain(f"Spare sites used in {label}"),
            0,
            len(spares),
            key=key,
            on_change=state.on_change(key, lambda count, h=h: use(h, count)),  # type: ignore[misc]
            help="Count every spare site that was tried, whether or not it gave an answer.",
        )
