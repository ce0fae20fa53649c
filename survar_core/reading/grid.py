"""From the bytes of a file to a grid of cells, whatever the format."""

import io
import pickle
import subprocess
import sys
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import Floats, Indices
from ..common.errors import InputError

#: Room for titles, headers and footnotes around the largest table.
SPARE_ROWS = 1_000
_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "parquet",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}
_PADDING = " \t\r\n\xa0\u202f\u2009\u200b\ufeff\x1a"


@dataclass
class Grid:
    """Cells as trimmed text. `numbers` has the values of those that the file stores as numbers."""

    text: pd.DataFrame
    numbers: Floats | None = None
    #: Column names, where the format has them.
    names: list[str] | None = None
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    delimiter: str | None = None
    #: The cells on each line of a text file.
    widths: Indices | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        trimmed = {c: _trimmed(self.text[c].fillna("")) for c in self.text}
        self.text = pd.DataFrame(trimmed)
        if self.text.empty or not any((column != "").any() for column in trimmed.values()):
            raise InputError("There is no table here: the file or sheet is empty.")


def _trimmed(text: pd.Series) -> pd.Series:
    """Without padding, or the apostrophe that keeps a spreadsheet from seeing a formula."""
    text = text.str.strip(_PADDING)
    if text.str.startswith("'").any():
        text = text.str.replace("^'([-=+@])", r"\1", regex=True)
    return text


def binary_kind(data: bytes, name: str) -> str | None:
    is_old_stata = name.lower().endswith(".dta") or (data[:1] in b"qrs" and data[2:4] == b"\x01\0")
    found = (kind for signature, kind in _SIGNATURES.items() if data.startswith(signature))
    return next(found, "dta" if is_old_stata and data else None)


def binary_grid(data: bytes, kind: str, sheet: str | int | None) -> Grid:
    unreadable = InputError(
        f"This file is damaged, locked, or past the limit of {limits.ROWS:,} rows and "
        f"{limits.COLUMNS:,} columns. Save the table again, as CSV if you can."
    )
    if data.startswith(b"PK"):
        try:
            unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as problem:
            raise unreadable from problem
        limits.require_at_most(
            unpacked, limits.UNPACKED_BYTES, "bytes (1 GB) in an unpacked workbook"
        )
    request = {"data": data, "kind": kind, "sheet": sheet, "spare_rows": SPARE_ROWS}
    request |= {"rows": limits.ROWS, "columns": limits.COLUMNS, "cells": limits.CELLS}
    command = [sys.executable, "-P", str(Path(__file__).with_name("binary.py"))]
    try:
        done = subprocess.run(
            command, input=pickle.dumps(request), capture_output=True, timeout=120, check=True
        )
    except subprocess.SubprocessError as problem:
        raise unreadable from problem
    answer = pickle.loads(done.stdout)
    if isinstance(answer, str):
        raise InputError(answer)
    columns = answer.pop("columns")
    text = pd.DataFrame({c: pd.Series(texts, dtype="str") for c, (texts, _) in enumerate(columns)})
    return Grid(text, np.array([numbers for _, numbers in columns]).T, **answer)
