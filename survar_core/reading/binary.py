"""Reads a workbook, or a statistical, R or map file, as a program of its own.

The parsers are native code that a damaged file can crash or send after all the memory. In a child
process with a memory cap, that costs one refusal and not the server. It takes the cap as its argument
and a pickled request on standard input, and pickles its answer, or the text of a refusal, to standard output.
"""

import contextlib
import datetime
import decimal
import io
import json
import math
import pickle
import sys
from array import array
from collections.abc import Callable
from typing import Any


class Refusal(Exception):
    pass


def _check_size(request: dict[str, Any], rows: int, columns: int) -> None:
    for what, count in (("rows", rows), ("columns", columns), ("cells", rows * columns)):
        if count > request[what]:
            limit = f"{round(request[what], -4 if what == 'rows' else 0):,} {what}"
            limit += " in a file of this size" if what == "cells" else ""
            raise Refusal(f"The limit is {limit}; this has {count:,}.")


def _column(values: Any, labels: dict[Any, str]) -> tuple[list[str], array]:
    """Each cell as text, and as a number where the file stores it as one."""
    texts, numbers = [], array("d")
    seen: dict[str, str] = {}  # a text that repeats is held once
    for value in values:
        number = math.nan
        if isinstance(value, int | float | decimal.Decimal) and not isinstance(value, bool):
            number = float(value)
            text = "" if math.isnan(number) else str(value).removesuffix(".0")
            text = labels.get(value, text)
        elif isinstance(value, datetime.datetime):
            text = value.isoformat(" ").removesuffix(" 00:00:00")
        else:
            text = "" if value is None else str(value)
        if not text.isascii():  # a lone surrogate is no text that can be kept
            text = text.encode(errors="replace").decode()
        texts.append(seen.setdefault(text, text))
        numbers.append(number)
    return texts, numbers


def _chosen(names: list[str], wanted: Any, size: Callable[[str], int]) -> str:
    """Of a file's tables, the one asked for by name or position, or else the largest."""
    if wanted is None:
        return max(names, key=size) if names[1:] else names[0]
    if isinstance(wanted, int) and 0 <= wanted < len(names):
        return names[wanted]
    if wanted not in names:
        raise Refusal(f"There is no sheet “{wanted}”. Choose from {', '.join(names[:12])}.")
    return wanted


def _workbook(request: dict[str, Any]) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(request["data"]))
    names, wanted = book.sheet_names, request["sheet"]

    def likeness_to_a_table(name: str) -> int:
        cells = (c for row in book.get_sheet_by_name(name).to_python(nrows=2000) for c in row)
        return sum(10 if isinstance(c, int | float) else c != "" for c in cells)

    wanted = _chosen(names, wanted, likeness_to_a_table)
    sheet = book.get_sheet_by_name(wanted)
    _check_size(request, *(last + 1 for last in sheet.end or (0, 0)))
    rows = sheet.to_python(skip_empty_area=False)
    columns = [_column(values, {}) for values in zip(*rows, strict=True)]
    return {"columns": columns, "sheets": names, "sheet": wanted}


def _parquet(request: dict[str, Any]) -> dict[str, Any]:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(request["data"]))
    _check_size(request, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read(use_threads=False)
    return {
        "columns": [_column(c.to_pylist(), {}) for c in table.columns],
        "names": table.column_names,
    }


def _statistical(request: dict[str, Any]) -> dict[str, Any]:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{request['kind']}")
    about = read(io.BytesIO(request["data"]), metadataonly=True, output_format="dict")[1]
    _check_size(request, about.number_rows or 0, about.number_columns)
    data, about = read(io.BytesIO(request["data"]), output_format="dict")
    labels = about.variable_value_labels
    columns = [_column(list(values), labels.get(name, {})) for name, values in data.items()]
    return {"columns": columns, "names": list(data)}


def from_pandas(table: Any) -> dict[str, Any]:
    """An index that has a name, or holds labels, becomes the first column."""
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        names = [name or "row name" for name in table.index.names]
        if not set(names) & set(table.columns):
            table = table.rename_axis(names).reset_index(allow_duplicates=True)
    cells = (column.astype(object).where(column.notna(), None) for _, column in table.items())
    names = [" ".join(map(str, it)) if isinstance(it, tuple) else str(it) for it in table.columns]
    plain = (
        (it.item() if hasattr(it, "item") and not hasattr(it, "__len__") else it for it in c)
        for c in cells
    )
    return {"columns": [_column(values, {}) for values in plain], "names": names}


def _r(request: dict[str, Any]) -> dict[str, Any]:
    """rdata parses the file itself. No R runs, and nothing in the file is evaluated."""
    import pandas as pd
    import rdata

    ending = ".rda" if request["data"].startswith(b"RD") else ".rds"
    parsed = rdata.parser.parse_data(request["data"], extension=ending)
    found = rdata.conversion.convert(parsed, default_encoding=request["encoding"] or "utf-8")
    objects = found if isinstance(found, dict) else {"table": found}
    tables = {str(name): it for name, it in objects.items() if isinstance(it, pd.DataFrame)}
    if not tables:
        raise Refusal("This R file holds no data frame. Save one, from as.data.frame(…).")
    name = _chosen(list(tables), request["sheet"], lambda it: tables[it].size)
    _check_size(request, *tables[name].shape)
    return from_pandas(tables[name]) | (
        {"sheets": list(tables), "sheet": name} if found is objects else {}
    )


def _dbf(request: dict[str, Any]) -> dict[str, Any]:
    import shapefile

    def read(encoding: str) -> dict[str, Any]:
        file = shapefile.Reader(dbf=io.BytesIO(request["data"]), encoding=encoding)
        names = [field[0] for field in file.fields if field[0] != "DeletionFlag"]
        _check_size(request, len(file), len(names))
        columns = zip(*file.iterRecords(), strict=True)
        return {"columns": [_column(values, {}) for values in columns], "names": names}

    if request["encoding"]:
        return read(request["encoding"])
    try:
        return read("utf-8")
    except Refusal:
        raise
    except Exception:  # the library wraps a decoding error in several ways
        note = "The file is not UTF-8, and was read as Western European. If accents look wrong, choose the encoding."
        return read("latin-1") | {"notes": [note]}


def _geojson(request: dict[str, Any]) -> dict[str, Any]:
    def without_shapes(item: dict[str, Any]) -> Any:
        return None if "coordinates" in item and "type" in item else item

    features = json.loads(request["data"], object_hook=without_shapes)["features"]
    rows = [
        ({"id": it["id"]} if "id" in it else {})
        | (it.get("properties") or it.get("attributes") or {})
        for it in features
    ]
    names = list(dict.fromkeys(name for row in rows for name in row))
    _check_size(request, len(rows), len(names))
    return {
        "columns": [_column((row.get(name) for row in rows), {}) for name in names],
        "names": names,
    }


def main() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError):  # a tighter cap is already in force
            resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
    request = pickle.load(sys.stdin.buffer)
    readers = {
        "workbook": _workbook,
        "parquet": _parquet,
        "r": _r,
        "dbf": _dbf,
        "geojson": _geojson,
    }
    try:
        answer: Any = readers.get(request["kind"], _statistical)(request)
        characters = sum(sum(map(len, texts)) for texts, _ in answer["columns"])
        if characters > request["characters"]:
            raise Refusal(
                f"The limit is {request['characters']:,} characters in a file of this size; this has "
                f"{characters:,}. Remove the columns of long text."
            )
    except Refusal as refusal:
        answer = str(refusal)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
