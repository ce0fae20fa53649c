"""What the tests share: fixtures, slow twins of the methods, and ways to drive the dashboard."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
