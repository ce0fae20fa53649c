"""Released names of `survar_core` that live in `survar`. They are imported when first used, and are
the only imports that point up."""

from importlib import import_module
from typing import Any, NamedTuple


class Moved(NamedTuple):
    home: str
    names: tuple[str, ...]


MOVED = {
    "survar_core": Moved("survar", ("example", "open_study", "plan", "read_population")),
    "survar_core.charts": Moved(
        "survar.charts", ("compare", "estimate", "population_space", "sweep")
    ),
    "survar_core.__main__": Moved("survar.cli", ("main",)),
}


def load(module: str, name: str) -> Any:
    if name not in MOVED[module].names:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(MOVED[module].home), name)
