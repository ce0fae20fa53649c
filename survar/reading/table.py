"""The table in a file: named columns, the rows that are units, and those left out."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common import limits
from survar_core.common.arrays import Array, Floats, Indices, cached
from survar_core.common.errors import InputError, counted, some, when
from survar_core.common.parameters import Parameter
from survar_core.common.work import each, in_parallel, portion

from .codes import as_code
from .columns import Columns
from .grid import Grid
from .header import numbers_the_columns
from .numbers import Written, is_code, is_missing, looks_numeric
from .opening import read_grid
from .plain import PlainColumn, are_plain, plain_columns
from .totals import find_totals

_ROW = Parameter("whole", "A row to drop", low=1)
_CELLS_AT_ONCE = 250_000
FILTERED = "Not kept by the row filter"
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


def _as_codes(codes: Iterable[Any] | float) -> tuple[str, ...]:
    listed = [codes] if isinstance(codes, str) or not isinstance(codes, Iterable) else codes
    return tuple(str(code).strip() for code in listed)


@lru_cache(64)
def _values_of(codes: tuple[str, ...]) -> Floats:
    return Written.of(pd.Series(codes, dtype="str")).values(".")


class Table:
    """`header_row` and `drop` count rows from 1; a header row of 0 means none. `keep` is (column, test, value).

    `missing` has codes for every column, and `missing_in` those of single columns.
    """

    def __init__(
        self,
        grid: Grid,
        header_row: int | None = None,
        decimal: str | None = None,
        missing: Iterable[Any] = (),
        keep: tuple[str, str, str] | None = None,
        keep_totals: bool = False,
        drop: Iterable[int] = (),
        missing_in: Mapping[str, Iterable[Any]] | None = None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is “.” or “,”, not {decimal!r}.")
        self.grid, self.decimal, self.missing = grid, decimal, _as_codes(missing)
        self.left_out: list[tuple[int, str, str]] = []
        self._written: dict[int, Written] = {}
        self._plain: dict[int, PlainColumn | None] = {}
        columns = Columns(grid, header_row)
        self.header, self._columns, self._parts = columns.header, columns.positions, columns.parts
        self.names, self.notes = list(self._columns), grid.notes + columns.notes
        if not isinstance(missing_in, Mapping | None):
            raise InputError("Give missing_in as codes by column, such as {'age': [98, 99]}.")
        self._own_codes = {
            self.find(name): _as_codes(it) for name, it in (missing_in or {}).items()
        }
        #: Positions in the grid of the rows that are units.
        self.rows = np.arange(len(grid.text))
        #: Those of them that may be totals.
        self.suspects = self.rows[:0]
        self._leave_out_titles_and_notes()
        if keep is not None:
            column, test, value = keep
            if test not in FILTER_TESTS:
                raise InputError(f"A row filter's test is one of: {some(list(FILTER_TESTS), 9)}.")
            passes = FILTER_TESTS[test](self.text(column), str(value).strip()).to_numpy(bool)
            self._leave_out(~passes, FILTERED)
        if not keep_totals:
            self._leave_out_totals()
        self._drop(drop)
        if not len(self.rows):
            raise InputError(
                "No rows are left below the header. Check the header row and the filter."
            )
        limits.require_at_most(len(self.rows), limits.ROWS, "rows")

    def _leave_out(self, mask: Array, reason: str) -> None:
        self.left_out += self.described(self.rows[mask], reason)
        self.rows = self.rows[~mask]

    def _drop(self, numbers: Iterable[int]) -> None:
        rows = np.array([_ROW.checked(number) - 1 for number in numbers], dtype=int)
        if len(beyond := rows[rows >= len(self.grid.text)]):
            raise InputError(f"There is no row {some(beyond + 1)} to drop.")
        self._leave_out(np.isin(self.rows, rows), "Dropped on request")
        self.suspects = np.setdiff1d(self.suspects, rows)

    def described(self, rows: Indices, reason: str) -> list[tuple[int, str, str]]:
        """(row number, reason, its first cells) for rows of the grid."""
        if not len(rows):
            return []
        cells = self.grid.rows(rows, range(min(6, self.grid.text.shape[1])))
        message = (" | ".join(filter(None, line))[:100] for line in cells)
        return [(row + 1, reason, text) for row, text in zip(rows.tolist(), message, strict=True)]

    def _leave_out_titles_and_notes(self) -> None:
        header, counts = self.header, self.grid.filled.sum(axis=1)
        before = np.setdiff1d(np.flatnonzero(counts[: header.start]), header.rows)
        is_above = before < max(header.rows, default=header.start)
        self.left_out += self.described(before[is_above], "Above the header")
        self.left_out += self.described(before[~is_above], "Describes the columns")
        inside = np.flatnonzero(counts[header.start :]) + header.start
        self.rows = np.arange(inside[0], inside[-1] + 1) if len(inside) else inside
        self._leave_out(counts[self.rows] == 0, "Blank")
        if self.grid.names is not None or not len(self.rows):
            return
        if header.rows:
            self._leave_out(np.isin(self.rows, self._twins_of(header.rows[-1])), "The header again")
            first = self.grid.rows(self.rows[:1], list(self._columns.values())).tolist()
            if first and numbers_the_columns(first[0]):
                self._leave_out(self.rows == self.rows[0], "Column numbers")
        if len(self.rows):
            self._leave_out(self._are_remarks(counts[self.rows]), "A heading or note")

    def _twins_of(self, row: int) -> Indices:
        """Returns those of the rows that have the same cells as this one."""
        twins = self.rows
        for column in range(self.grid.text.shape[1]):
            if len(twins):
                cells = self.grid.cells([column])
                twins = twins[(cells == cells[row]).to_numpy(bool)[twins]]
        return twins

    def _are_remarks(self, counts: Indices) -> Array:
        """Rows with few cells, and none of them in the columns that hold the numbers."""
        usual = np.median(counts)
        is_sparse = (counts < usual / 2) | ((counts == 1) & (usual > 1))
        if not is_sparse.any():
            return is_sparse
        later = [name for name in self.numeric_names if name != self.names[0]]
        has_value = self.grid.filled[:, [self._columns[it] for it in later]].any(axis=1)[self.rows]
        starts_with_number = looks_numeric(self.text(self.names[0]))
        # Where the first column holds a weight or an identifier, such a row is a unit that did not answer.
        is_unit = starts_with_number & ((counts == 1) | (self.names[0] in self.numeric_names))
        # In a narrow table, a lone label among the units is a unit with missing values.
        is_at_end = np.logical_and.accumulate(is_sparse[::-1])[::-1]
        is_prose = self.text(self.names[0]).str.contains(r"^#|\S\s+\S+\s+\S|:").to_numpy(bool)
        is_remark = (counts < usual / 2) & bool(later) | is_prose & (is_at_end | bool(later))
        return is_sparse & is_remark & ~has_value & ~is_unit

    def _leave_out_totals(self) -> None:
        if not len(self.rows):
            return
        numeric = self.numeric_names
        # Long columns are parsed one at a time, and pyarrow lets two threads do that at once.
        mapped: Any = in_parallel if 2 * len(self.grid.text) > _CELLS_AT_ONCE else each
        with portion(0, 0.7):
            are_codes = list(mapped(self.holds_codes, numeric[:64]))
        amounts = [name for name, is_one in zip(numeric, are_codes, strict=False) if not is_one]
        values = [self._values(name, self._mark(name) or ".") for name in amounts]
        labels = [name for name in self.names if name not in amounts or name == self.names[0]]
        columns = np.array(values).reshape(-1, len(self.rows)).T
        with portion(0.7, 1):
            is_total, is_suspect = find_totals([self.text(name) for name in labels[:32]], columns)
        self.suspects = self.rows[is_suspect]
        self._leave_out(is_total, "A total or subtotal")

    def find(self, wanted: str | int) -> str:
        """A column's name from a loose spelling of it, or from its position, counted from 0."""
        if wanted in self._columns:
            return str(wanted)
        for matches in (
            [name for name in self.names if name.casefold() == str(wanted).strip().casefold()],
            [name for name in self.names if plain(name) == plain(str(wanted))],
            [name for name in self.names if plain(str(wanted)) in map(plain, self._parts[name])],
            self.names[wanted : wanted + 1] if isinstance(wanted, int) else [],
        ):
            if len(matches) > 1:
                raise InputError(f"“{wanted}” could be {some(matches)}. Give the full name.")
            if matches:
                return matches[0]
        top = self.grid.text.head(200).map(plain)
        rows = np.flatnonzero((top == plain(str(wanted))).any(axis=1))
        hint = (
            f" Row {rows[0] + 1} has it: set the header row (header_row) to {rows[0] + 1}."
            if len(rows)
            else ""
        )
        raise InputError(
            f"There is no column “{wanted}”. The columns are {some(self.names, 15)}.{hint}"
        )

    def text(self, name: str) -> pd.Series:
        column, first, count = self._columns[self.find(name)], self.rows[:1].sum(), len(self.rows)
        is_a_run = count and self.rows[-1] == first + count - 1
        return self.grid.cells([column], slice(first, first + count) if is_a_run else self.rows)

    @cached
    def numeric_names(self) -> list[str]:
        """The columns that hold more numbers than words. Labelled categories count as words."""
        most = int(np.clip(_CELLS_AT_ONCE // len(self.names), 200, 2000))
        rows, columns = self.rows[:: len(self.rows) // most + 1], list(self._columns.values())
        cells, shape = self.grid.cells(columns, rows), (len(columns), len(rows))
        is_number = are_plain(cells) | ~np.isnan(self._stored_in(columns, rows).ravel())
        is_number[~is_number] = looks_numeric(cells[~is_number])
        is_word = ~is_number
        is_word[~is_number] = ~is_missing(cells[~is_number], self.missing)
        is_word = is_word.reshape(shape)
        for name, codes in self._own_codes.items():
            own = self.grid.cells([self._columns[name]], rows)
            is_word[self.names.index(name)] &= ~is_missing(own, codes)
        is_numeric = is_number.reshape(shape).sum(axis=1) > is_word.sum(axis=1)
        found = compress(self._columns.items(), is_numeric)
        return [name for name, column in found if column not in self.grid.categorical]

    def _as_plain(self, name: str) -> PlainColumn | None:
        """Parses the column when it is first asked for, with as many of the next as are quick."""
        grid, start, column = self.grid, self.header.start, self._columns[name]
        if self.decimal == "," or column in grid.labels or start >= len(grid.text):
            return None
        if column not in self._plain:
            block = range(column, grid.text.shape[1])[: max(1, _CELLS_AT_ONCE // len(grid.text))]
            body = slice(start, None)
            cells, stored = grid.cells(block, body), self._stored_in(list(block), body)
            self._plain |= zip(
                block, plain_columns(cells, stored, grid.delimiter == ","), strict=True
            )
        return self._plain[column]

    def holds_codes(self, name: str) -> bool:
        """True if its numbers are written as identifiers are."""
        return self._as_plain(name) is None and is_code(self.text(name))

    def as_found(self, name: str) -> Array:
        """Returns numbers if the column has them, and otherwise text."""
        if (name in self._numeric or self.is_categorical(name)) and not self.holds_codes(name):
            with suppress(InputError):
                return self.numbers(name)
        return self.text(name).to_numpy(object)

    @cached
    def _numeric(self) -> set[str]:
        return set(self.numeric_names)

    def characters(self, names: list[str]) -> Floats:
        """Returns about how many each column has in the rows that are units."""
        share = len(self.rows) / len(self.grid.text)
        return share * self.grid.characters[[self._columns[it] for it in names]]

    def is_categorical(self, name: str) -> bool:
        """True if the file stores the column as numbers, but its value labels are the answers."""
        column = self._columns[self.find(name)]
        return column in self.grid.categorical and bool(np.isfinite(self._stored(column)).any())

    def labelled_codes(self, name: str) -> dict[str, str]:
        """In a column of numbers, the values that have a label and are not yet missing."""
        name = self.find(name)
        return self.labels_in_use(name) if name in self.numeric_names else {}

    def labels_in_use(self, name: str) -> dict[str, str]:
        """The label of each of its codes that has one, in the order of the codes."""
        if not (labels := self.grid.labels.get(self._columns[name])):
            return {}
        codes = map(as_code, np.unique(self._values(name, ".")))
        return {code: labels[code] for code in codes if code in labels}

    def _codes(self, name: str) -> tuple[str, ...]:
        return self.missing + self._own_codes.get(name, ())

    def _stored(self, column: int) -> Floats:
        numbers = self.grid.numbers
        return np.full(len(self.grid.text), np.nan) if numbers is None else numbers[:, column]

    def _stored_in(self, columns: list[int], rows: Any) -> Floats:
        """Returns a row for each of these columns."""
        if self.grid.numbers is None:
            return np.full((len(columns), len(self.grid.filled[rows])), np.nan)
        return self.grid.numbers[rows][:, columns].T

    def _as_written(self, name: str) -> Written:
        """The cells below the header that the file holds as text."""
        column = self._columns[name]
        if column not in self._written:
            is_text = np.isnan(self._stored(column))
            is_text[: self.header.start] = False
            self._written[column] = Written.of(self.grid.text[column].where(is_text, ""))
        return self._written[column]

    @cached
    def _file_mark(self) -> str | None:
        marks = {self._as_written(name).evident_mark for name in self.numeric_names[:100]} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _mark(self, name: str) -> str | None:
        """The column's decimal mark; None if it matters and nothing in the file settles it."""
        if self._as_plain(name):
            return "."
        written = self._as_written(name)
        if mark := self.decimal or written.evident_mark:
            return mark
        if written.two_way.empty:
            return "."
        has_commas = written.two_way.str.contains(",", regex=False).any()
        if not has_commas and self._points_look_like_groups(name):
            return "," if self._file_mark == "," else None  # points elsewhere may be in codes
        if has_commas or self.grid.delimiter == ";":
            return self._file_mark
        return "." if self.grid.delimiter == "," else self._file_mark or "."

    def _points_look_like_groups(self, name: str) -> bool:
        """Beside whole numbers: a writer of decimals pads all values or none, and stores them alike."""
        written, stored = self._as_written(name), self._stored(self._columns[name])[self.rows]
        if (is_stored := np.isfinite(stored)).any():
            return bool((stored[is_stored] % 1 == 0).all())
        has_whole_numbers = written.bare.iloc[self.rows].str.fullmatch("-?[1-9][0-9]*").any()
        return bool(has_whole_numbers and written.two_way.str.endswith("0").any())

    def _values(self, name: str, mark: str) -> Floats:
        if parsed := self._as_plain(name):
            values = parsed.values[self.rows - self.header.start]
        else:
            stored = self._stored(self._columns[name])
            values = np.where(np.isnan(stored), self._as_written(name).values(mark), stored)[
                self.rows
            ]
        is_absent = np.isinf(values)
        if codes := self._codes(name):
            is_absent |= np.isin(values, _values_of(codes))
        if self._columns[name] in self.grid.labels:  # a code may be listed by its label
            is_absent |= self.text(name).isin(self._codes(name)).to_numpy(bool)
        return np.where(is_absent, np.nan, values)

    def numbers(self, name: str) -> Floats:
        """NaN where missing. Anything else that is not a number is an error."""
        name = self.find(name)
        if (mark := self._mark(name)) is None:
            example = self._as_written(name).two_way.iloc[0]
            raise InputError(
                f"“{example}” in “{name}” could be a decimal or a number in thousands. "
                "Set the decimal mark (decimal) to say which."
            )
        if self._as_plain(name):
            return self._values(name, mark)
        values, text = self._values(name, mark), self.text(name)
        is_number = self._as_written(name).fits[mark] | np.isfinite(
            self._stored(self._columns[name])
        )
        bad = np.isnan(values) & ~is_number[self.rows] & ~is_missing(text, self._codes(name))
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

    def has_own_codes(self, name: str) -> bool:
        return bool(self._own_codes.get(name))

    def has_missing(self, name: str) -> bool:
        return bool(np.isnan(self.numbers(name)).any())

    def notes_on_numbers(self, name: str) -> list[str]:
        """What was assumed in reading a column."""
        if (parsed := self._as_plain(name)) and parsed.is_evident:
            return []
        written, mark = self._as_written(name), self._mark(name)
        marked = written.is_footnoted[self.rows]
        is_open = not self.decimal and not written.evident_mark and self._file_mark is None
        example = next(iter(written.two_way), "") if is_open and mark == "." else ""
        text = self.text(name)
        bracketed = text[text.str.fullmatch(r"\(.*\)")]
        may_be_footnotes = len(bracketed) and bracketed.str.fullmatch(r"\([1-9]\)").all()
        labels = self.labels_in_use(name) if self.is_categorical(name) else {}
        meanings = [f"{code} for “{label}”" for code, label in labels.items()]
        return [
            *when(
                meanings,
                f"“{name}” holds categories, and their codes were used as numbers: {some(meanings, 8)}.",
            ),
            *when(
                may_be_footnotes,
                f"“{next(iter(bracketed), '')}” in “{name}” was read as a negative number. If it is a footnote in place of a value, add it to the missing codes.",
            ),
            *when(
                mark == self.grid.delimiter == "," and not self.decimal,
                f"The commas in “{name}” were read as decimal marks, though commas also separate the file's cells. If they list several answers, the column holds no numbers.",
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

    def preview(self, count: int = 200, names: list[str] | None = None) -> pd.DataFrame:
        rows, names = self.rows[:count], names or self.names
        cells = self.grid.rows(rows, [self._columns[it] for it in names])
        return pd.DataFrame(cells, rows + 1, names, dtype="str")
