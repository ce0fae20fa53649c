"""Spatial balance, the maps, and the formulas by which Plan sizes the spatial designs."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import survar as sv
from survar import designs
from survar.charts import places
from survar.charts.population import scatter
from survar.findings.approximation import quick_variance
from survar.findings.spread import spatial_balance
from survar_core.designs.spatial.grts import SharedPaths

LAKES = sv.example("us_lakes", x="hectares")


@pytest.mark.parametrize("is_a_grid", [False, True])
def test_the_balance_is_that_of_a_naive_twin_that_shares_ties(is_a_grid):
    rng = np.random.default_rng(1)
    points = rng.integers(5, size=(60, 2)).astype(float) if is_a_grid else rng.random((60, 2))
    pi, sampled = rng.uniform(0.1, 0.3, 60), rng.choice(60, 12, replace=False)
    distances = cdist(points, points[sampled])
    is_nearest = distances == distances.min(axis=1, keepdims=True)
    delta = pi / is_nearest.sum(axis=1) @ is_nearest
    assert spatial_balance(points, pi, sampled) == pytest.approx(np.mean((delta - 1) ** 2))


@pytest.mark.parametrize(
    "design",
    [
        designs.GRTS(60),
        designs.LocalPivotal(60),
        designs.Cube(60),
        designs.Stratified(60, within="grts"),
    ],
    ids=lambda it: it.label,
)
def test_the_formula_is_near_the_simulated_variance(design):
    layout = design.layout(LAKES)
    simulated = (LAKES.y / layout.pi)[design.draw(LAKES, 2000, 1)].sum(axis=1).var()
    assert quick_variance(layout, LAKES.y[None], 0)[0][0] == pytest.approx(simulated, rel=0.2)


def test_samples_that_share_a_path_keep_the_probabilities():
    scheme = designs.GRTS(5, pps=True).layout(LAKES.subset(np.arange(40))).strata[0].scheme
    samples = SharedPaths(scheme.pi, scheme.n, scheme.known).draw(np.random.default_rng(1), 5000)
    found, pi = np.bincount(samples.ravel(), minlength=scheme.N) / 5000, scheme.pi
    assert (np.abs(found - pi) <= 4 * np.sqrt(pi * (1 - pi) / 5000) + 1e-3).all()


@pytest.mark.parametrize("north", [np.zeros, lambda N: np.random.default_rng(1).random(N)])
@pytest.mark.parametrize("N", [1, 40, 100_000])
def test_a_map_has_few_points_and_spans_the_frame(N, north):
    east = np.linspace(0, 1, N)
    frame = sv.Population(y=east, east=east, north=north(N))
    traces = places.values_on_the_map(frame, "y").to_dict()["data"]
    shown = np.concatenate([it.x for it in places.values_on_the_map(frame, "y").data])
    assert len(traces) == min(N, 5) and min(N, 90) <= len(shown) <= 91**2
    assert shown.min() < 0.01 and shown.max() > east.max() - 0.01


@pytest.mark.parametrize("height", [0, 0.4, 3])
def test_the_image_behind_a_sample_shades_just_the_cells_that_hold_units(height):
    east, north = np.random.default_rng(1).random((2, 6000)) ** [[3], [2]] * [[1], [height]] - 5
    frame = sv.Population(east=east, north=north)
    image = places.sites(frame, np.arange(3), np.arange(0)).data[0]
    rows, columns = np.nonzero(image.z)
    centres = np.column_stack([image.x0 + columns * image.dx, image.y0 + rows * image.dy])
    for these, those in ((centres, frame.points), (frame.points, centres)):
        assert KDTree(those).query(these, p=np.inf)[0].max() <= image.dx * 0.500001


def test_a_thinned_scatter_plot_leaves_no_gap_where_there_are_units():
    x, noise = np.random.default_rng(1).lognormal(0, [[0.8], [0.3]], (2, 100_000))
    units = np.column_stack([x, x * noise])
    trace = scatter(sv.Population(x=x, y=x * noise)).data[0]
    shown, spans = np.column_stack([trace.x, trace.y]), np.ptp(units, axis=0)
    assert len(shown) <= 5000
    assert KDTree(shown / spans).query(units / spans, p=np.inf)[0].max() < 1 / 60
