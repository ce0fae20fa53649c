"""Reads a workbook or statistical file, as a program of its own.

The parsers are native code that a damaged file can crash or send after all the memory. In a child
process with a memory cap, that costs one refusal and not the server. It takes a pickled request on
standard input, and pickles its answer, or the text of a refusal, to standard output.
"""

import contextlib
import datetime
import decimal
import io
import math
import pickle
import sys
from array import array
from typing import Any

_MOST_MEMORY = 3 * 2**30


class Refusal(Exception):
    pass


def _check_size(request: dict[str, Any], rows: int, columns: int) -> None:
    for what, count in (("rows", rows), ("columns", columns), ("cells", rows * columns)):
        if count > request[what] + request["spare_rows"] * (what == "rows"):
            raise Refusal(f"The limit is {request[what]:,} {what}; this has {count:,}.")


def _column(values: Any, labels: dict[Any, str]) -> tuple[list[str], array]:
    """Each cell as text, and as a number where the file stores it as one."""
    texts, numbers = [], array("d")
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
        texts.append(text)
        numbers.append(number)
    return texts, numbers


def _workbook(request: dict[str, Any]) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(request["data"]))
    names, wanted = book.sheet_names, request["sheet"]

    def likeness_to_a_table(name: str) -> int:
        cells = [c for row in book.get_sheet_by_name(name).to_python(nrows=2000) for c in row]
        return sum(10 if isinstance(c, int | float) else c != "" for c in cells)

    if wanted is None:
        wanted = max(names, key=likeness_to_a_table) if names[1:] else names[0]
    elif isinstance(wanted, int) and 0 <= wanted < len(names):
        wanted = names[wanted]
    elif wanted not in names:
        raise Refusal(f"There is no sheet “{wanted}”. Choose from {', '.join(names[:12])}.")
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


def main() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError):  # a tighter cap is already in force
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    request = pickle.load(sys.stdin.buffer)
    read = {"workbook": _workbook, "parquet": _parquet}.get(request["kind"], _statistical)
    try:
        answer: Any = read(request)
    except Refusal as refusal:
        answer = str(refusal)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
