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
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.response import Response
from survar_core.populations.clustered import Guess
from survar_core.populations.generators import Generator
from survar_core.populations.population import COORDINATE_ROLES, ROLES, Population
from survar_core.variance import Estimator
from survar_core.verbs.settings import Settings

from ..fieldwork.answers import as_text
from ..fieldwork.brought_sample import BroughtSample
from ..fieldwork.design_columns import DesignColumns
from ..fieldwork.field_lists import RELEASED
from ..fieldwork.observed_sample import Fieldwork
from ..fieldwork.outcomes import OUTCOMES
from ..fieldwork.tabulation import Tabulation
from ..fieldwork.weighting import Weighting
from ..reading.sources import Example, Generated, Source, Uploaded
from .goal import Precision
from .study import Axis, Study, Sweep
from .surface import Surface

FORMAT, VERSION = "survar-study", 3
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
    """Its uploaded frames and samples, by digest."""
    work, brought = study.fieldwork, study.brought
    origins: list[Any] = [study.source.origin]
    origins += [work.source.origin, work.returned] if work else []
    origins += [brought.file, brought.joint] if brought else []
    return {it.data.digest: it.data for it in origins if isinstance(it, Uploaded)}


def without_frames(study: Study) -> str:
    """Its JSON with each frame's digest in place of the frame, which is large and seldom changes."""
    return _dumps(_document(study, lambda frame: frame.digest))


def frame_json(frame: Population) -> str:
    return _dumps(_frame_document(frame))


def with_frames(text: str, frames: dict[str, str]) -> Study:
    """From `without_frames` and `frame_json`."""
    for digest, frame in frames.items():
        text = text.replace(f'"data":"{digest}"', f'"data":{frame}', 5)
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
        # its map is always the paper's. Neither 1 nor 2 lets Plan try other sizes.
        if version not in (1, 2, VERSION):
            raise ValueError("unknown version")
        return _study(**document) if version == VERSION else _from_version_2(**document)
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
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values.tolist()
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
    brought: Any,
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
        _settings(**settings),
        Surface.make(**{"near": False} | surface),
        Sweep.make(**sweep | {"axes": tuple(Axis.make(**axis) for axis in sweep["axes"])}),
        Precision.make(**{"sizes": ()} | precision),
    )
    return study.replace(
        fieldwork=None if fieldwork is None else _fieldwork(study.source, **fieldwork),
        brought=None if brought is None else _brought(**brought),
    )


def _settings(point: Any, response: Any = None, **rest: Any) -> Settings:
    if isinstance(point, list):
        point = [_method(Adjustment, it) if isinstance(it, dict) else it for it in point]
    response = None if response is None else Response.make(**response)
    return Settings.make(point=point, response=response, **rest)


def _from_version_2(fieldwork: Any, **rest: Any) -> Study:
    """Its sample has one y, which is estimated by the study's own methods."""
    for source in filter(None, [rest["source"], fieldwork and fieldwork["source"]]):
        # Its example had no coordinates, and with them Plan would try other designs.
        if (origin := source["origin"])["kind"] == "example":
            origin["roles"] = [*origin["roles"], *([it, None] for it in COORDINATE_ROLES)]
    study = _study(**rest, fieldwork=None, brought=None)
    if study.precision.response_rate < 100:  # its plan only divided by the rate
        study = study.replace(precision=study.precision.replace(simulates_response=False))
    if fieldwork is None:
        return study
    entry, settings = dict(fieldwork), study.settings
    observed = {str(unit): float(value) for unit, value in entry.pop("observed")}
    if not np.isfinite(numbers := np.array(list(observed.values()))).all():
        raise ValueError("a value that is no number")
    target, denominator = (
        entry.pop("target", None) or settings.target,
        entry.pop("denominator", None),
    )
    settings = settings.replace(
        target=target,
        denominator=(denominator or settings.denominator) if target == "ratio" else None,
        domain=entry.pop("domain", None),
    )
    cells = sorted(zip(observed, as_text(numbers), strict=True))
    work = _fieldwork(
        study.source, **entry, answers=[(RELEASED.answer, cells)], tabulation={}, value_labels=()
    )
    asked = Tabulation.like(settings, next(iter(study.estimators), None))
    y = None if work.returned is None else (work.returned.data.name("y"),)
    return study.replace(fieldwork=work.replace(tabulation=asked.replace(variables=y)))


def _method(base: type, entry: dict[str, Any]) -> Any:
    known, values = library_methods(base), {name: _frozen(v) for name, v in entry.items()}
    if (kind := values.pop("kind")) not in known:
        raise InputError(f"The study names “{kind!s:.60}”, which this SurVar does not have.")
    for name in ("design", "within"):
        if isinstance(values.get(name), dict):
            values[name] = _method(Design, values[name])
    if "steps" in values:
        values["steps"] = tuple(_method(Adjustment, it) for it in values["steps"])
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
    # A study from before the scatter keeps its stand-in, which was made from a correlation.
    guess = None if entry.get("guess") is None else Guess.make(**entry["guess"])
    source = Source.make(**{"scatter": None} | entry | {"origin": origin, "guess": guess})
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
    answers: Any,
    tabulation: Any,
    value_labels: Any,
    takes: Any = (),
    returned: Any = None,
    weighting: Any = None,
    spares: Any = (),
    spares_used: Any = (),
    **rest: Any,
) -> Fieldwork:
    work = Fieldwork.make(
        source=shared if source is None else _source(source),
        design=_method(Design, design),
        first_sample=tuple(map(str, first_sample)),
        rounds=tuple((tuple(map(str, out)), tuple(map(str, new))) for out, new in rounds),
        answers=tuple((str(name), _texts(cells, 2)) for name, cells in answers),
        tabulation=_tabulation(**tabulation),
        weighting=_weighting(**weighting or {}),
        value_labels=_value_labels(value_labels),
        takes=tuple(tuple(map(operator.index, places)) for places in takes),
        returned=None if returned is None else _uploaded(returned),
        spares=tuple(tuple(map(str, units)) for units in spares),
        spares_used=tuple(map(operator.index, spares_used)),
        **rest,
    )
    work.frame.units.positions(work.asked + work.refusers)
    work.require_sound_spares()
    work.require_sound_takes()
    limits.require_at_most(len(work.answers), limits.COLUMNS, "variables")
    if not work.sample or len(dict(work.answers)) < len(work.answers):
        raise ValueError("no sample, or two variables of one name")
    return work


def _brought(
    file: Any, design: Any, joint: Any, tabulation: Any, value_labels: Any, weighting: Any = None
) -> BroughtSample:
    return BroughtSample(
        _uploaded(file),
        None if design is None else DesignColumns.make(**design),
        None if joint is None else _uploaded(joint),
        tabulation=_tabulation(**tabulation),
        weighting=_weighting(**weighting or {}),
        value_labels=_value_labels(value_labels),
    )


def _tabulation(estimator: Any = None, no_answer: Any = (), **rest: Any) -> Tabulation:
    estimator = None if estimator is None else _method(Estimator, estimator)
    return Tabulation.make(estimator=estimator, no_answer=_texts(no_answer, 2), **rest)


def _weighting(meanings: Any = (), totals: Any = (), **rest: Any) -> Weighting:
    found = Weighting.make(meanings=_texts(meanings, 2), totals=_texts(totals, 3), **rest)
    if not {outcome for _, outcome in found.meanings} <= set(OUTCOMES):
        raise ValueError("an unknown outcome")
    return found


def _value_labels(entries: Any) -> tuple[Any, ...]:
    found = _texts(entries, 3)
    if not all(math.isfinite(float(code)) for _, code, _ in found):
        raise ValueError("a code that is no number")
    return found


def _texts(rows: Any, width: int) -> tuple[Any, ...]:
    found = tuple(tuple(row) for row in rows)
    if any(len(row) != width or set(map(type, row)) != {str} for row in found):
        raise TypeError("rows of text")
    return found
