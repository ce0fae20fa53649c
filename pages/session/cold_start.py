"""Works round a Streamlit fault that meets the first visitor to a fresh server.

Until `st.navigation` has run once, Streamlit takes any folder named `pages` for its older kind of
multipage app. It answers a deep link with a "Page not found" dialog, and then shows the right page.
"""

import traceback

import streamlit as st

_CLOSE_DIALOG = """<script>
for (const delay of [0, 300, 1000, 3000]) setTimeout(() => {
  const dialog = document.querySelector('[role="dialog"]');
  if (dialog?.innerText.includes("Page not found")) dialog.querySelector("button").click();
}, delay);
</script>"""


def close_false_alarm() -> None:
    if any(frame.name == "_mpa_v1" for frame in traceback.extract_stack()):
        st.html(_CLOSE_DIALOG, unsafe_allow_javascript=True)
