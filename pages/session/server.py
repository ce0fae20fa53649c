"""What all the visitors to one server share: remembered results, workers, and turns."""

import ctypes
import gc
import os
import pickle
import platform
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from typing import Any, TypeVar

import loky
import psutil

from survar_core.common.work import THREADS

T = TypeVar("T")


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


class Queue:
    """First come, first served. Ten surfaces in turn finish far sooner than ten at once."""

    def __init__(self, at_once: int = 1) -> None:
        self.at_once = at_once
        self.waiting: deque[object] = deque()
        self.changed = threading.Condition()

    def has_turn(self, job: object, timeout: float) -> bool:
        """Joins the queue if need be, and waits a little for the front."""
        with self.changed:
            if job not in self.waiting:
                self.waiting.append(job)
            return self.changed.wait_for(lambda: self.waiting.index(job) < self.at_once, timeout)

    def leave(self, job: object) -> None:
        with self.changed:
            if job in self.waiting:
                self.waiting.remove(job)
                self.changed.notify_all()


class Turnstile:
    """Pages run one after another, each alone for a moment at most. Run all at once, they spend a
    quarter of the time fighting for Python's lock."""

    def __init__(self, most_seconds: float) -> None:
        self.most_seconds, self.line = most_seconds, threading.Lock()
        self.last_done, self.last_until = threading.Event(), 0.0
        self.in_line: set[int] = set()
        self.own = threading.local()

    @property
    def waiting(self) -> int:
        return len(self.in_line)

    @contextmanager
    def turn(self) -> Iterator[None]:
        self.in_line.add(threading.get_ident())
        with self.line:
            self.last_done.wait(max(0.0, self.last_until - time.monotonic()))
            self.own.done = self.last_done = threading.Event()
            self.last_until = time.monotonic() + self.most_seconds
        self.in_line.discard(threading.get_ident())
        try:
            yield
        finally:
            self.step_aside()

    def step_aside(self) -> None:
        """Lets the next page start, while this one waits for something else."""
        self.own.done.set()


class Workers:
    """Processes for short pieces of work, which would otherwise fight every page for Python's lock.

    They are loky's, because the standard library's would each run `app.py` again.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.pool: Executor | None = None

    def started(self) -> Executor:
        with self.lock:
            if self.pool is None:
                self.pool = loky.ProcessPoolExecutor(
                    THREADS, initializer=_leave_with, initargs=(os.getpid(),)
                )
                self.pool.submit(int)  # they start on their first task
            return self.pool

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """With the pool as the last argument; or without it, if a worker has died."""
        try:
            return function(*arguments, self.started())
        except BrokenExecutor:
            self.pool = None
            return function(*arguments)

    def call_in_one(self, function: Callable[..., T], *arguments: Any) -> T:
        """In a worker; or here, if one has died."""
        try:
            return self.started().submit(function, *arguments).result()
        except BrokenExecutor:
            self.pool = None
            return function(*arguments)


def _leave_with(server: int) -> None:
    """A server that is killed cannot dismiss its workers."""
    if hasattr(os, "nice"):
        os.nice(10)  # a page that somebody waits for comes before a sharper map

    def watch() -> None:
        while psutil.pid_exists(server):
            time.sleep(1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


class Tidying:
    """Finished reruns leave their tables in reference cycles, and glibc keeps what they free."""

    def __init__(self, every_seconds: float) -> None:
        self.every_seconds, self.last = every_seconds, time.monotonic()
        gc.freeze()  # the modules last for ever, and need not be searched
        gc.set_threshold(100_000)  # since they are collected here, and not in the midst of a page

    def if_due(self) -> None:
        if time.monotonic() - self.last < self.every_seconds:
            return
        self.last = time.monotonic()
        gc.collect()
        if platform.libc_ver()[0] == "glibc":
            ctypes.CDLL(None).malloc_trim(0)


TIDYING = Tidying(every_seconds=15)
WORKERS = Workers()
RESULTS = Memory(128 * 2**20)
PROCESSOR = Queue()
PAGES = Turnstile(most_seconds=0.4)
