"""The map that lives in the browser, with its sliders. It reports clicks, and never waits for them."""

from pathlib import Path
from typing import Any

import streamlit as st

_HERE = Path(__file__).with_suffix("")
_DRAWING = Path(__file__).with_name("map_drawing.js")
_SCRIPT = _DRAWING.read_text("utf-8") + _HERE.with_suffix(".js").read_text("utf-8")
_HTML, _CSS = (_HERE.with_suffix(it).read_text("utf-8") for it in (".html", ".css"))
_KEY = "live-map"


def heard() -> dict[str, Any]:
    """What the visitor has just done: any of `cell`, `rho` and `n`."""
    return st.session_state.pop("map heard", None) or {}


def _hear() -> None:
    st.session_state["map heard"] = st.session_state[_KEY].get("said")


def show(scene: dict[str, Any]) -> None:
    st.components.v2.component("live_map", html=_HTML, css=_CSS, js=_SCRIPT)(
        key=_KEY, data=scene, on_said_change=_hear
    )
