"""The map that lives in the browser, with its sliders. It reports clicks, and never waits for them."""

import json
from pathlib import Path
from typing import Any

import streamlit as st

_HERE = Path(__file__).with_suffix("")
_PARTS = ("map_layout.js", "map_drawing.js", "map_aside.js", "live_map.js")
_SCRIPT = "".join(_HERE.with_name(it).read_text("utf-8") for it in _PARTS)
_HTML, _CSS = (_HERE.with_suffix(it).read_text("utf-8") for it in (".html", ".css"))


def heard() -> dict[str, Any]:
    """What the visitor has just done: any of `cell`, `n`, and the slider's `rho` or `rate`."""
    return st.session_state.pop("map heard", None) or {}


def fixed(scene: dict[str, Any]) -> str:
    """Returns the large part of a scene as text, which is quick to keep and to send."""
    return json.dumps(scene, allow_nan=False)


def show(slider: str, scene: str, changing: dict[str, Any]) -> None:
    """`scene` is from `fixed`, and `changing` has the rest."""
    key = f"live-map-{slider}"  # so that the other map starts afresh

    def hear() -> None:
        st.session_state["map heard"] = st.session_state[key].get("said")

    st.components.v2.component("live_map", html=_HTML, css=_CSS, js=_SCRIPT)(
        key=key, data=changing | {"fixed": scene}, on_said_change=hear
    )
