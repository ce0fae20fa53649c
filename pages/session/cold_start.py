"""What the first visitors to a fresh server see while Python loads SurVar.

Until `st.navigation` has run once, Streamlit takes any folder named `pages` for its older kind of
multipage app. It answers a deep link with a "Page not found" dialog, and then shows the right page.
"""

import traceback
from typing import Any

_HIDE_DIALOG = "<style>[data-testid='stDialog'] { visibility: hidden }</style>"
_CLOSE_DIALOG = """<script>
for (const delay of [0, 300, 1000, 3000]) setTimeout(() => {
  const dialog = document.querySelector('[role="dialog"]');
  if (dialog?.textContent.includes("Page not found")) dialog.querySelector("button").click();
}, delay);
</script>"""


def announce(place: Any) -> Any:
    """Say that SurVar is starting, if it is. Returns the message's place, to be emptied."""
    message = place.empty()
    if any(frame.f_code.co_name == "_mpa_v1" for frame, _ in traceback.walk_stack(None)):
        message.markdown("SurVar is starting. This takes a few seconds.")
        place.html(_HIDE_DIALOG + _CLOSE_DIALOG, unsafe_allow_javascript=True)
    return message
