"""Plan on a frame with coordinates."""

import numpy as np
import pytest

import survar as sv
from survar import designs, variance

pytestmark = pytest.mark.slow
LAKES = sv.example("us_lakes", y="zooplankton").replace(stratum=None)


def test_a_spread_design_is_advised_where_it_pays_and_holds_on_new_samples():
    plan = sv.plan(LAKES, cv=0.035, replicates=2000)
    assert isinstance(plan.design, designs.GRTS | designs.LocalPivotal)
    assert plan.estimator == variance.NearestNeighbours() and "spread over the map" in plan.lead
    N, unit_cv = len(LAKES), LAKES.y.std(ddof=1) / LAKES.y.mean()
    assert plan.n < 0.85 * N / (1 + N * (0.035 / unit_cv) ** 2)
    options = plan.options | {"seed": 77, "replicates": 3000}
    row = sv.compare(LAKES, plan.design, plan.estimator, **options).iloc[0]
    assert row.point_rmse < 0.035 + 3 * row.point_rmse_mcse and row.coverage > 0.93


def test_where_place_says_nothing_of_y_the_spatial_designs_are_tried_and_not_advised():
    shuffled = LAKES.replace(y=np.random.default_rng(1).permutation(LAKES.y))
    plan = sv.plan(shuffled.subset(np.arange(400)), cv=0.05, replicates=1000)
    assert isinstance(plan.design, designs.SRS)
    assert {"Spatially balanced", "Cube method"} <= set(plan.table["family"])
