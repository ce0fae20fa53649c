import gc
import os
import threading

import plotly.graph_objects as go
import pytest
import streamlit as st
from playwright.sync_api import sync_playwright
from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import local_script_runner

from pages.results import display
from pages.session import running as long_work
from pages.session import sharpening
from survar_core.common.work import each
from tests.support.browser import CHROMIUM, FLAGS, Visitor, server


@pytest.fixture(scope="session", autouse=True)
def without_idle_work():
    """Spares each AppTest a scan of all the installed packages, and each run a poll every millisecond."""
    gc.freeze()  # the modules outlive every test
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(manifest_scanner, "scan_component_manifests", list)
        patch.setattr(
            local_script_runner, "require_widgets_deltas", lambda runner, _: runner.join()
        )
        yield


@pytest.fixture(scope="session")
def chromium():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    # A test's pages live too briefly to repay the optimising compilers.
    unoptimised = "--js-flags=--no-maglev --max-optimized-bytecode-size=0 --min-semi-space-size=32"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*FLAGS, unoptimised])


@pytest.fixture(scope="session")
def running():
    with server() as address_and_process:
        yield address_and_process


@pytest.fixture
def window(chromium):
    """Opens a browser window that shares nothing with the others."""
    contexts = []

    def open_window(address, **options):
        # Streamlit's animations take much of a core while a page runs.
        options |= {"viewport": {"width": 1366, "height": 900}, "reduced_motion": "reduce"}
        contexts.append(chromium.new_context(**options))
        return Visitor(contexts[-1].new_page(), address)

    yield open_window
    for context in contexts:
        context.close()


@pytest.fixture
def validated_charts(monkeypatch):
    """The charts skip Plotly's validation for speed, so it happens here."""
    show = display.chart

    def chart(figure, *arguments, **options):
        go.Figure(figure.to_dict())
        return show(figure, *arguments, **options)

    monkeypatch.setattr(display, "chart", chart)


@pytest.fixture(autouse=True)
def open_expanders(request, monkeypatch):
    """AppTest cannot open an expander, so those that wait for that are open unless a test asks."""
    if "closed_expanders" not in request.fixturenames:
        monkeypatch.setattr(display, "expander", st.expander)


@pytest.fixture
def closed_expanders():
    """They are as the page leaves them."""


class Clock:
    """The time as the pages see it. It moves only in work that a test has slowed down."""

    def __init__(self, monkeypatch):
        #: `waited` is the part of `now` that went to other visitors.
        self.now, self.waited, self.monkeypatch = 0.0, 0.0, monkeypatch
        monkeypatch.setattr(long_work, "time", self)
        monkeypatch.setattr(sharpening, "PATIENCE_SECONDS", 0)

    def monotonic(self):
        return self.now

    def thread_time(self):
        """A pool's threads get none, since the thread that waits for them has it all."""
        is_in_pool = threading.current_thread().name.startswith("ThreadPool")
        return 0.0 if is_in_pool else self.now - self.waited

    def slow_down(self, module, name, seconds):
        """The function takes this long, in a hundred even steps, and gives its usual result."""
        function = getattr(module, name)

        def slowed(*arguments, **options):
            def step(number):
                self.now += seconds / 100
                return function(*arguments, **options) if number == 99 else None

            return list(each(step, range(100)))[-1]

        self.monkeypatch.setattr(module, name, slowed)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Every test has it, or a slow machine would make a page ask before it works."""
    return Clock(monkeypatch)
