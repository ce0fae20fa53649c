"""Calling the core from a page: remembered results, progress, stopping, and asking first."""

import hashlib
import time
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, Self, TypeVar

import streamlit as st

from survar import InputError
from survar.studies.exports import STUDY_FILE
from survar.wording.formats import duration
from survar.wording.methods import capitalised
from survar_core.common.work import Meter, reporting

from . import keeping
from .server import PROCESSOR, RESULTS, Memory

T = TypeVar("T")
#: Work runs unqueued at first, then has one long turn, then short ones if others are waiting.
UNQUEUED_SECONDS, FIRST_TURN_SECONDS, LATER_TURN_SECONDS = 0.4, 1.5, 0.15
QUIET_SECONDS, ASK_SECONDS, MOST_SECONDS = 0.8, 15, 120

ASK_BYTES, MOST_BYTES = 300 * 2**20, 2**30


class TooMuch(Exception):
    """Work that must not go on unasked, for the time or the memory that it would take."""

    def __init__(self, seconds: float = 0, size: float = 0) -> None:
        self.seconds, self.size = seconds, size

    @property
    def is_past_the_limit(self) -> bool:
        return self.seconds > MOST_SECONDS or self.size > MOST_BYTES

    @property
    def cost(self) -> str:
        if self.size:
            return f"would need about {self.size / 2**30:.1f} GB of memory"
        is_close = MOST_SECONDS < self.seconds < 150
        return (
            f"would take {'a little too long' if is_close else f'about {duration(self.seconds)}'}"
        )


def place_of(
    what: str, function: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[str, Memory]:
    """Where a result is remembered. What comes of an upload stays with its visitor, and goes when they do."""
    described = repr((what, function.__qualname__, arguments))
    key = hashlib.sha256(described.encode()).hexdigest()
    if "Uploaded(" in described:
        return key, st.session_state.setdefault("results", Memory(16 * 2**20))
    return key, RESULTS


def remembered(
    what: str,
    function: Callable[..., T],
    *arguments: Any,
    command: str | None = None,
    asks: bool = True,
) -> T | None:
    """`function(*arguments)`, known by their reprs. None while it waits for the visitor's word.

    `command` is the table that `survar run` would write instead. Unless it `asks`, work within
    the limit goes ahead however long.
    """
    key, memory = place_of(what, function, arguments)
    slot = st.empty()  # even if unused: what moves on the page is redrawn, and an expander closes
    if (found := memory.get(key)) is not None:
        return found
    verdicts: dict[str, Any] = st.session_state.setdefault("verdicts", {})
    if verdicts.get(key, "run") == "run":
        try:
            with _Shown(what, key, slot, key in verdicts or not asks) as watch, reporting(watch):
                found = function(*arguments)
        except TooMuch as estimate:
            verdicts[key] = estimate.with_traceback(None)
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


def kept(what: str, known_by: tuple[Any, ...], make: Callable[[], T]) -> T:
    """Returns `make()`, remembered under the repr of `known_by`. It is for quick work, with no progress."""
    key, memory = place_of(what, make, known_by)
    if (found := memory.get(key)) is None:
        memory.put(key, found := make())
    return found


def _decide(key: str, verdict: str) -> None:
    st.session_state.verdicts[key] = verdict


class Watch:
    """Follows one piece of work: its pace, its turns at the processor, and the time limit."""

    def __init__(self, what: str, is_approved: bool) -> None:
        self.what, self.is_approved = what, is_approved
        self.started = self.shown = time.monotonic()
        self.meter = Meter(self.judge_memory, time.thread_time)
        #: In processor time, so that a busy server makes nobody's work look long.
        self.worked, self.turn_ends = 0.0, FIRST_TURN_SECONDS
        #: (seconds worked, share done), now and then.
        self.marks = [(0.0, 0.0)]

    def __enter__(self) -> Self:
        self.meter.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.meter.__exit__()
        PROCESSOR.leave(self)

    def __call__(self, share: float) -> None:
        self.worked = self.meter.seconds
        if share < 1 and self.worked > UNQUEUED_SECONDS:
            self.wait_for_turn(share)
            left = self.seconds_left(share)
            wait = left * max(1, (time.monotonic() - self.started) / max(self.worked, 0.01))
            self.show(
                share,
                f"Working on {self.what}" + (f", about {duration(wait)} left" if wait > 4 else ""),
            )
            if self.worked > QUIET_SECONDS:
                self.judge(self.worked + left)

    def seconds_left(self, share: float) -> float:
        """At the pace of the later half of the work, since its stages differ. With no pace to go
        by, it is as likely half done as not."""
        if self.worked > self.marks[-1][0] + 0.1:
            self.marks.append((self.worked, share))
        then, done = self.marks[bisect_right(self.marks, (self.worked / 2, 1.0)) - 1]
        if share <= done or share > 1 - 1e-6:
            return self.worked
        return (1 - share) * (self.worked - then) / (share - done)

    def wait_for_turn(self, share: float) -> None:
        if self.worked > self.turn_ends:
            PROCESSOR.leave(self)
            self.turn_ends = self.worked + LATER_TURN_SECONDS
        while not PROCESSOR.has_turn(self, timeout=0.5):
            self.show(share, "Waiting for other visitors' work")

    def judge(self, expected: float) -> None:
        if self.is_approved:
            is_too_long = self.worked > 10 and expected > 1.5 * MOST_SECONDS
        else:
            # Past the limit there is no “Run it”, so a first guess that is near it is not enough.
            least = 8 if MOST_SECONDS < expected < 4 * MOST_SECONDS else 2
            is_too_long = self.worked > least and expected - self.worked > ASK_SECONDS
        if is_too_long or self.worked > 1.5 * MOST_SECONDS:
            raise TooMuch(expected)

    def judge_memory(self, size: float) -> None:
        if size > (MOST_BYTES if self.is_approved else ASK_BYTES):
            raise TooMuch(size=size)

    def show(self, share: float, message: str) -> None:
        raise NotImplementedError


class _Shown(Watch):
    """Each update is also where Streamlit stops a run that is no longer wanted."""

    def __init__(self, what: str, key: str, slot: Any, is_approved: bool) -> None:
        super().__init__(what, is_approved)
        self.key, self.slot = key, slot
        self.bar: Any = None

    def show(self, share: float, message: str) -> None:
        now = time.monotonic()
        if now - self.started < QUIET_SECONDS or now - self.shown < 0.25:
            return
        self.shown = now
        if self.bar is None:
            row = self.slot.container(horizontal=True, vertical_alignment="center")
            self.bar = row.empty()
            row.button("Stop", key=f"stop:{self.key}", on_click=_decide, args=(self.key, "stopped"))
        self.bar.progress(share, message)


def _ask(place: Any, what: str, key: str, verdict: Any, command: str | None) -> None:
    if verdict != "stopped" and verdict.is_past_the_limit:
        refuse(place, what, key, verdict, command)
        return
    message = "was stopped. Your study is as it was" if verdict == "stopped" else verdict.cost
    place.info(f"{capitalised(what)} {message}.", icon=":material/schedule:")
    place.button("Run it", key=f"run:{key}", type="primary", on_click=_decide, args=(key, "run"))


def refuse(place: Any, what: str, key: str, verdict: TooMuch, command: str | None) -> None:
    limit, fewer = ("1 GB", "methods or samples") if verdict.size else ("two minutes", "samples")
    if verdict.size and command == "space":
        fewer = "methods, or for fewer cells under “Grid”, below the map"
    message = f"{capitalised(what)} {verdict.cost}, and the dashboard's limit is {limit}. Ask for fewer {fewer}"
    place.warning(
        f"{message}, or save the study and run it on the command line."
        if command
        else f"{message}.",
        icon=":material/schedule:",
    )
    if command:
        place.code(
            f"survar run {STUDY_FILE} --table {command} --output {command}.csv",
            language=None,
            wrap_lines=True,
        )
        keeping.save_button(place, "Save the study", f"save:{key}")
