"""Plotly figures: a table goes in, and a figure comes out. Only this folder loads Plotly."""

from .of_tables import compare, estimate, population_space, sweep

__all__ = ["compare", "estimate", "population_space", "sweep"]
