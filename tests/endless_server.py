"""The dashboard with a comparison that never ends and is never refused, on any machine."""

import math
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from streamlit.web import cli  # noqa: E402

from pages.ui import results, running  # noqa: E402
from survar_core.work import each  # noqa: E402


def endless(*arguments, once=results.run_designs):
    for _ in each(lambda _: once(*arguments), range(10**12)):
        pass


results.run_designs = endless
running.ASK_SECONDS = running.MOST_SECONDS = math.inf
cli.main(["run", "app.py", "--server.address", "localhost", *sys.argv[1:]])
