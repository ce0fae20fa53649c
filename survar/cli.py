"""The `survar` command: open the dashboard, or run a saved study."""

import argparse
import os
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from survar_core import __version__
from survar_core.common.errors import InputError
from survar_core.common.work import reporting

from .studies.exports import to_csv, to_xlsx
from .studies.file import open_study
from .studies.study import TABLES

_USAGE = """usage: survar [STREAMLIT OPTIONS]     open the dashboard, such as with --server.port 8600
       survar run STUDY.json [...]    write a saved study's table; see survar run --help
       survar --version"""


def main() -> int:
    arguments = sys.argv[1:]
    if arguments[:1] == ["run"]:
        return run(arguments[1:])
    if arguments[:1] in (["-h"], ["--help"]):
        print(_USAGE)
        return 0
    if arguments[:1] in (["-V"], ["--version"]):
        print(f"survar {__version__}")
        return 0
    if arguments and not arguments[0].startswith("-"):
        print(f"survar: there is no command “{arguments[0]}”.\n{_USAGE}", file=sys.stderr)
        return 2
    command = dashboard_command(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, at visitors' cost
    paths = [str(_app().parent), os.environ.get("PYTHONPATH")]  # for a clone that is not installed
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)


def _app() -> Path:
    package = Path(__file__).parent
    installed = package / "dashboard" / "app.py"
    return installed if installed.exists() else package.parent / "app.py"


def dashboard_command(options: list[str]) -> list[str]:
    defaults = [] if _address_is_configured() else ["--server.address", "localhost"]
    # -P keeps a `pages` or `streamlit` in the user's folder from shadowing the real ones.
    return [sys.executable, "-P", "-m", "survar.serving", "run", str(_app()), *defaults, *options]


def _address_is_configured() -> bool:
    for folder in (Path.home(), Path.cwd()):
        try:
            config = tomllib.loads((folder / ".streamlit" / "config.toml").read_text("utf-8"))
        except (OSError, ValueError):
            continue
        if "address" in config.get("server", {}):
            return True
    return "STREAMLIT_SERVER_ADDRESS" in os.environ


def run(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="survar run", description="Write a saved study's table.")
    parser.add_argument("study", metavar="STUDY.json")
    parser.add_argument("--table", choices=TABLES, default="compare", help="default: compare")
    parser.add_argument(
        "-o", "--output", type=Path, help="a .csv or .xlsx file; default: CSV on standard output"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler"
    )
    options = parser.parse_args(arguments)
    try:
        study = open_study(options.study)
        if options.output and not options.output.resolve().parent.is_dir():
            raise InputError(f"There is no folder “{options.output.parent}” to write in.")
        bar = tqdm(
            total=1.0, disable=None, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}"
        )
        with (
            bar,
            _executor(options.scheduler) as executor,
            reporting(lambda done: bar.update(done - bar.n)),
        ):
            table = study.table(options.table, executor)
        if options.output:
            write = to_xlsx if options.output.suffix.lower() == ".xlsx" else to_csv
            options.output.write_bytes(write(table))
        else:
            sys.stdout.buffer.write(to_csv(table).removeprefix("\ufeff".encode()))
    except (InputError, OSError) as problem:
        print(f"survar: {problem}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as problem:
        raise InputError("--scheduler needs Dask. Install SurVar with its dask extra.") from problem
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as problem:
        raise InputError(f"No Dask scheduler answers at {scheduler}.") from problem
    with client:
        yield client.get_executor(pure=False)
