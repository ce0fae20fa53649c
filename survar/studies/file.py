"""A study as a JSON file or a link. Both are data only: names are looked up, never executed."""

import base64
import dataclasses
import json
import math
import operator
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from survar_core.common import limits
from survar_core.common.arrays import Array
from survar_core.common.errors import InputError
from survar_core.common.parameters import Method, is_built_in, library_methods
from survar_core.designs import Design
from survar_core.populations.clustered import Guess
from survar_core.populations.generators import Generator
from survar_core.populations.population import ROLES, Population
from survar_core.variance import Estimator
from survar_core.verbs.settings import Settings

from ..fieldwork.observed_sample import Fieldwork
from ..reading.sources import Example, Generated, Source, Uploaded
from .goal import Precision
from .study import Axis, Study, Sweep
from .surface import Surface

FORMAT, VERSION = "survar-study", 2
_MOST_LINK_BYTES = 1_000_000
_ORIGINS = {"example": Example, "generated": Generated, "uploaded": Uploaded}
_MALFORMED = (TypeError, ValueError, LookupError, AttributeError, RecursionError, OverflowError)


def to_json(study: Study) -> str:
    """Refuses a study that `from_json` would refuse for its size."""
    text = _dumps(_document(study))
    _require_openable(
        text.encode(), "Remove unused columns or rows from the frame, and upload it again."
    )
    return text


def _dumps(document: Any) -> str:
    return json.dumps(document, ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def _require_openable(raw: bytes, cure: str = "") -> None:
    limits.require_at_most(len(raw), limits.FILE_BYTES, "bytes (200 MB)", cure)
    # Parsing multiplies the memory of small values, so count them first.
    values = raw.count(b",") + 4 * (raw.count(b"[") + raw.count(b"{"))
    limits.require_at_most(values, 25_000_000, "values in a study file", cure)


def frames_of(study: Study) -> dict[str, Population]:
    """Its uploaded frames, by digest."""
    origins = [it.source.origin for it in (study, study.fieldwork) if it is not None]
    origins += [study.fieldwork.returned] if study.fieldwork and study.fieldwork.returned else []
    return {it.data.digest: it.data for it in origins if isinstance(it, Uploaded)}


def without_frames(study: Study) -> str:
    """Its JSON with each frame's digest in place of the frame, which is large and seldom changes."""
    return _dumps(_document(study, lambda frame: frame.digest))


def frame_json(frame: Population) -> str:
    return _dumps(_frame_document(frame))


def with_frames(text: str, frames: dict[str, str]) -> Study:
    """From `without_frames` and `frame_json`."""
    for digest, frame in frames.items():
        text = text.replace(f'"data":"{digest}"', f'"data":{frame}', 2)
    return from_json(text)


def to_link(study: Study) -> str | None:
    """The value of the `study` query parameter; None for an upload, which stays out of links."""
    if frames_of(study):
        return None
    return base64.urlsafe_b64encode(zlib.compress(to_json(study).encode(), 9)).decode().rstrip("=")


def from_link(text: str) -> Study:
    try:
        inflater = zlib.decompressobj()
        data = inflater.decompress(base64.urlsafe_b64decode(text + "=="), _MOST_LINK_BYTES)
    except (zlib.error, ValueError) as problem:
        raise InputError("The link is damaged. Copy all of it again.") from problem
    if not inflater.eof:
        raise InputError(f"The link is cut short, or past the limit of {_MOST_LINK_BYTES:,} bytes.")
    return from_json(data)


def open_study(path: str | os.PathLike[str]) -> Study:
    """Open a study that the dashboard saved.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    Study
        It has `population`, `designs`, `estimators` and `table(which="compare")`.

    Examples
    --------
    >>> study = sv.open_study("survar-study.json")
    >>> table = study.table("compare")
    """
    try:
        limits.require_at_most(Path(path).stat().st_size, limits.FILE_BYTES, "bytes (200 MB)")
        return from_json(Path(path).read_bytes())
    except OSError as problem:
        raise InputError(f"“{path}” cannot be opened: {problem.strerror}.") from problem


def from_json(data: bytes | str) -> Study:
    limits.require_at_most(len(data), limits.FILE_BYTES, "bytes (200 MB)")
    raw = data.encode(errors="replace") if isinstance(data, str) else data
    _require_openable(raw)
    try:
        document = json.loads(raw)
        if re.search(rb"\\u[dD][89a-fA-F]|\xed[\xa0-\xbf]|\0", raw):  # half a character is no text
            document = json.loads(
                re.sub("[\ud800-\udfff]", "\ufffd", json.dumps(document, ensure_ascii=False))
            )
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise InputError("This is not a SurVar study file.")
        version = document.pop("version")
        if type(version) is int and version > VERSION:
            raise InputError(
                f"This study has format version {version}, and this SurVar reads up to "
                f"{VERSION}. Upgrade SurVar to open it."
            )
        # Version 1 has one point estimator and one interval, which read as lists of one, and
        # its map is always the paper's.
        if version not in (1, VERSION):
            raise ValueError("unknown version")
        return _study(**document)
    except InputError:
        raise
    except _MALFORMED as problem:
        raise InputError(
            "The study is damaged, and cannot be opened. Use another copy."
        ) from problem


def _frame_document(frame: Population) -> dict[str, Any]:
    roles = {
        role: _list(getattr(frame, role)) for role in ROLES if getattr(frame, role) is not None
    }
    about = {"names": dict(frame.names), "left_out": frame.left_out, "notes": frame.notes}
    return roles | about | {"columns": {name: _list(a) for name, a in frame.columns.items()}}


def _document(
    study: Study, of_frame: Callable[[Population], Any] = _frame_document
) -> dict[str, Any]:
    document = {"format": FORMAT, "version": VERSION} | _plain(
        study.replace(fieldwork=None), of_frame
    )
    if work := study.fieldwork:
        own_source = None if work.source == study.source else work.source
        document["fieldwork"] = _plain(work.replace(source=own_source), of_frame)
    return document


def _plain(value: Any, of_frame: Callable[[Population], Any]) -> Any:
    if isinstance(value, Population):
        return of_frame(value)
    if isinstance(value, tuple):
        return [_plain(item, of_frame) for item in value]
    if callable(value) or (isinstance(value, Method) and not is_built_in(type(value))):
        raise InputError("A study with your own classes or functions in it cannot be saved.")
    if not dataclasses.is_dataclass(value):
        return value
    kind = next(
        (k for k, cls in _ORIGINS.items() if isinstance(value, cls)), getattr(value, "key", None)
    )
    fields = {f.name: _plain(getattr(value, f.name), of_frame) for f in dataclasses.fields(value)}
    return {"kind": kind} | fields if kind else fields


def _list(values: Array) -> list[Any]:
    return [None if isinstance(v, float) and math.isnan(v) else v for v in values.tolist()]


def _study(
    source: Any,
    designs: Any,
    estimators: Any,
    settings: Any,
    surface: Any,
    sweep: Any,
    precision: Any,
    fieldwork: Any,
) -> Study:
    limits.require_at_most(
        max(len(designs), len(estimators)), limits.METHODS, "designs or estimators"
    )
    if len(sweep["axes"]) > 2:
        raise InputError("A sweep has one or two axes.")
    study = Study(
        _source(source),
        tuple(_method(Design, design) for design in designs),
        tuple(_method(Estimator, estimator) for estimator in estimators),
        Settings.make(**settings),
        Surface.make(**{"near": False} | surface),
        Sweep.make(**sweep | {"axes": tuple(Axis.make(**axis) for axis in sweep["axes"])}),
        Precision.make(**precision),
    )
    return (
        study
        if fieldwork is None
        else study.replace(fieldwork=_fieldwork(study.source, **fieldwork))
    )


def _method(base: type, entry: dict[str, Any]) -> Any:
    known, values = library_methods(base), {name: _frozen(v) for name, v in entry.items()}
    if (kind := values.pop("kind")) not in known:
        raise InputError(f"The study names “{kind!s:.60}”, which this SurVar does not have.")
    if "design" in values:
        values["design"] = _method(Design, values["design"])
    return known[kind].make(**values)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _source(entry: dict[str, Any]) -> Source:
    values = dict(entry["origin"])
    kind = _ORIGINS[values.pop("kind")]
    origin: Any
    if kind is Uploaded:
        origin = _uploaded(values)
    elif kind is Generated:
        origin = Generated.make(**values | {"generator": _method(Generator, values["generator"])})
    else:
        origin = Example.make(**values | {"roles": _frozen(values["roles"])})
    guess = None if entry.get("guess") is None else Guess.make(**entry["guess"])
    source = Source.make(**entry | {"origin": origin, "guess": guess})
    hash(source)
    _ = source.population  # refuse now what could not be built later
    return source


def _uploaded(entry: dict[str, Any]) -> Uploaded:
    return Uploaded(str(entry["title"]), _population(**entry["data"]))


def _population(columns: Any, names: Any, left_out: Any, notes: Any, **roles: Any) -> Population:
    limits.require_at_most(len(columns), limits.COLUMNS, "columns")
    roles = {role: _array(values) for role, values in roles.items()}
    if not set(roles) <= set(ROLES):
        raise KeyError("unknown role")
    return Population(
        **roles,
        columns={name: _array(values) for name, values in columns.items()},
        names={role: str(name) for role, name in names.items()},
        left_out=tuple((int(row), str(reason), str(text)) for row, reason, text in left_out),
        notes=tuple(map(str, notes)),
    )


def _array(values: list[Any]) -> Array:
    limits.require_at_most(len(values), limits.ROWS, "rows")
    kinds = set(map(type, values))
    if not isinstance(values, list) or not (kinds == {str} or kinds <= {int, float, type(None)}):
        raise TypeError("a column holds either text or numbers")
    return np.array(values, dtype=object if kinds == {str} else int if kinds == {int} else float)


def _fieldwork(
    shared: Source,
    source: Any,
    design: Any,
    first_sample: Any,
    rounds: Any,
    observed: Any,
    takes: Any = (),
    returned: Any = None,
    **rest: Any,
) -> Fieldwork:
    work = Fieldwork.make(
        source=shared if source is None else _source(source),
        design=_method(Design, design),
        first_sample=tuple(map(str, first_sample)),
        rounds=tuple((tuple(map(str, out)), tuple(map(str, new))) for out, new in rounds),
        observed=tuple((str(unit), float(value)) for unit, value in observed),
        takes=tuple(tuple(map(operator.index, places)) for places in takes),
        returned=None if returned is None else _uploaded(returned),
        **rest,
    )
    work.frame.units.positions(work.asked + work.refusers)
    work.require_sound_takes()
    if not (work.sample and all(math.isfinite(value) for _, value in work.observed)):
        raise ValueError("no sample, or a value that is no number")
    return work
