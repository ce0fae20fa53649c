"""Running work in pieces: progress, stopping, and threads or any other executor."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
Progress = Callable[[float], None]
_PROCESSORS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
THREADS = min(4, _PROCESSORS or 1)
#: Only finished work reports 1.
_ALMOST = 1 - 1e-9


class _Tracker(threading.local):
    """Where this thread stands in its job. Nested loops divide the span of the outer step."""

    listener: Progress | None = None
    start = 0.0
    span = 1.0
    reached = 0.0
    in_pool = False
    meter: "Meter | None" = None


_tracker = _Tracker()


class Meter:
    """Follows what the work in this thread costs, however busy the machine is with other work.

    `judge` hears of any large need of memory beforehand, in bytes, and may raise to stop the work.
    """

    def __init__(self, judge: Callable[[float], None], clock: Callable[[], float]) -> None:
        """`clock` gives the calling thread's processor time."""
        self.judge, self.clock, self.start = judge, clock, 0.0
        self.in_pools: dict[object, float] = {}

    def __enter__(self) -> None:
        self.start, self.outer, _tracker.meter = self.clock(), _tracker.meter, self

    def __exit__(self, *_: object) -> None:
        _tracker.meter = self.outer

    @property
    def seconds(self) -> float:
        """Processor time, with that of a pool's threads shared among them."""
        return self.clock() - self.start + sum(self.in_pools.copy().values()) / THREADS


def reserve(size: float) -> None:
    """Announces that the work is about to hold this many bytes."""
    if _tracker.meter is not None:
        _tracker.meter.judge(size)


@contextmanager
def reporting(progress: Progress | None) -> Iterator[None]:
    """Send the share done to `progress`, which may raise to stop the work."""
    if progress is None:
        yield
        return
    outer = dict(vars(_tracker))
    vars(_tracker).update(listener=progress, start=0.0, span=1.0, reached=0.0)
    try:
        yield
        progress(1.0)
    finally:
        vars(_tracker).clear()
        vars(_tracker).update(outer)


def report(share: float = 0.0) -> None:
    """Report a share of the current step. Work of unknown length calls it bare, to be stoppable."""
    if _tracker.listener is not None:
        _tracker.reached = max(_tracker.reached, _tracker.start + share * _tracker.span)
        _tracker.listener(min(_tracker.reached, _ALMOST))


@contextmanager
def stage() -> Iterator[None]:
    """Work that comes before the main loop of a step. If it has loops of its own it gets half of
    what is left of the step, and otherwise none."""
    end = _tracker.start + _tracker.span
    _tracker.span /= 2
    try:
        yield
    finally:
        _tracker.start = min(max(_tracker.start, _tracker.reached), end)
        _tracker.span = end - _tracker.start


@contextmanager
def portion(first: float, last: float) -> Iterator[None]:
    """Work that takes the current step from one share to another."""
    start, span = _tracker.start, _tracker.span
    _tracker.start, _tracker.span = start + first * span, (last - first) * span
    try:
        report()
        yield
    finally:
        _tracker.start, _tracker.span = start, span


def each(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
    """`map`, with each item an equal share of the current step."""
    start, span = _tracker.start, _tracker.span
    for done, item in enumerate(items):
        _tracker.start, _tracker.span = start + span * done / len(items), span / len(items)
        try:
            result = function(item)
            report(1.0)
        finally:
            _tracker.start, _tracker.span = start, span
        yield result


def in_parallel(
    function: Callable[[Any], T], items: Sequence[Any], executor: Executor | None = None
) -> Iterator[T]:
    """`each` on the executor, or else on a few threads. Results keep the order of the items."""
    if executor is not None:
        yield from _gather(executor, lambda i: (function, items[i]), [0.0] * len(items), 64)
        return
    if len(items) < 2 or THREADS < 2 or _tracker.in_pool:
        yield from each(function, items)
        return
    shares, stopped, meter = [0.0] * len(items), threading.Event(), _tracker.meter

    def run(index: int) -> T:
        def listen(share: float) -> None:
            shares[index] = share
            if meter is not None:  # a pool's threads are new, so their clocks start at zero
                meter.in_pools[threading.current_thread().name] = meter.clock()
            if stopped.is_set():
                raise CancelledError

        _tracker.in_pool, _tracker.meter = True, meter
        with reporting(listen):
            return function(items[index])

    with ThreadPoolExecutor(THREADS) as pool:
        try:
            yield from _gather(pool, lambda i: (run, i), shares, 2 * THREADS)
        finally:
            stopped.set()


def _gather(
    executor: Executor, task: Callable[[int], tuple[Any, Any]], shares: list[float], window: int
) -> Iterator[Any]:
    """Keep at most `window` tasks open, which bounds memory and makes stopping quick."""
    count = len(shares)
    futures: dict[int, Any] = {}
    try:
        for index in range(count):
            for ahead in range(index + len(futures), min(index + window, count)):
                futures[ahead] = executor.submit(*task(ahead))
            while not wait([futures[index]], timeout=0.1).done:
                report((index + sum(shares[index : index + window])) / count)
            result = futures.pop(index).result()
            report((index + 1 + sum(shares[index + 1 : index + window])) / count)
            yield result
    finally:
        for future in futures.values():
            future.cancel()
