"""A file's cells, before any header or number is made of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.arrays import ArrowStringArray

from survar_core.common.arrays import Array, Floats, Indices
from survar_core.common.errors import InputError

from .labels import are_categories, labelled_text

#: Room for titles, headers and footnotes around the largest table.
SPARE_ROWS = 1_000
TEXT = pd.StringDtype("pyarrow", np.nan)
_EMPTY = "There is no table here: the file or sheet is empty."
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
    #: True if the first cell of each line is in quotation marks, as R writes row names.
    quotes_first_cells: bool = False
    notes: list[str] = field(default_factory=list)
    #: False where the format fixes the encoding of its text.
    takes_encoding: bool = True
    #: For each column that has value labels, the label of each code. `text` shows the labels.
    labels: dict[int, dict[str, str]] = field(default_factory=dict)
    #: The columns whose labels are the answers, and whose numbers are only codes.
    categorical: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.text.empty:
            raise InputError(_EMPTY)
        rows, count = self.text.shape
        self._columns: list[Any] = [
            it.array.astype(TEXT, copy=False) for _, it in self.text.items()
        ]
        trimmed = _trimmed(self.cells(range(count)).fillna("")).array
        self._columns = [trimmed[c * rows : (c + 1) * rows] for c in range(count)]
        for column, labels in self.labels.items():
            if are_categories(own := self.cells([column]), labels):
                self.categorical.add(column)
            self._columns[column] = labelled_text(own, labels).astype("str").array
        self.text = pd.DataFrame(dict(enumerate(self._columns)), copy=False)
        lengths = self.cells(range(count)).str.len().to_numpy(np.int32).reshape(count, rows)
        #: Marks the cells that are not empty; and the characters in each column.
        self.filled, self.characters = lengths.T > 0, lengths.sum(axis=1)
        if not self.characters.any():
            raise InputError(_EMPTY)

    def cells(self, columns: Iterable[int], rows: Any = slice(None)) -> pd.Series:
        """Returns these columns end to end. On a wide table, one call on them all is far quicker
        than a call on each."""
        arrays = [self._columns[it].__arrow_array__() for it in columns]
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(len(self.text))
            arrays = [it.slice(start, max(stop - start, 0)) for it in arrays]
        joined = pa.chunked_array(
            [it for array in arrays for it in array.chunks], pa.large_string()
        )
        if not isinstance(rows, slice):
            joined = joined.take((np.arange(len(arrays))[:, None] * len(self.text) + rows).ravel())
        return pd.Series(ArrowStringArray(joined, dtype=TEXT), copy=False)

    def rows(self, rows: Indices, columns: Sequence[int] | None = None) -> Array:
        """Returns some rows as an array of Python's strings."""
        columns = range(self.text.shape[1]) if columns is None else columns
        return self.cells(columns, rows).to_numpy(object).reshape(len(columns), len(rows)).T


def _trimmed(text: pd.Series) -> pd.Series:
    """Without padding, or the apostrophe that keeps a spreadsheet from seeing a formula."""
    text = text.str.strip(_PADDING)
    if text.str.startswith("'").any():
        text = text.str.replace("^'([-=+@])", r"\1", regex=True)
    return text
