"""From a changed control to the redrawn chart, in Chromium on a warm server."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from survar.studies.file import to_link
from survar.studies.study import LARGER_SURVEY, OPENING
from tests.support.browser import CHROMIUM, FLAGS, Visitor, server

# The outlines of Compare's marks, which differ only once the new numbers are drawn.
_MARKS = "[...document.querySelectorAll('.js-plotly-plot .js-line')].map(it => it.getAttribute('d')).join()"
_REMEMBER = f"() => {{ window.before = {_MARKS} }}"
_CHANGED = f"() => {{ const now = {_MARKS}; return now && now !== window.before }}"
_DRAWN = """([canvas, start, end]) => canvas.dataset.drawn.startsWith(start) && canvas.dataset.drawn.endsWith(end)"""
# Each step is to a map not yet drawn, and lasts until the browser has painted it.
_SLIDE = """async (slider) => {
    const seconds = [];
    for (let stop = 0; stop <= slider.max; stop++) {
        const start = performance.now();
        slider.value = stop;
        slider.dispatchEvent(new Event("input"));
        await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
        seconds.push((performance.now() - start) / 1000);
    }
    return seconds;
}"""


def _spread(times: Any) -> str:
    return f"median {np.median(times):.2g} s, slowest of {len(times)} {max(times):.2g} s"


@contextmanager
def visiting() -> Iterator[Visitor]:
    with server() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield Visitor(browser.new_page(viewport={"width": 1366, "height": 768}), address)


def measure(frame: list[str] | None) -> Iterator[tuple[str, str]]:
    with visiting() as visitor:
        yield "Compare, a new n", _spread(_comparisons(visitor.open("compare")))
        yield from _maps(visitor.open("space"), "the default study", range(17, 27))
        if frame:
            visitor.open("population").click("Upload").upload("Your frame", frame[0])
            visitor.choose("Study variable y", frame[1]).choose("Size x", frame[2])
            yield from _maps(visitor.go("Map"), Path(frame[0]).name, range(98, 103))
            yield _plans(visitor.go("Plan"), frame)


def _enter(visitor: Visitor, n: int) -> float:
    box = visitor.page.locator('input[aria-label="Sample size n"]')
    box.fill(str(n))
    start = time.perf_counter()
    box.press("Enter")
    return start


def _comparisons(visitor: Visitor) -> list[float]:
    times = []
    for n in range(17, 27):  # each is new to the server
        visitor.page.evaluate(_REMEMBER)
        start = _enter(visitor, n)
        visitor.page.wait_for_function(_CHANGED, polling="raf")
        times.append(time.perf_counter() - start)
        visitor.settle()
    return times


def of_nonresponse() -> Iterator[tuple[str, str]]:
    with visiting() as visitor:
        for title, study, sizes in [
            ("the default study", OPENING.replace(surface=LARGER_SURVEY.surface), range(17, 27)),
            ("400 Lucas County homes", LARGER_SURVEY, range(401, 406)),
        ]:
            visitor.open(f"space?study={to_link(study)}")
            yield from _maps(visitor, f"nonresponse for {title}", sizes, "Response rate", 7)


def _maps(
    visitor: Visitor, title: str, sizes: range, sliding_over: str = "Correlation", cells: int = 41
) -> Iterator[tuple[str, str]]:
    page, sliding = visitor.page, []
    first: list[float] = []
    sharp: list[float] = []
    slider = page.get_by_role("slider", name=sliding_over, exact=True).last
    for n in sizes:
        canvas, start = visitor.map.element_handle(), _enter(visitor, n)
        for times, end in ((first, ""), (sharp, f"cells {cells}")):
            page.wait_for_function(_DRAWN, arg=[canvas, f"n {n},", end], polling="raf")
            times.append(time.perf_counter() - start)
        start = time.perf_counter()
        slider.dispatch_event("pointerdown")
        page.locator('[data-has-every-stop="true"]').wait_for()
        sliding.append(time.perf_counter() - start)
        visitor.settle()
    yield f"The map of {title}, a new n: the first map", _spread(first)
    yield "The sharp one", _spread(sharp)
    yield f"Every {sliding_over.lower()}, from a touch of the slider", _spread(sliding)
    yield "A step of the slider", _spread(slider.evaluate(_SLIDE))


def _plans(visitor: Visitor, frame: list[str]) -> tuple[str, str]:
    page, times = visitor.page, []
    for cv in (5, 3, 2, 1.5, 1):
        box = page.locator('input[aria-label="At most"]')
        box.fill(str(cv))
        start = time.perf_counter()
        box.press("Enter")
        page.get_by_text("By formula alone").wait_for()
        first = time.perf_counter() - start
        while page.get_by_text("By formula alone").count():
            if (asking := page.get_by_role("button", name="Run it")).count():
                asking.dispatch_event("click")
                asking.wait_for(state="hidden")
            page.wait_for_timeout(100)
        times.append((first, time.perf_counter() - start))
        visitor.settle()
    first, advice = np.max(times, axis=0)
    return (
        f"Plan on {Path(frame[0]).name}, slowest of five precisions",
        f"a first answer in {first:.2f} s, the advice in {advice:.1f} s",
    )
