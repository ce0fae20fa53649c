"""What the tests share: fixtures, slow twins of the methods, and ways to drive the dashboard."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def case(*values, is_thorough):
    """A test's parameters, which CI leaves to `make test-thorough` if `is_thorough`."""
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.thorough] * is_thorough)
