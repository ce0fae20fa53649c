"""What the two maps share: the parts of their page, the slider for n, and the card of a cell."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import streamlit as st

from pages.controls import live_map
from pages.results import computed
from pages.session import sharpening, state
from survar.studies.response_surface import own_rate
from survar.studies.study import Study
from survar.wording.formats import plain
from survar_core.populations.reshaping import correlation

UNLABELLED: dict[str, Any] = {"label_visibility": "collapsed"}
STYLE = """<style>
[data-testid='stMainBlockContainer'] { padding-inline: 1.5rem }
[data-testid='stMainBlockContainer'] > div > [data-testid='stVerticalBlock'],
[data-testid='stMainBlockContainer'] > [data-testid='stVerticalBlock'] { gap: 0.5rem }
.st-key-map-top { row-gap: 0 }
.st-key-map-top > div:not(:first-child) { margin-top: 1rem }
.st-key-map-top > div:nth-child(3) { min-width: 14rem }
.st-key-map-finding :is(h4, p) { padding: 0; margin: 0 }
.st-key-map-finding { padding-bottom: 0.9rem; gap: 1rem }
.st-key-map-controls > div:not(:last-child) { flex: 1 1 9rem }
.st-key-map-controls > div:first-child { flex: 1.5 1 13rem }
.st-key-map-cell {
  position: fixed; right: 0.5rem; bottom: 0.5rem; z-index: 100; width: min(27rem, 100vw - 1rem);
  max-height: 60vh; overflow-y: auto; background: Canvas; box-shadow: 0 2px 16px #0005; gap: 0.5rem
}
</style>"""


class Places:
    """The page's containers, from the top down. A map fills them in the order of its work."""

    def __init__(self, progress: Any) -> None:
        self.progress = progress
        self.notices, self.headline = st.container(), st.container(key="map-finding")
        self.controls = st.container(horizontal=True, key="map-controls")
        self.menus = [self.controls.container() for _ in range(3)]
        self.more_menus, self.map, self.below = (st.container() for _ in range(3))
        self.footer = st.container(horizontal=True)


def follow_the_map(study: Study) -> None:
    """Take up what was done to the map's own sliders, or clicked on it."""
    heard = live_map.heard()
    if "cell" in heard:
        st.session_state[_cell_key()] = hash(study.source), tuple(heard["cell"])
    if heard.keys() & {"rho", "rate", "wantsStops"} and "cell" not in heard:
        st.session_state["slider touched"] = _whatever_the_stop(study)
    if "rho" in heard:
        is_own = abs(heard["rho"] - correlation(study.population.units)) < 1e-9
        state.update(surface=study.surface.replace(rho=None if is_own else heard["rho"]))
    if "rate" in heard:
        is_own = heard["rate"] == own_rate(study.settings)
        state.update(surface=study.surface.replace(rate=None if is_own else heard["rate"]))
    if "n" in heard:
        designs, shown = list(study.resized(heard["n"]).designs), study.surface_design
        designs[study.designs.index(shown)] = shown.resized(heard["n"])
        state.update(designs=tuple(designs))
        st.rerun()  # the sidebar was drawn with the size before


def _whatever_the_stop(study: Study) -> int:
    surface = study.surface.replace(rho=None, rate=None)
    return hash(repr(computed.only(study).replace(surface=surface)))


def wants_every_stop() -> bool:
    """The maps at the slider's other stops are made only once it has been touched, for this study."""
    touched = st.session_state.get("slider touched")
    return touched is not None and touched == _whatever_the_stop(state.study())


def _cell_key() -> str:
    return state.key("cell", state.study().map_kind)


def clicked() -> tuple[float, float] | None:
    """Returns the last cell that was clicked on this map of this population."""
    of, cell = st.session_state.get(_cell_key(), (None, None))
    return cell if of == hash(state.study().source) else None


def sizes(study: Study) -> list[int]:
    if (n := study.surface_design.size) is None:
        return []
    most = min(max(len(study.population.units) * 3 // 4, 2), max(500, n))
    usual = np.outer([1, 10, 100], [2, 3, 4, 6, 8, 10, 12, 16]).ravel().tolist()
    return sorted({n, *(it for it in [*usual, 25, 50, 250, 500] if it <= most)})


@contextmanager
def sharpened_after(steps: list[sharpening.Step], places: Places) -> Iterator[None]:
    try:
        yield
    finally:  # a view that cannot be shown must not strand the work
        with places.progress:
            sharpening.go_on(steps)


def card(lead: str, figures: list[str], caption: str, opened: Study) -> None:
    """A cell's result. It floats in a corner of the window, so that it needs no scrolling."""
    with st.container(border=True, key="map-cell"):
        lines = (f"- :small[{plain(it)}]".replace(" ± ", "\u00a0±\u00a0") for it in figures)
        st.markdown("\n".join([f"**{plain(lead)}**", *lines]))
        st.caption(plain(caption))
        row = st.container(horizontal=True)
        if row.button("Open it in Compare"):
            state.open_on("pages/explore/compare.py", opened)
        row.button("Close", on_click=st.session_state.pop, args=(_cell_key(), None))
