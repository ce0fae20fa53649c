"""Each design's probabilities and draws, against enumeration and theory."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import survar as sv
from survar import designs, variance
from survar_core.designs import systematic
from survar_core.designs.joint import random_order
from tests.support import twins
from tests.support.catalogue import all_designs, label

WITHOUT_REPLACEMENT = {
    designs.RandomSystematicPPS: twins.random_systematic,
    designs.SystematicPPS: twins.systematic,
    designs.Sampford: twins.sampford,
    designs.ConditionalPoisson: twins.conditional_poisson,
    designs.Pivotal: twins.pivotal,
}
TINY = [
    ([1, 2, 3, 4], 2),
    ([3, 7, 2, 9, 5, 4, 8], 3),
    ([2, 2, 2, 5, 5, 1, 1], 3),
    ([1, 40, 2, 3, 2, 4], 4),
    ([9, 1, 8, 9, 7, 2], 4),
    ([5, 5, 5, 5, 5, 5], 2),
    ([4, 1, 3], 1),
]


@pytest.mark.parametrize(("sizes", "n"), TINY)
@pytest.mark.parametrize("kind", WITHOUT_REPLACEMENT)
def test_joint_probabilities_and_variance_against_enumeration(kind, sizes, n):
    y = np.random.default_rng(1).normal(2, 3, len(sizes))
    population, design = sv.Population(y=y, x=sizes), kind(n)
    listed = WITHOUT_REPLACEMENT[kind](twins.pps(sizes, n))
    expected, joint = twins.joint(listed, len(sizes)), design.joint(population)
    assert_allclose(joint, expected, atol=1e-10)
    assert_array_equal(joint == 0, expected == 0)
    V = twins.variance(listed, y)
    assert sv.compare(population, design, variance.AsIfSRS()).true_variance[0] == pytest.approx(V)
    assert design.layout(population).variance(y[None], 100)[0] == pytest.approx(V)
    assert pytest.approx(y @ (expected == 0) @ y) == design.zero_pairs(population).A


@pytest.mark.parametrize("design", all_designs(5), ids=label)
def test_simulated_frequencies_agree_with_the_stated_probabilities(design):
    x = [3, 7, 2, 60, 5, 4, 8, 6, 6, 1, 9, 4]
    population = sv.Population(x=x, stratum=list("aabbabababaa"))
    if isinstance(design, designs.Substitution):
        stated = twins.joint(twins.substituted(twins.sampford, x, 5, {1}), 12)
        design = design.replace(design=designs.Sampford(5))
    else:
        stated = np.asarray(design.joint(population))
        assert_allclose(stated.diagonal(), design.inclusion(population))
    found = sv.simulate_inclusion(population, design, 100_000, seed=3, joint=True)
    assert np.all(
        np.abs(found.joint - stated) <= 4.5 * np.sqrt(np.abs(stated * (1 - stated)) / 1e5) + 1e-12
    )


@pytest.mark.parametrize(
    ("sizes", "n", "expected"),
    [
        ([10, 20, 100], 2, [1 / 3, 2 / 3, 1]),
        ([1, 1, 1, 5, 20], 3, [1 / 3] * 3 + [1, 1]),
        ([1, 2, 3, 4], 2, [0.2, 0.4, 0.6, 0.8]),
    ],
)
@pytest.mark.parametrize("kind", WITHOUT_REPLACEMENT)
def test_certainty_units(kind, sizes, n, expected):
    population = sv.Population(x=sizes)
    assert_allclose(kind(n).inclusion(population), expected)
    samples = kind(n).draw(population, 40_000, seed=1)
    assert_allclose(np.bincount(samples.ravel()) / 40_000, expected, atol=0.01)


@pytest.mark.parametrize(("N", "n"), [(77, 10), (7, 2), (12, 4), (9, 6)])
def test_systematic_with_a_fractional_interval(N, n):
    population, design = sv.Population(y=np.arange(N)), designs.Systematic(n)
    expected = twins.joint(twins.systematic([Fraction(n, N)] * N), N)
    assert_allclose(design.joint(population), expected, atol=1e-13)
    assert_array_equal(design.joint(population) == 0, expected == 0)
    assert (np.diff(design.draw(population, 500, seed=1)) > 0).all()


def test_zeros_are_exact_where_rounding_makes_arcs_overlap():
    tenths = np.tile([2, 10, 1, 7], 60)
    expected = twins.joint(twins.systematic(twins.pps(tenths.tolist(), 60)), 240) == 0
    population, design = sv.Population(x=tenths / 10), designs.SystematicPPS(60)
    assert_array_equal(design.joint(population) == 0, expected)
    assert design.zero_pairs(population).share == expected.sum() / (240 * 239)


def test_sorting_by_a_column_is_sampling_the_sorted_file():
    key = np.random.default_rng(2).permutation(12)
    population = sv.Population(x=np.arange(1, 13), columns={"key": key})
    expected = twins.joint(twins.systematic(twins.pps(range(1, 13), 3), list(np.argsort(key))), 12)
    assert_allclose(designs.SystematicPPS(3, sort_by="key").joint(population), expected, atol=1e-13)


@pytest.mark.parametrize(
    ("sizes", "n"),
    [
        (np.random.default_rng(1).gamma(2, size=16), 4),
        (np.random.default_rng(2).gamma(4, size=15), 8),
        ([1] * 30 + [3] * 20 + [7] * 10, 9),
        ([1] * 80 + [200] * 20, 5),
        (np.random.default_rng(3).gamma(2, size=5), 2),
    ],
)
def test_fourier_series_against_the_sum_over_subsets(sizes, n):
    pi = designs.RandomSystematicPPS(n).inclusion(sv.Population(x=sizes))
    pi = pi[pi < 1]
    subsets, series = (random_order.RandomOrder(pi, round(pi.sum())) for _ in range(2))
    subsets.is_small, series.is_small = True, False
    everyone, z = np.arange(len(series.sizes)), np.random.default_rng(4).normal(size=(2, len(pi)))
    real_pairs = ~np.diag(series.counts == 1)
    assert np.abs(series.matrix(everyone) - subsets.matrix(everyone))[real_pairs].max() < 1e-6
    assert_allclose(series.variance(z), subsets.variance(z), rtol=1e-5)


@pytest.mark.parametrize("kind", WITHOUT_REPLACEMENT)
@pytest.mark.parametrize(("name", "n"), [("nc_counties", 16), ("midwest_counties", 60)])
def test_rows_sum_to_n_times_pi(kind, name, n):
    population = sv.example(name)
    joint = kind(n).joint(population)
    assert joint.method == "exact"
    assert_allclose(joint.sum(axis=1), n * kind(n).inclusion(population), atol=1e-6, rtol=0)


def test_sampled_pairs_are_those_of_the_whole_matrix():
    population, design = sv.example("nc_counties"), designs.RandomSystematicPPS(16)
    sample = design.draw(population, seed=1)[0][::-1]
    for method in ("exact", "overton", "hartley_rao", "hartley_rao_full", "simulated"):
        whole = design.joint(population, method, replicates=2000)[np.ix_(sample, sample)]
        assert_allclose(
            design.joint(population, method, sample=sample, replicates=2000), whole, atol=1e-6
        )


def test_a_stand_in_is_never_called_exact(monkeypatch):
    monkeypatch.setattr(systematic, "EXACT_FOR_ALL_SAMPLES", 50)
    monkeypatch.setattr(systematic, "EXACT_FOR_GIVEN_UNITS", 50)
    population, design = sv.example("nc_counties"), designs.RandomSystematicPPS(16)
    with pytest.warns(UserWarning, match="full Hartley-Rao"):
        assert design.joint(population).method == "hartley_rao_full"
    row = sv.compare(population, design, variance.YatesGrundy(), 50).iloc[0]
    assert row.estimator == "Yates-Grundy (full Hartley-Rao standing in)"


@pytest.mark.parametrize("method", ["overton", "hartley_rao", "hartley_rao_full"])
def test_approximations_against_their_formulas(method):
    population, design = sv.example("nc_counties"), designs.RandomSystematicPPS(16)
    assert_allclose(
        design.joint(population, method), twins.approximate(method, design.inclusion(population))
    )


def test_sampford_keeps_its_accuracy_with_a_probability_near_one():
    pi = [
        1 - Fraction(1, 10**9),
        *(Fraction(k, 10) for k in (2, 3, 4, 5)),
        Fraction(6, 10) + Fraction(1, 10**9),
    ]
    joint = designs.Sampford(3).joint(sv.Population(x=[float(p) for p in pi]))
    assert_allclose(joint, twins.joint(twins.sampford(pi), 6), rtol=1e-12)


def test_sampford_draws_where_rejection_would_never_end():
    population = sv.Population(x=np.arange(1, 101))
    found = sv.simulate_inclusion(population, designs.Sampford(40), 20_000, seed=1)
    assert np.abs((found.first - 40 * np.arange(1, 101) / 5050) / found.first_se).max() < 4


def test_sparse_simple_random_draws_are_uniform_over_pairs():
    found = sv.simulate_inclusion(
        sv.Population(y=np.ones(64)), designs.SRS(4), 200_000, seed=1, joint=True
    )
    p = 12 / (64 * 63)
    scores = (found.joint[np.triu_indices(64, 1)] - p) / np.sqrt(p * (1 - p) / 200_000)
    assert scores.std() == pytest.approx(1, abs=0.05)


STRATA = sv.Population(x=[0, 1] * 20 + [0, 6] * 10 + [3], stratum=["a"] * 40 + ["b"] * 20 + ["c"])


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (designs.Stratified(13), [8, 4, 1]),
        (designs.Stratified(13, allocation="equal"), [6, 6, 1]),
        (designs.Stratified(13, allocation="neyman"), [3, 9, 1]),
        (designs.Stratified(41, allocation="neyman"), [20, 20, 1]),
        (designs.Stratified({"a": 2, "b": 5, "c": 1}), [2, 5, 1]),
    ],
    ids=label,
)
def test_allocation(design, expected):
    assert list(design.allocate(STRATA).values()) == expected
    assert_allclose(
        design.inclusion(STRATA), np.repeat(np.array(expected) / [40, 20, 1], [40, 20, 1])
    )


def test_strata_cut_from_x():
    population = sv.Population(x=[5, 1, 6, 2, 4, 3])
    expected = twins.independent(twins.srs([1, 3], 1), twins.srs([4, 5], 1), twins.srs([0, 2], 1))
    assert_allclose(designs.OnePerStratum(3).joint(population), twins.joint(expected, 6))


def test_remedies_for_small_probabilities():
    population = sv.Population(x=[1, 9, 30, 60])
    assert_allclose(
        designs.Sampford(1, shift=25).inclusion(population), np.array([26, 34, 55, 85]) / 200
    )
    assert_allclose(
        designs.Sampford(1, min_pi=0.14).inclusion(population), [0.14, 0.14, 0.24, 0.48]
    )


def test_clusters_are_drawn_whole_and_totalled_first():
    y, cluster = np.array([1.0, 4, 2, 8, 5, 7, 3, 9]), list("aabcbcdd")
    rows, totals = sv.Population(y=y, cluster=cluster), sv.Population(y=[5, 7, 15, 12])
    design, estimator = designs.Systematic(2), variance.Conservative()
    found, expected = (sv.compare(p, design, estimator).iloc[0] for p in (rows, totals))
    assert (found.true_variance, found.mean_variance) == (
        expected.true_variance,
        expected.mean_variance,
    )
    assert found.design_effect == pytest.approx(
        found.true_variance / (64 * 0.5 * y.var(ddof=1) / 4)
    )
    assert design.joint(rows)[2, 4] == 0.5
    whole = rows.members([0, 3])
    for table in (
        sv.estimate(rows, design, [0, 3], estimator),
        sv.estimate(rows, design, whole, estimator, y=y[whole]),
    ):
        assert table.estimate[0] == 40
    with pytest.raises(sv.InputError, match="every row of each sampled cluster"):
        sv.estimate(rows, design, [0, 3], estimator, y=[1, 8])


@dataclass(frozen=True)
class Successive(designs.Design):
    """Weighted draws one after another, whose π are not proportional to size."""

    n: int

    def draw(self, population, replicates=1, seed=None):
        keys = np.random.default_rng(seed).exponential(size=(replicates, len(population)))
        return np.argsort(keys / population.x, axis=1)[:, : self.n]


def test_a_users_own_design_needs_only_draw():
    population, p = sv.Population(y=[2, 3, 7, 9], x=[1, 2, 3, 4]), np.arange(1, 5) / 10
    expected = p * (1 + np.sum(p / (1 - p)) - p / (1 - p))
    assert_allclose(
        sv.simulate_inclusion(population, Successive(2), 100_000).first, expected, atol=0.006
    )
    row = sv.compare(population, Successive(2), variance.YatesGrundy(), 20_000).iloc[0]
    assert "simulated standing in" in row.estimator
    assert abs(row.relative_bias) < 0.05
    substituted = designs.Substitution(Successive(2), refusers=[0]).draw(population, 50, seed=1)
    assert set(substituted.ravel()) == {1, 2, 3}


@pytest.mark.parametrize(
    ("design", "population", "message"),
    [
        (
            designs.SRS(9),
            sv.Population(y=[1, 2]),
            "n = 9 is more than the 2 sampling units.*at most 2",
        ),
        (designs.Sampford(1), sv.Population(y=[1, 2]), "needs a size variable"),
        (
            designs.RandomSystematicPPS(1),
            sv.Population(y=[1, 1, 2], x=[0, -1, 5], names={"x": "acres"}),
            "“acres” has 2 zero or negative values .unit 0, 1.*Drop.*floor.*constant.*50.00% of y",
        ),
        (designs.Stratified(2), STRATA, "too few for 3 strata"),
        (designs.Stratified({"a": 1, "b": 1}), STRATA, "No sample size is given for stratum c"),
        (designs.Stratified({"a": 1, "b": 1, "c": 2}), STRATA, "c has 1"),
        (designs.Systematic(2, sort_by="age"), STRATA, "no column “age”"),
    ],
)
def test_bad_input_names_the_cause_and_the_cure(design, population, message):
    with pytest.raises(sv.InputError, match=message):
        design.draw(population)


def by_subsets(sizes, n):
    pi = designs.RandomSystematicPPS(n).inclusion(sv.Population(x=sizes))
    exact = random_order.RandomOrder(pi[pi < 1], round(pi[pi < 1].sum()))
    return pi < 1, exact.by_subsets[np.ix_(exact.code, exact.code)]


@pytest.mark.parametrize("seed", range(150))
def test_zero_pairs_in_random_order_against_the_sum_over_subsets(seed):
    rng = np.random.default_rng(seed)
    N, n = rng.integers(6, 12), int(rng.integers(2, 5))
    sizes = [rng.integers(1, 5, N), rng.choice([1, 2, 40, 41], N), np.exp(rng.normal(0, 2, N))][
        seed % 3
    ]
    y = rng.normal(size=N)
    chance, joint = by_subsets(sizes, n)
    never = (joint == 0) & ~np.eye(len(joint), dtype=bool)
    found = designs.RandomSystematicPPS(n).zero_pairs(sv.Population(y=y, x=sizes))
    assert (found.A, found.share) == pytest.approx(
        (y[chance] @ never @ y[chance], never.sum() / (N * (N - 1)))
    )


def test_small_units_among_giants_never_appear_together():
    x, y = np.r_[np.linspace(1, 2, 17), 80, 81, 82], np.r_[np.tile([10, -10], 8), 0, 80, 81, 82]
    population, design = sv.Population(y=y, x=x), designs.RandomSystematicPPS(2)
    assert design.joint(population)[0, 1] == 0
    assert design.zero_pairs(population) == pytest.approx((-1600, 25_600, 17 * 16 / 380))
    with pytest.raises(sv.InputError, match="never draws these units together"):
        sv.estimate(population, design, [0, 1], variance.Hajek())


@pytest.mark.parametrize("step", [2e-5, 1e-4, 3e-3])
def test_nearly_equal_sizes_are_exact_too(step):
    sizes = 1 + step * np.repeat(np.arange(10), 2)
    population, design, expected = (
        sv.Population(x=sizes),
        designs.RandomSystematicPPS(5),
        by_subsets(sizes, 5)[1],
    )
    series = random_order.RandomOrder(design.inclusion(population), 5)
    series.is_small = False
    assert np.abs(series.matrix(np.arange(10)) - expected[::2, 1::2]).max() < 1e-6
    assert abs(series.matrix(np.array([3, 6]))[0, 1] - expected[6, 12]) < 1e-6


def test_clusters_are_sorted_by_their_mean_and_not_their_total():
    cluster = np.repeat(np.arange(8), [9, 1, 5, 1, 7, 1, 3, 1])
    population = sv.Population(y=np.ones(28), cluster=cluster, columns={"lat": 30.0 + cluster})
    assert_array_equal(
        designs.Systematic(4, sort_by="lat").joint(population),
        designs.Systematic(4).joint(population),
    )


def test_given_stratum_sizes_keep_their_proportions_when_resized():
    design = designs.Stratified({"a": 2, "b": 6, "c": 1})
    assert design.resized(9) == design
    assert design.resized(18).n == (("a", 4), ("b", 12), ("c", 2))


@pytest.mark.parametrize("buckets", [1, 3, 64])
def test_the_draw_for_large_frames_against_enumeration(monkeypatch, buckets):
    monkeypatch.setattr(systematic, "MOST_UNITS_TO_SHUFFLE", 0)
    monkeypatch.setattr(systematic, "_BUCKETS", buckets)
    sizes, n = TINY[1]
    expected = twins.joint(twins.random_systematic(twins.pps(sizes, n)), 7)
    found = sv.simulate_inclusion(
        sv.Population(x=sizes), designs.RandomSystematicPPS(n), 20_000, joint=True
    )
    assert np.all(np.abs(found.joint - expected) <= 4 * np.sqrt(expected * (1 - expected) / 20_000))
