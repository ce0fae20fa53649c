"""From a changed control to the redrawn chart, in Chromium on a warm server."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from tests.browser import CHROMIUM, FLAGS, Visitor, server

# The outlines of the marks, which differ only once the new numbers are drawn.
_MARKS = """[...document.querySelectorAll('.js-plotly-plot .js-line, .js-plotly-plot .contourfill path')]
    .map(mark => mark.getAttribute('d')).join()"""
_REMEMBER = f"() => {{ window.before = {_MARKS} }}"
_CHANGED = f"() => {{ const now = {_MARKS}; return now && now !== window.before }}"


def measure(frame: list[str] | None) -> Iterator[tuple[str, str]]:
    with server() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        for path, title in (("compare", "Compare"), ("space", "Population space")):
            visitor, times = Visitor(browser.new_page(), address).open(path), []
            for n in range(17, 27):  # each is new to the server
                box = visitor.page.locator('input[aria-label="Sample size n"]')
                box.fill(str(n))
                visitor.page.evaluate(_REMEMBER)
                start = time.perf_counter()
                box.press("Enter")
                visitor.page.wait_for_function(_CHANGED, polling="raf")
                times.append(time.perf_counter() - start)
                visitor.settle()
            yield (
                f"{title}, a new n",
                f"median {np.median(times):.2f} s, slowest of ten {max(times):.2f} s",
            )
            visitor.page.close()
        if frame:
            yield _plans(Visitor(browser.new_page(), address), frame)


def _plans(visitor: Visitor, frame: list[str]) -> tuple[str, str]:
    visitor.open("population").click("Upload").upload("Your frame", frame[0])
    visitor.choose("Study variable y", frame[1]).choose("Size x", frame[2]).go("Field", "Plan")
    page, times = visitor.page, []
    for cv in (5, 3, 2, 1.5, 1):
        box = page.locator('input[aria-label="At most"]')
        box.fill(str(cv))
        start = time.perf_counter()
        box.press("Enter")
        page.get_by_text("By formula alone").wait_for()
        first = time.perf_counter() - start
        page.get_by_text("By formula alone").wait_for(state="hidden")
        times.append((first, time.perf_counter() - start))
        visitor.settle()
    first, advice = np.max(times, axis=0)
    return (
        f"Plan on {Path(frame[0]).name}, slowest of five precisions",
        f"a first answer in {first:.2f} s, the advice in {advice:.1f} s",
    )
