"""The dashboard with a comparison that never ends and is never refused, on any machine."""

import math
import sys

from streamlit.web import cli

from pages.results import computed
from pages.session import running
from survar_core.common.work import each


def endless(*arguments, once=computed.runs_by_design):
    for _ in each(lambda _: once(*arguments), range(10**12)):
        pass


computed.runs_by_design = endless
running.ASK_SECONDS = running.MOST_SECONDS = math.inf
cli.main(["run", "app.py", "--server.address", "localhost", *sys.argv[1:]])
