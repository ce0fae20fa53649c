"""Calibration, against weighted least squares on explicit weights."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance
from survar.wording.methods import merged
from survar_core.weighting.calibration import Auxiliary, Calibration

COUNTIES = sv.example("nc_counties")
DESIGN = designs.Sampford(15)
ROWS = DESIGN.draw(COUNTIES, seed=3)[0]
X = np.column_stack([np.ones(100), COUNTIES.x, COUNTIES.column("lon")])


@dataclass(frozen=True)
class OnThreeTotals(Calibration):
    def auxiliaries(self, sample):
        return [Auxiliary(x[sample.rows], x[sample.rows], x.sum()) for x in X.T]


def calibrated(w):
    """The total, and g·e."""
    x, y = X[ROWS], COUNTIES.y[ROWS]
    g = 1 + x @ np.linalg.solve(x.T * w @ x, X.sum(axis=0) - w @ x)
    return (w * g) @ y, g * (y - x @ np.linalg.solve(x.T * w @ x, x.T * w @ y))


def test_a_new_calibration_needs_only_its_variables_for_both_kinds_of_variance():
    estimators = [variance.WithReplacement(), variance.Jackknife()]
    table = sv.estimate(COUNTIES, DESIGN, ROWS, estimators, point=[OnThreeTotals()])
    w, n = 1 / DESIGN.inclusion(COUNTIES)[ROWS], len(ROWS)
    total, u = calibrated(w)
    replicates = np.array([calibrated(w * kept * n / (n - 1))[0] for kept in 1 - np.eye(n)])
    assert_allclose(table.estimate, total)
    assert_allclose(
        table.variance, [n * np.var(w * u, ddof=1), (n - 1) / n * np.sum((replicates - total) ** 2)]
    )


@pytest.mark.parametrize(
    ("design", "twin"), [(designs.RandomSystematicPPS(16), "ratio"), (designs.SRS(16), "hajek")]
)
def test_an_adjustment_that_changes_no_weight_says_so_and_shares_a_row(design, twin):
    points, hajek = ["horvitz_thompson", twin, "regression"], variance.Hajek()
    for table in (
        sv.compare(COUNTIES, design, hajek, 500, point=points),
        sv.estimate(COUNTIES, design, design.draw(COUNTIES, seed=1)[0], hajek, point=points),
    ):
        assert list(table.note.str.contains("equals the expansion")) == [False, True, False]
        assert len(merged(table)) == 2
