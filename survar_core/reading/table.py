"""The table in a file: named columns, the rows that are units, and those left out."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats
from ..common.errors import InputError, counted, some, when
from ..common.parameters import Parameter
from .grid import Grid
from .numbers import is_missing
from .opening import read_grid

_ROW = Parameter("whole", "A row to drop", low=1)
FILTER_TESTS = {
    "is": lambda text, value: text == value,
    "is not": lambda text, value: text != value,
    "starts with": lambda text, value: text.str.startswith(value),
    "does not contain": lambda text, value: ~text.str.contains(value, regex=False),
    "has this many characters": lambda text, value: text.str.len().astype(str) == value,
    "is not empty": lambda text, value: text != "",
}


def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    name: str = "",
    **options: Any,
) -> "Table":
    """From a path, bytes or an open file. `options` are those of `Table`."""
    return Table(read_grid(source, sheet, encoding, name), **options)


def plain(name: str) -> str:
    """A header or label without its case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold()) or name


class Table:
    """`header_row` and `drop` count rows from 1; a header row of 0 means none. `keep` is (column, test, value)."""

    def __init__(
        self,
        grid: Grid,
        header_row: int | None = None,
        decimal: str | None = None,
        missing: Iterable[Any] = (),
        keep: tuple[str, str, str] | None = None,
        keep_totals: bool = False,
        drop: Iterable[int] = (),
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is “.” or “,”, not {decimal!r}.")
        return np.where(np.isin(values, self._missing_numbers) | np.isinf(values), np.nan, values)

    def numbers(self, name: str) -> Floats:
        """NaN where missing. Anything else that is not a number is an error."""
        name = self.find(name)
        if (mark := self._mark(name)) is None:
            example = self._as_written(name).two_way.iloc[0]
            raise InputError(
                f"“{example}” in “{name}” could be a decimal or a number in thousands. "
                "Set the decimal mark (decimal) to say which."
            )
        values, text = self._values(name, mark), self.text(name)
        is_number = self._as_written(name).fits[mark] | np.isfinite(
            self._stored(self._columns[name])
        )
        bad = np.isnan(values) & ~is_number[self.rows] & ~is_missing(text, self.missing)
        if bad.any():
            shown = [
                f"“{cell[:25]}” in row {row + 1:,}"
                for row, cell in zip(self.rows[bad][:3], text[bad], strict=False)
            ]
            raise InputError(
                f"“{name}” must hold numbers, but has {counted(bad.sum(), 'cell')} of text: "
                f"{', '.join(shown)}. Correct the file, add the text to the missing codes, "
                "or choose another column."
            )
        return values

    def has_missing(self, name: str) -> bool:
        return bool(np.isnan(self.numbers(name)).any())

    def notes_on_numbers(self, name: str) -> list[str]:
        """What was assumed in reading a column."""
        written, mark = self._as_written(name), self._mark(name)
        marked = written.is_footnoted[self.rows]
        is_open = not self.decimal and not written.evident_mark and self._file_mark is None
        example = next(iter(written.two_way), "") if is_open and mark == "." else ""
        text = self.text(name)
        bracketed = text[text.str.fullmatch(r"\(.*\)")]
        may_be_footnotes = len(bracketed) and bracketed.str.fullmatch(r"\([1-9]\)").all()
        return [
            *when(
                may_be_footnotes,
                f"“{next(iter(bracketed), '')}” in “{name}” was read as a negative number. If it is a footnote in place of a value, add it to the missing codes.",
            ),
            *when(written.is_percent.any(), f"“{name}” is in per cent, so 12% was read as 0.12."),
            *when(
                marked.any(),
                f"“{name}” has footnote marks, which were ignored (row {some(self.rows[marked] + 1)}). See what the source says of them.",
            ),
            *when(
                example,
                f"“{example}” in “{name}” was read as a decimal. If the point marks thousands, set the decimal mark to a comma.",
            ),
        ]

    def preview(self, count: int = 200) -> pd.DataFrame:
        rows = self.rows[:count]
        cells = self.grid.text.iloc[rows, list(self._columns.values())]
        return cells.set_axis(self.names, axis=1).set_axis(rows + 1, axis=0)
