"""Work that goes on behind a page that already shows something, and that no click discards."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import streamlit as st

from survar import InputError
from survar.wording.formats import plain
from survar.wording.methods import capitalised
from survar_core.common.work import reporting

from .running import MOST_SECONDS, TooMuch, Watch, place_of, refuse
from .server import PAGES, WORKERS, Memory, Queue

#: The page asks after the work this often, and work that nobody has asked after for long stops.
POLL_SECONDS, UNWATCHED_SECONDS = 0.1, 8
#: On an idle server a small map is sharp within this time, and a rough one would only delay it.
PATIENCE_SECONDS = 0.7
_CROWD = 6
#: Maps take the workers in turn. All at once, none would be sharp before its visitor had left; one
#: at a time, the workers would idle while its table is put together.
_AT_THE_WORKERS = Queue(at_once=2)


class Step(NamedTuple):
    what: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    #: Only short tasks go to the worker processes, where they cannot be stopped. The function then
    #: gets the executor as its last argument.
    on_workers: bool = False
    #: It waits while any visitor's other steps are running.
    can_wait: bool = False
    command: str | None = None


class _Running(Watch):
    """One step on its own thread. `outcome` is its result, its error, or None if it was dropped."""

    pressing: set["_Running"] = set()

    def __init__(self, step: Step, key: str, memory: Memory) -> None:
        super().__init__(step.what, is_approved=key in st.session_state.get("approved", ()))
        self.step, self.key, self.memory = step, key, memory
        self.share, self.message, self.watched = 0.0, f"Working on {step.what}", time.monotonic()
        self.is_dropped = False
        self.outcome: Any = None
        self.thread = threading.Thread(target=self.run, daemon=True)
        self.thread.start()

    def run(self) -> None:
        step = self.step
        is_in_line = step.on_workers and not step.can_wait
        try:
            while step.can_wait and self.pressing:
                self.show(0.0, f"Waiting to start on {step.what}")
                time.sleep(0.2)
            if not step.can_wait:
                self.pressing.add(self)
            while is_in_line and not _AT_THE_WORKERS.has_turn(self, timeout=0.5):
                self.show(0.0, "Waiting for other visitors' maps")
            while PAGES.waiting > _CROWD:  # a page that somebody waits for comes first
                self.show(0.0, "Waiting for other visitors' pages")
                time.sleep(0.2)
            with self, reporting(self.note if step.on_workers else self):
                arguments = step.arguments
                found = (
                    WORKERS.call(step.function, *arguments)
                    if step.on_workers
                    else step.function(*arguments)
                )
            self.memory.put(self.key, found)
            self.outcome = found
        except CancelledError:
            pass
        except Exception as problem:  # it is raised again on the page
            self.outcome = problem
        finally:
            self.pressing.discard(self)
            _AT_THE_WORKERS.leave(self)

    def note(self, share: float) -> None:
        self.show(share, f"Working on {self.what}")

    def show(self, share: float, message: str) -> None:
        if self.is_dropped or time.monotonic() - self.watched > UNWATCHED_SECONDS:
            raise CancelledError
        self.share, self.message = share, message

    def judge(self, expected: float) -> None:
        if (self.worked > 8 and expected > MOST_SECONDS) or self.worked > 1.5 * MOST_SECONDS:
            raise TooMuch(expected)


def ready(steps: list[Step]) -> list[Any]:
    """The results so far, and None for the others. Work on any other step is dropped."""
    session, places = st.session_state, [place_of(*step[:3]) for step in steps]
    before, running = session.get("sharpened", {}), session.get("sharpening")
    if running and not running.thread.is_alive():
        before[running.key], running = running.outcome, None
    # They are held here as well, since other visitors' results can push them out of the memory.
    held = session.sharpened = {key: before.get(key) for key, _ in places}
    held |= {key: memory.get(key) for key, memory in places if held[key] is None}
    if running and running.key not in held:
        running.is_dropped, running = True, None
    # Work in the other processes starts now, so that it goes on while this page draws a rough map.
    if running is None and steps[0].on_workers and held[places[0][0]] is None:
        is_idle = not _Running.pressing and not PAGES.waiting
        # It is stored before the wait, so that a click meanwhile does not lose it.
        session.sharpening = running = _Running(steps[0], *places[0])
        if is_idle:
            PAGES.step_aside()
            running.thread.join(PATIENCE_SECONDS)
            if not running.thread.is_alive():
                held[running.key], running = running.outcome, None
    session.sharpening = running
    return [held[key] if _is_result(held[key]) else None for key, _ in places]


def _is_result(outcome: Any) -> bool:
    return outcome is not None and not isinstance(outcome, Exception)


def go_on(steps: list[Step]) -> None:
    """After `ready`: starts the first step that has no result, and runs the page again when it ends."""
    session = st.session_state
    outcomes = zip(steps, session.sharpened.items(), strict=True)
    if (lacking := next((it for it in outcomes if not _is_result(it[1][1])), None)) is None:
        return
    step, (key, outcome) = lacking
    if outcome is None or session.sharpening is not None:
        session.sharpening = session.sharpening or _Running(step, *place_of(*step[:3]))
        # Each asking costs the server a little, so a crowd asks less often, and so does long work.
        crowd = max(len(_Running.pressing), 1 if step.on_workers else 2)
        st.fragment(_poll, run_every=min(POLL_SECONDS * crowd**2, 2.4))()
    elif isinstance(outcome, TooMuch) and outcome.is_past_the_limit:
        refuse(st, step.what, key, outcome, step.command)
    elif isinstance(outcome, TooMuch):
        row = st.container(horizontal=True, vertical_alignment="center")
        row.button("Run it", on_click=_approve, args=(key,))
        row.caption(f"{capitalised(step.what)} {outcome.cost}.")
    elif isinstance(outcome, InterruptedError):
        row = st.container(horizontal=True, vertical_alignment="center")
        row.button("Go on", on_click=session.sharpened.pop, args=(key,))
        row.caption(f"Work on {step.what} was stopped.")
    elif isinstance(outcome, InputError) and step.can_wait:
        st.caption(plain(outcome))
    else:
        raise outcome


def _approve(key: str) -> None:
    st.session_state.approved = {key}
    st.session_state.sharpened.pop(key, None)


def _poll() -> None:
    running = st.session_state.get("sharpening")
    if running is None or not running.thread.is_alive():
        st.rerun()
    running.watched = time.monotonic()
    row = st.container(key="sharpening-row", horizontal=True, vertical_alignment="center")
    row.progress(min(running.share, 1.0), running.message)
    if row.button("Stop", key="stop sharpening"):
        drop()
        st.session_state.sharpened[running.key] = InterruptedError()
        st.rerun()


def drop() -> None:
    """For a visitor who has left the page."""
    if running := st.session_state.get("sharpening"):
        running.is_dropped, st.session_state.sharpening = True, None
