import os

import pytest
from browser import CHROMIUM, FLAGS, Visitor, server
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def chromium():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture(scope="module")
def running():
    with server() as address_and_process:
        yield address_and_process


@pytest.fixture
def window(chromium):
    """Opens a browser window that shares nothing with the others."""
    contexts = []

    def open_window(address, **options):
        contexts.append(chromium.new_context(viewport={"width": 1366, "height": 900}, **options))
        return Visitor(contexts[-1].new_page(), address)

    yield open_window
    for context in contexts:
        context.close()
