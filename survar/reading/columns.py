"""A grid's header, as found or as the user gives it, and the columns that it names."""

import re

import numpy as np

from survar_core.common.errors import InputError, counted, some

from .grid import Grid
from .header import Header, column_names, find_header


class Columns:
    """`header_row` counts rows from 1; 0 means none, and None that it is to be found."""

    def __init__(self, grid: Grid, header_row: int | None) -> None:
        self.grid = grid
        self.notes: list[str] = []
        self.header = self._header(header_row)
        names, parts = column_names(self._lines(), grid.text.shape[1])
        has_cells = grid.filled[self.header.start :].any(axis=0)
        used = [c for c in range(len(names)) if has_cells[c] or parts[c]]
        #: For each name, its position in the grid, and the header cells that it is made of.
        self.positions = {names[c]: c for c in used}
        self.parts = {names[c]: parts[c] for c in used}

    def _header(self, header_row: int | None) -> Header:
        text, widths = self.grid.text, self.grid.widths
        if self.grid.names is not None or header_row == 0:
            return Header([], 0)
        found = find_header(self.grid)
        is_one_short = widths is not None and widths[0] == 1 and set(widths[1:].tolist()) == {2}
        if is_one_short and self.grid.quotes_first_cells:
            found = Header([0], 1)  # one column from R, with its row names
        if header_row is None or found.rows and header_row == found.rows[-1] + 1:
            self._describe(found)
            return found
        if not isinstance(header_row, int) or not 1 <= header_row <= len(text):
            raise InputError(f"The header row must be from 1 to {len(text):,}, or 0 for none.")
        return Header([header_row - 1], header_row)

    def _describe(self, found: Header) -> None:
        rows = [row + 1 for row in found.rows]
        if not rows:
            self.notes.append("No header was found, so the columns are numbered.")
        elif len(rows) > 1:
            self.notes.append(f"Rows {some(rows[:-1])} and {rows[-1]} were read as the header.")
        elif any(re.fullmatch("[0-9]{1,3}", it) for it in self.grid.rows(np.array(found.rows))[0]):
            self.notes.append(f"Row {rows[0]} was read as the header, though it has numbers.")

    def _lines(self) -> list[list[str]]:
        """The header's cells, row by row. A row of the body that has more of them is an error."""
        grid, header = self.grid, self.header
        lines = [grid.names] if grid.names else grid.rows(np.array(header.rows, int)).tolist()
        if grid.widths is None or not header.rows:
            return lines
        body, width = grid.filled[header.start :], grid.widths[header.rows].max()
        too_long = body[:, width:].any(axis=1) & (body.sum(axis=1) > 1)
        if not too_long.any():
            return lines
        # With commas, a decimal comma would look the same; but R quotes its row names.
        may_have_names = (
            grid.delimiter != "," or grid.quotes_first_cells or self._starts_with_row_numbers()
        )
        is_one_short = len(lines[0]) == width + 1 and too_long.sum() == body.any(axis=1).sum()
        if may_have_names and is_one_short:  # as R writes row names
            self.notes.append(
                "The header is one cell short, so the first column was read as row names."
            )
            return [["row name", *line[:-1]] for line in lines]
        raise InputError(
            f"{counted(too_long.sum(), 'row has', 'rows have')} more cells than the header "
            f"(row {some(np.flatnonzero(too_long) + header.start + 1, 3)}). Put quotation "
            "marks round any cell that holds the delimiter, or correct the header row."
        )

    def _starts_with_row_numbers(self) -> bool:
        """And no two later columns could be one number that a decimal comma has split."""
        body = self.grid.text.iloc[self.header.start :].head(1000)
        is_digits = body.apply(lambda it: it.str.fullmatch("[0-9]+").mean() > 0.8).to_numpy()
        counts = body[0].tolist() == [str(k + 1) for k in range(len(body))]
        return counts and not (is_digits[1:-1] & is_digits[2:]).any()
