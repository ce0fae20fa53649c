"""Users' files: bytes become a grid of cells, the grid a table, and the table a population."""

from .roles import population_from, read_population
from .table import FILTER_TESTS, Table, read_table

__all__ = ["FILTER_TESTS", "Table", "population_from", "read_population", "read_table"]
