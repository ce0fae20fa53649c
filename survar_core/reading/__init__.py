"""Users' files: bytes become a grid of cells, the grid a table, and the table a population."""

from .examples import EXAMPLES, example_table
from .guessing import counts_households, guess_roles
from .opening import read_grid
from .roles import (
    SUSPECT,
    left_out_summary,
    likely_codes,
    population_from,
    read_population,
    suspected_codes,
    suspects,
    table_of_frame,
    with_roles,
)
from .table import FILTER_TESTS, Table, plain, read_table
from .text import ENCODINGS

__all__ = [
    "counts_households",
    "ENCODINGS",
    "EXAMPLES",
    "FILTER_TESTS",
    "Table",
    "example_table",
    "guess_roles",
    "left_out_summary",
    "likely_codes",
    "plain",
    "population_from",
    "read_grid",
    "read_population",
    "read_table",
    "suspected_codes",
    "suspects",
    "table_of_frame",
    "with_roles",
    "SUSPECT",
]
