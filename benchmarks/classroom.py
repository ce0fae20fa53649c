"""A class of visitors on one server, over Streamlit's own websocket, on loopback."""

import asyncio
import random
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import connect

from pages.learn.course import lessons
from survar.reading.sources import Generated, Source
from survar.studies.file import to_link
from survar.studies.study import Study
from survar_core.populations.generators import GamNorm
from survar_core.verbs.settings import Settings
from tests.support.browser import server

UPLOADERS = 5
MOST_SECONDS = 900


class Session:
    """What a browser does, without the drawing."""

    def __init__(self, socket: Any) -> None:
        self.socket, self.page = socket, ""
        self.widgets: dict[str, str] = {}
        self.states: dict[str, WidgetState] = {}
        self.errors: list[str] = []
        self.markers: set[bytes] = set()
        self.charts = 0
        #: The fragment that the page has asked to be run again and again, and how often.
        self.poll: tuple[str, float] | None = None
        self.query, self.has_sharp_map = "", False

    async def stay(self, seconds: float) -> None:
        """On the page, where a map goes on sharpening."""
        end = time.perf_counter() + seconds
        while self.poll and time.perf_counter() + self.poll[1] < end:
            fragment, interval = self.poll
            await asyncio.sleep(interval)
            await self.rerun(None, self.query, fragment)
        await asyncio.sleep(max(0, end - time.perf_counter()))

    async def rerun(
        self,
        page: str | None = None,
        query: str = "",
        fragment: str = "",
        **change: tuple[str, Any],
    ) -> float:
        """Seconds until the script finishes. `change` is {kind of value: (label, value)}."""
        self.page, request = page or self.page, BackMsg()
        if page is not None:
            self.states.clear()
        request.rerun_script.page_name, request.rerun_script.query_string = self.page, query
        request.rerun_script.fragment_id, request.rerun_script.is_auto_rerun = (
            fragment,
            bool(fragment),
        )
        self.query = query
        for kind, (label, value) in change.items():
            state = self.states[label] = WidgetState(id=self.widgets[label])
            if isinstance(value, list):
                getattr(state, kind).data.extend(value)
            else:
                setattr(state, kind, value)
        request.rerun_script.widget_states.widgets.extend(self.states.values())
        start, self.charts = time.perf_counter(), 0
        await self.socket.send(request.SerializeToString())
        while not self.has_finished(await self.socket.recv()):
            pass
        return time.perf_counter() - start

    def has_finished(self, data: bytes) -> bool:
        self.markers |= {marker(v) for v in range(UPLOADERS) if marker(v) in data}
        message = ForwardMsg.FromString(data)
        if kind := message.delta.new_element.WhichOneof("type"):
            element = getattr(message.delta.new_element, kind)
            is_map = kind == "bidi_component" and element.component_name == "live_map"
            self.charts += kind == "plotly_chart" or is_map
            self.has_sharp_map |= getattr(element, "label", "") == "Download the map's table"
            if kind == "exception" or (kind == "alert" and element.format == element.ERROR):
                self.errors.append(str(element))
            elif getattr(element, "id", "") and hasattr(element, "label"):
                self.widgets[element.label] = element.id
        if message.HasField("auto_rerun"):
            self.poll = message.auto_rerun.fragment_id, message.auto_rerun.interval
        elif message.HasField("new_session") and not message.metadata.run.fragment_ids:
            self.poll = None
        is_last = message.WhichOneof("type") == "script_finished"
        return is_last and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN


def marker(visitor: int) -> bytes:
    return f"private{visitor}column".encode()


class Class:
    def __init__(
        self, address: str, process: psutil.Process, rounds: int, pause: tuple[float, float]
    ) -> None:
        self.address = address.replace("http", "ws") + "/_stcore/stream"
        self.process, self.rounds, self.pause = process, rounds, pause
        self.times: list[float] = []
        self.errors: list[str] = []
        self.memory: dict[int, float] = {}
        self.sharp_maps: list[bool] = []
        self.leaks, self.largest_run = 0, ""

    def megabytes(self) -> float:
        processes = [self.process, *self.process.children(recursive=True)]
        return sum(process.memory_info().rss for process in processes) / 2**20

    def connect(self) -> Any:
        return connect(self.address, max_size=None, ping_interval=None, proxy=None, open_timeout=60)

    async def visit(self, visitor: int) -> None:
        rng = random.Random(visitor)

        async def step(session: Session, *page_and_query: Any, **change: Any) -> None:
            await session.stay(rng.uniform(*self.pause))
            self.times.append(await session.rerun(*page_and_query, **change))
            self.errors += ["a page without its chart"] * (session.charts == 0)

        async with self.connect() as socket:
            session = Session(socket)
            await step(session, "population")
            if visitor < UPLOADERS:
                rows = [
                    f"{x:.2f}\t{x * rng.uniform(0.5, 1.5):.2f}"
                    for x in (rng.gammavariate(2, 9) + 1 for _ in range(100))
                ]
                cells = "\n".join([f"size\t{marker(visitor).decode()}", *rows])
                await session.rerun(string_array_value=("Source", ["Upload"]))
                await step(
                    session,
                    string_value=("Cells copied from a spreadsheet, with their header", cells),
                )
            for turn in range(self.rounds):
                await step(session, "lessons", f"lesson={rng.choice(list(lessons()))}")
                self.sharp_maps += [session.has_sharp_map] * bool(turn)
                session.has_sharp_map = False
                await step(session, "compare")
                await step(session, double_value=("Seed", 1000 * (visitor + 1) + turn))
                await step(session, "space")
                await step(
                    session,
                    string_value=(
                        "Measure",
                        rng.choice(["Coverage", "Relative bias", "Share negative"]),
                    ),
                )
                self.memory[turn] = max(self.memory.get(turn, 0), self.megabytes())
        self.errors += session.errors
        self.leaks += session.markers != ({marker(visitor)} if visitor < UPLOADERS else set())

    async def run_the_largest(self) -> None:
        """A comparison near the dashboard's limit, asked for and approved."""
        link = to_link(Study(Source(Generated(GamNorm(2500))), settings=Settings(1_000_000)))
        async with self.connect() as socket:
            session = Session(socket)
            seconds = await session.rerun("compare", f"study={link}")
            if "Run it" in session.widgets:
                seconds = await session.rerun(trigger_value=("Run it", True))
            self.largest_run = f"{'finished' if session.charts else 'was sent to the command line'} after {seconds:.0f} s"
            self.errors += session.errors

    async def cached_clicks(self) -> dict[str, float]:
        """Returns the server's processor time for a click on each page whose result it has already."""
        seconds = {}
        async with self.connect() as socket:
            session = Session(socket)
            for page in ("lessons", "compare", "space"):
                await session.rerun(page)
                await asyncio.sleep(8)  # for the sharp map
                await session.rerun()
                start = sum(self.process.cpu_times()[:2])
                for _ in range(50):
                    await session.rerun()
                seconds[page] = (sum(self.process.cpu_times()[:2]) - start) / 50
        return seconds

    async def run(self, with_largest: bool, visitors: int) -> None:
        visits = [self.visit(visitor) for visitor in range(visitors)]
        await asyncio.wait_for(
            asyncio.gather(*visits, *([self.run_the_largest()] if with_largest else [])),
            MOST_SECONDS,
        )

    def summary(self) -> str:
        median, high = np.quantile(self.times, [0.5, 0.95])
        return (
            f"{len(self.times):,} reruns: median {median:.2f} s, 95% under {high:.2f} s, slowest {max(self.times):.1f} s; "
            f"{np.mean(self.sharp_maps):.0%} of maps were sharp before the visitor left; "
            f"{len(self.errors)} errors; {self.leaks} saw an upload not their own, or missed their own"
        )


def cached_clicks() -> Iterator[tuple[str, str]]:
    with server() as (address, process):
        found = asyncio.run(Class(address, psutil.Process(process.pid), 0, (0, 0)).cached_clicks())
    for page, seconds in found.items():
        yield f"A click on /{page} whose result is cached", f"{1000 * seconds:.0f} ms of processor"


def measure() -> Iterator[tuple[str, str]]:
    for title, visitors, rounds, pause, with_largest in (
        ("30 visitors, ten rounds, 2 to 8 s between clicks", 30, 10, (2, 8), False),
        ("100 visitors, three rounds", 100, 3, (2, 8), False),
        ("30 visitors, two rounds beside one visitor's largest run", 30, 2, (2, 8), True),
        ("30 visitors, two rounds with no pause at all", 30, 2, (0, 0), False),
    ):
        with server() as (address, process):
            group = Class(address, psutil.Process(process.pid), rounds, pause)
            asyncio.run(group.run(with_largest, visitors))
        yield title, group.summary() + (f". That run {group.largest_run}" if with_largest else "")
        yield (
            "Memory after each round",
            ", ".join(f"{megabytes:.0f}" for megabytes in group.memory.values()) + " MB",
        )
        for error in dict.fromkeys(group.errors):
            yield "Error", error[:300]
