"""The estimators for spread and balanced samples, against R's values, naive twins and Dumelle et al."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import survar as sv
from survar import designs, variance
from survar.findings.diagnose import sound_estimator

LAKES = sv.example("us_lakes").replace(x=np.linspace(1, 4, 1003))
WHEAT = sv.example("wheat_plots", east="column", north="row")
HEAPED = LAKES.replace(east=LAKES.east // 8e5, north=LAKES.north // 8e5)


@pytest.mark.parametrize(
    ("frame", "step", "k", "in_r"),
    [
        (LAKES, 25, 3, 100751773.606454),
        (LAKES, 25, 1, 93412177.076107),
        (WHEAT, 10, 3, 791.78404761905),
    ],
)
def test_nearest_neighbours_equals_vsb_of_balancedsampling(frame, step, k, in_r):
    rows = np.arange(0, len(frame), step)
    found = sv.estimate(frame, designs.SRS(len(rows)), rows, variance.NearestNeighbours(k))
    assert found.variance[0] == pytest.approx(in_r, rel=1e-11)


def local_mean(z, pi, points):
    """With whole matrices and a pseudo-inverse. Ties go by the frame's order."""
    n, distances = len(z), cdist(points, points).round(6) - np.eye(len(z))
    order = np.argsort(distances, axis=1, kind="stable")
    A = np.zeros((n, n))
    np.put_along_axis(A, order[:, :4], 1, axis=1)
    A = np.maximum(A, A.T)
    g, W = A.sum(axis=1), np.zeros((n, n))
    for i in range(n):
        near = [j for j in order[i] if A[i, j]]
        W[i, near] = (1 - np.arange(len(near)) / g[i]) / pi[near]
    W /= W.sum(axis=1, keepdims=True)
    beta = np.linalg.pinv(np.diag(g) - A @ np.diag(1 / g) @ A, 1e-8) @ (1 - W.sum(axis=0))
    W += A * (beta - (A @ beta / g)[:, None])
    return np.sum(W * (z - (W @ z)[:, None]) ** 2)


def nearest(z, pi, points):
    distances = cdist(points, points).round(6)
    D = distances <= np.sort(distances, axis=1)[:, [3]]
    d = D.sum(axis=1)
    return np.sum(d / (d - 1) * (z - D @ z / d) ** 2)


@pytest.mark.parametrize(
    ("estimator", "twin"),
    [(variance.LocalMean(), local_mean), (variance.NearestNeighbours(), nearest)],
)
@pytest.mark.parametrize(
    ("frame", "design"),
    [
        (LAKES, designs.GRTS(60, pps=True)),
        (LAKES, designs.LocalPivotal(4)),
        (WHEAT, designs.LocalPivotal(50)),
        (HEAPED, designs.GRTS(120)),
    ],
)
def test_a_batch_gives_what_a_naive_twin_gives_for_each_sample(estimator, twin, frame, design):
    pi, samples = design.inclusion(frame), design.draw(frame, 8, seed=1)
    expected = [twin((frame.y / pi)[rows], pi[rows], frame.points[rows]) for rows in samples]
    assert sv.compare(frame, design, estimator, 8).mean_variance[0] == pytest.approx(
        np.mean(expected), rel=1e-9
    )


def test_deville_tille_is_the_weighted_residual_sum_of_squares():
    design = designs.Cube(40, ["east", "elevation"], pps=True)
    rows = design.draw(LAKES, seed=1)[0]
    pi = design.inclusion(LAKES)[rows]
    X = np.column_stack([pi, LAKES.east[rows] / 1e6, LAKES.column("elevation")[rows]])
    root = np.sqrt(1 - pi) / pi
    squares = np.linalg.lstsq(X * root[:, None], LAKES.y[rows] * root)[1][0]
    found = sv.estimate(LAKES, design, rows, variance.DevilleTille()).iloc[0]
    assert (found.variance, found.degrees_of_freedom) == pytest.approx((40 / 37 * squares, 37))
    both = sv.estimate(
        LAKES, designs.Sampford(40), rows, [variance.DevilleTille(), variance.Hajek()]
    )
    assert both.variance[0] == pytest.approx(both.variance[1])


@pytest.mark.parametrize(
    ("design", "sound"),
    [
        (designs.GRTS(30), "Nearest neighbours"),
        (designs.Stratified(45, "equal", within="local_pivotal"), "Nearest neighbours"),
        (designs.Cube(30), "Deville-Tillé"),
        (designs.SRS(30), "Hájek"),
    ],
)
def test_each_design_recommends_an_estimator_and_doubts_the_others(design, sound):
    assert sound_estimator(design.layout(LAKES)).label == sound
    table = sv.compare(LAKES, design, [variance.NearestNeighbours(), variance.Hajek()], 20)
    assert (table.unsound == (table.estimator != sound)).all()


def test_a_systematic_sample_counts_as_spread_only_if_its_list_follows_the_map():
    plots, nearest = (
        sv.example("wheat_plots", east="column", north="row"),
        variance.NearestNeighbours(),
    )
    assert not sv.compare(plots, designs.Systematic(41), nearest).unsound[0]
    row = sv.compare(LAKES, designs.Systematic(50, sort_by="hectares"), nearest).iloc[0]
    assert row.unsound and row.relative_bias < -0.1


def test_a_cube_sample_with_a_tiny_stratum_is_given_an_estimator_that_applies():
    design = designs.Stratified(45, within="cube", minimum=2)
    estimator = sound_estimator(design.layout(LAKES))
    assert sv.compare(LAKES, design, estimator, 20).coverage[0] > 0.5


def test_a_neighbour_estimator_says_what_it_lacks():
    bare = sv.compare(sv.example("nc_counties"), designs.SRS(9), variance.LocalMean(), 20)
    few = sv.compare(LAKES, designs.GRTS(3), variance.LocalMean(), 20)
    assert "needs coordinates" in bare.note[0] and "at least 4 sampled units" in few.note[0]
