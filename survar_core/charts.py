"""The dashboard's Plotly figures, from the verbs' tables. Only this module loads Plotly."""

from importlib import import_module
from pathlib import Path

# Installed, the dashboard is inside this package; in a clone it is beside it.
_IS_INSTALLED = Path(__file__).with_name("dashboard").is_dir()
_charts = import_module(f"{'survar_core.dashboard.' * _IS_INSTALLED}pages.charts.of_tables")

compare = _charts.compare
estimate = _charts.estimate
population_space = _charts.population_space
sweep = _charts.sweep

__all__ = ["compare", "estimate", "population_space", "sweep"]
