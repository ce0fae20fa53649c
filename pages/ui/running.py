"""Calling the core from a page: remembered results, progress, stopping, and asking first."""

import hashlib
import pickle
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st

from survar_core import InputError
from survar_core.exports import STUDY_FILE
from survar_core.study_file import to_json
from survar_core.work import reporting

from . import state
from .text import duration

T = TypeVar("T")
QUIET_SECONDS, PREVIEW_SECONDS, ASK_SECONDS, MOST_SECONDS = 0.8, 4, 15, 120


class Memory:
    """The most recently used results, up to a size."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self.lock = most_bytes, threading.Lock()
        self.entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()

    def get(self, key: str) -> Any:
        with self.lock:
            if key not in self.entries:
                return None
            self.entries.move_to_end(key)
            return self.entries[key][0]

    def put(self, key: str, value: Any) -> None:
        size = len(pickle.dumps(value))
        with self.lock:
            self.entries[key] = value, size
            while (
                len(self.entries) > 1 and sum(n for _, n in self.entries.values()) > self.most_bytes
            ):
                self.entries.popitem(last=False)


_shared = Memory(128 * 2**20)


class _TooLong(Exception):
    pass


def remembered(
    what: str,
    function: Callable[..., T],
    *arguments: Any,
    command: str | None = None,
    preview: Callable[[float], None] | None = None,
) -> T | None:
    """`function(*arguments)`, known by their reprs. None while it waits for the visitor's word.

    `command` is the table that `survar run` would write instead. `preview` is called once, with
    the expected seconds, if the work proves slow.
    """
    described = repr((what, function.__qualname__, arguments))
    key = hashlib.sha256(described.encode()).hexdigest()
    # What comes of an upload stays with its visitor, and goes when they do.
    memory = (
        st.session_state.setdefault("results", Memory(48 * 2**20))
        if "Uploaded(" in described
        else _shared
    )
    if (found := memory.get(key)) is not None:
        return found
    verdicts: dict[str, Any] = st.session_state.setdefault("verdicts", {})
    slot = st.empty()
    if verdicts.get(key, "run") == "run":
        try:
            with reporting(_Watch(what, key, slot, key in verdicts, preview)):
                found = function(*arguments)
        except _TooLong as estimate:
            verdicts[key] = estimate.args[0]
        except InputError:
            slot.empty()
            raise
        else:
            slot.empty()
            verdicts.pop(key, None)
            memory.put(key, found)
            return found
    _ask(slot.container(), what, key, verdicts[key], command)
    return None


def _decide(key: str, verdict: str) -> None:
    st.session_state.verdicts[key] = verdict


class _Watch:
    """Shows progress. Each update is also where Streamlit stops a run that is no longer wanted."""

    def __init__(self, what: str, key: str, slot: Any, is_approved: bool, preview: Any) -> None:
        self.what, self.key, self.slot = what, key, slot
        self.is_approved, self.preview = is_approved, preview
        self.started = self.shown = time.monotonic()
        self.bar: Any = None

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        elapsed = now - self.started
        if share >= 1 or elapsed < QUIET_SECONDS or now - self.shown < 0.25:
            return
        self.shown = now
        expected = elapsed / share if share else elapsed
        if self.bar is None:
            row = self.slot.container(horizontal=True, vertical_alignment="center")
            self.bar = row.empty()
            row.button("Stop", key=f"stop:{self.key}", on_click=_decide, args=(self.key, "stopped"))
        left = f", about {duration(expected - elapsed)} left" if expected - elapsed > 4 else ""
        self.bar.progress(share, f"Working on {self.what}{left}")
        if self.preview and expected > PREVIEW_SECONDS:
            preview, self.preview = self.preview, None
            with reporting(lambda _: self.bar.progress(share, "Sketching a coarse version first")):
                preview(expected)
        if self.is_approved:
            is_too_long = elapsed > 10 and expected > 1.5 * MOST_SECONDS
        else:
            is_too_long = elapsed > 2 and expected - elapsed > ASK_SECONDS
        if is_too_long or elapsed > 1.5 * MOST_SECONDS:
            raise _TooLong(expected)


def _ask(place: Any, what: str, key: str, verdict: Any, command: str | None) -> None:
    what = what[0].upper() + what[1:]
    if verdict == "stopped" or verdict <= MOST_SECONDS:
        told = (
            "was stopped. Your study is as it was"
            if verdict == "stopped"
            else f"would take about {duration(verdict)}"
        )
        place.info(f"{what} {told}.", icon=":material/schedule:")
        place.button(
            "Run it", key=f"run:{key}", type="primary", on_click=_decide, args=(key, "run")
        )
        return
    told = f"{what} would take about {duration(verdict)}, and the dashboard's limit is two minutes. Ask for fewer samples"
    place.warning(
        f"{told}, or save the study and run it on the command line." if command else f"{told}.",
        icon=":material/schedule:",
    )
    if command:
        study = state.study()
        place.code(
            f"survar run {STUDY_FILE} --table {command} --output {command}.csv", language=None
        )
        place.download_button(
            "Save the study", lambda: to_json(study), STUDY_FILE, key=f"save:{key}"
        )
