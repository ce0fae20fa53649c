"""Coordinates, and the spatial and cube designs, against enumeration, theory and R's BalancedSampling."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import survar as sv
from survar import designs, variance
from survar.studies.file import from_json, to_json
from survar.studies.study import Study
from survar_core.designs.spatial import cube, local_pivotal
from tests.support.catalogue import label, spatial_designs

LAKES = sv.example("us_lakes", x="elevation").replace(x=np.linspace(1, 4, 1003))
RNG = np.random.default_rng(1)
X = np.append(RNG.gamma(2, size=23) + 0.1, 40)
PLACES = {
    "scattered": RNG.random((2, 24)),
    "a grid": np.divmod(np.arange(24), 6),
    "a line": (np.arange(24), np.zeros(24)),
    "three points": (np.arange(24) % 3, np.arange(24) % 3),
    "one point": np.zeros((2, 24)),
}


def assert_keeps_its_probabilities(design, frame, count):
    samples, pi = design.draw(frame, count, seed=2), design.inclusion(frame)
    assert samples.shape == (count, design.size) and (np.diff(samples) > 0).all()
    found = np.bincount(samples.ravel(), minlength=len(frame)) / count
    assert (np.abs(found - pi) <= 4.5 * np.sqrt(pi * (1 - pi) / count) + 1e-12).all()


@pytest.mark.parametrize("places", PLACES)
@pytest.mark.parametrize("design", spatial_designs(7), ids=label)
def test_the_inclusion_probabilities_are_exact_wherever_the_units_lie(design, places):
    east, north = PLACES[places]
    frame = sv.Population(x=X, east=east, north=north)
    if getattr(design, "pps", False):
        assert_allclose(design.inclusion(frame), designs.Sampford(7).inclusion(frame))
    assert_keeps_its_probabilities(design, frame, 10_000)


def lpm2(pi, points):
    """Each sample's probability, by following every branch of the method."""
    found = Counter()

    def follow(p, chance):
        undecided = [k for k, it in enumerate(p) if 1e-9 < it < 1 - 1e-9]
        if len(undecided) < 2:
            found[tuple(k for k, it in enumerate(p) if it > 0.5)] += chance
        for i in undecided if undecided[1:] else ():
            gaps = {j: np.hypot(*(points[i] - points[j])) for j in undecided if j != i}
            nearest = [j for j, gap in gaps.items() if gap < min(gaps.values()) + 1e-9]
            for j in nearest:
                s = p[i] + p[j]
                high, low, wins = (s, 0, p[i] / s) if s <= 1 else (1, s - 1, (1 - p[j]) / (2 - s))
                for pair, share in (((high, low), wins), ((low, high), 1 - wins)):
                    moved = list(p)
                    moved[i], moved[j] = pair
                    follow(moved, chance * share / len(undecided) / len(nearest))

    follow(list(pi), 1.0)
    return found


@pytest.mark.parametrize("east", [[0, 1, 3, 7, 8.5], [0, 1, 2, 3, 4], [0, 0, 0, 1, 1]])
def test_the_local_pivotal_method_gives_each_sample_its_enumerated_probability(east):
    frame = sv.Population(x=[3, 5, 2, 6, 4], east=east, north=np.zeros(5))
    design, count = designs.LocalPivotal(2, pps=True), 100_000
    expected = lpm2(design.inclusion(frame), frame.points)
    found = Counter(map(tuple, design.draw(frame, count, 1).tolist()))
    assert set(found) <= set(expected)
    for sample, p in expected.items():
        assert abs(found[sample] / count - p) <= 4 * np.sqrt(p * (1 - p) / count)


def balance(design, frame, count):
    """Stevens and Olsen's measure, for a frame without ties."""
    pi, points = design.inclusion(frame), frame.points
    nearest = (KDTree(points[it]).query(points)[1] for it in design.draw(frame, count, 1))
    return np.mean([(np.bincount(it, pi) - 1) ** 2 for it in nearest])


def test_the_spread_on_the_lakes_is_that_of_the_peers():
    # 0.1265 is the mean of sb() over 2,000 samples of lpm2(), in BalancedSampling 2.0.6.
    assert balance(designs.LocalPivotal(50), LAKES, 400) == pytest.approx(0.1265, rel=0.04)
    assert balance(designs.GRTS(50), LAKES, 400) == pytest.approx(0.21, rel=0.08)


def test_a_large_frames_rounds_keep_the_probabilities_and_the_spread(monkeypatch):
    monkeypatch.setattr(local_pivotal, "MOST_UNITS_IN_TURN", 0)
    assert balance(designs.LocalPivotal(50), LAKES, 60) == pytest.approx(0.1265, rel=0.1)
    east, north = PLACES["three points"]
    frame = sv.Population(x=X, east=east, north=north)
    assert_keeps_its_probabilities(designs.LocalPivotal(7, pps=True), frame, 400)


def test_grts_keeps_its_probabilities_when_it_draws_one_sample_at_a_time():
    frame, design = LAKES.subset(np.arange(0, 1003, 50)), designs.GRTS(3, pps=True)
    samples = [design.draw(frame, 1, seed) for seed in range(600)]
    found, pi = np.bincount(np.ravel(samples)) / 600, design.inclusion(frame)
    assert (np.abs(found - pi) <= 4 * np.sqrt(pi * (1 - pi) / 600)).all()


def test_grts_takes_one_unit_from_each_far_flung_group():
    centres = np.repeat([[0, 0], [1e6, 0], [0, 1e6], [1e6, 1e6]], 10, axis=0)
    east, north = (centres + RNG.random((40, 2))).T
    samples = designs.GRTS(4).draw(sv.Population(east=east, north=north), 200, 1)
    assert (samples // 10 == np.arange(4)).all()


@pytest.mark.parametrize("longest", [2048, 16])
def test_a_cube_sample_is_exactly_balanced_where_that_is_possible(longest, monkeypatch):
    monkeypatch.setattr(cube, "_LONGEST_FLIGHT", longest)
    kinds = np.repeat(list("abc"), [30, 20, 10])
    frame = sv.Population(ids=range(60), columns={"kind": kinds, "is a": 1.0 * (kinds == "a")})
    design = designs.Cube(12, ["kind", "is a"])  # the columns are collinear twice over
    counts = (kinds[design.draw(frame, 300, 1)][..., None] == list("abc")).sum(axis=1)
    assert (counts == [6, 4, 2]).all()
    assert_keeps_its_probabilities(design, frame, 5000)


@pytest.mark.parametrize("pps", [False, True])
def test_a_cube_samples_imbalance_is_within_deville_and_tilles_bound(pps):
    design = designs.Cube(200, ["east", "north"], pps)
    z = LAKES.points / design.inclusion(LAKES)[:, None]
    gaps = z[design.draw(LAKES, 200, 1)].sum(axis=1) - LAKES.points.sum(axis=0)
    assert (np.abs(gaps) <= 3 * np.abs(z).max(axis=0)).all()
    assert (gaps.std(axis=0) < 0.15 * np.sqrt(200) * z.std(axis=0)).all()


@pytest.mark.parametrize("design", spatial_designs(20), ids=label)
def test_pairwise_estimators_decline_and_say_why(design):
    pairwise = [
        variance.YatesGrundy("overton"),
        variance.HorvitzThompson(),
        variance.Conservative(),
    ]
    table = sv.compare(LAKES, design, pairwise, 20)
    assert table.coverage.isna().all() and table.note.str.contains("are unknown").all()
    with pytest.raises(sv.InputError, match="not known"):
        design.zero_pairs(LAKES)


@pytest.mark.parametrize(
    "inner", [designs.GRTS(1, pps=True), designs.Pivotal(1), designs.ConditionalPoisson(1, shift=2)]
)
def test_any_design_draws_within_strata_as_it_would_alone(inner):
    frame = sv.Population(x=X, stratum=np.arange(24) % 2, east=X, north=-X)
    design = designs.Stratified({0: 3, 1: 5}, within=inner)
    for h, n in ((0, 3), (1, 5)):
        alone = inner.resized(n).inclusion(frame.subset(frame.stratum == h))
        assert_allclose(design.inclusion(frame)[h::2], alone)
    assert_keeps_its_probabilities(design, frame, 5000)
    assert from_json(to_json(Study(designs=(design,)))).designs == (design,)


def test_a_cluster_lies_at_the_mean_of_its_rows():
    frame = sv.Population(cluster=[1, 1, 2], east=[0, 4, 9], north=[1, 2, 3])
    assert frame.units.points.tolist() == [[2, 1.5], [9, 3]]


@pytest.mark.parametrize("centre", [(10, 50), (180, -17), (0, 89)])
def test_projected_distances_are_those_on_the_globe(centre):
    lon = (centre[0] + RNG.uniform(-3, 3, 30) + 180) % 360 - 180
    lat = np.minimum(centre[1] + RNG.uniform(-3, 1, 30), 90)
    frame, (lam, phi) = sv.Population(lon=lon, lat=lat), np.radians([lon, lat])
    chords = pdist(
        np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    )
    assert_allclose(pdist(frame.points), 2 * 6_371_007 * np.arcsin(chords / 2), rtol=1e-3)
    assert "projected" in frame.notes[0] and frame.replace(x=lat).notes == frame.notes


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"lon": [40, 41, 42], "lat": [-100, -101, -99]}, "at unit 0, 1, 2.*swapped"),
        ({"lon": [-100, -101, -99], "lat": [40, 401, 42]}, r"\(401\), at unit 1. Correct"),
        ({"east": [1, np.nan, 3], "north": [1, 2, 3]}, "“east”.* at positions 1"),
        ({"east": [1, 2, 3]}, "a pair"),
        ({"east": [1, 2, 3], "lat": [1, 2, 3]}, "a pair"),
    ],
)
def test_coordinates_that_cannot_be_right_are_named(given, message):
    with pytest.raises(sv.InputError, match=message):
        sv.Population(**given)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: designs.GRTS(5).draw(sv.example("nc_counties")), "GRTS needs coordinates"),
        (lambda: designs.Cube(5, ["zooplankton"]).draw(LAKES), "must hold numbers"),
        (lambda: designs.Stratified(9, within=designs.TwoStage(designs.SRS(2), 2)), "one stage"),
        (lambda: designs.Substitution(designs.Stratified(9, within="grts")), "ubstitut"),
    ],
)
def test_a_design_that_cannot_be_drawn_says_why(make, message):
    with pytest.raises(sv.InputError, match=message):
        make()
