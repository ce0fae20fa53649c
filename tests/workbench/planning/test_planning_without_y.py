"""The stand-in by scatter, and the size of a simple random sample without a frame."""

import numpy as np
import pytest
from scipy import stats

import survar as sv
from survar.reading.scatter import from_a_pilot, with_scatter

SIZES = sv.Population(x=np.random.default_rng(1).lognormal(6, 1.3, 600))


@pytest.mark.parametrize("scatter", [0.01, 0.4, 2])
@pytest.mark.parametrize("frame", [SIZES, SIZES.replace(x=SIZES.x * (SIZES.x > 50))])
def test_a_stand_in_is_never_negative_and_has_the_scatter_asked_for(frame, scatter):
    y, x = with_scatter(frame, scatter).y, np.maximum(frame.x, frame.x[frame.x > 0].min())
    assert y.min() >= 0 and y.sum() == pytest.approx(x.sum())
    assert np.sqrt(np.average((y / x - 1) ** 2, weights=x)) == pytest.approx(scatter)


def test_the_variance_of_a_stand_in_grows_as_x_to_the_power_one_and_a_half():
    x = np.repeat([10.0, 1000], 20_000)
    small, large = with_scatter(sv.Population(x=x), 0.2).y.reshape(2, -1)
    assert large.var() / small.var() == pytest.approx(100**1.5, rel=0.06)


def test_the_scatter_sets_the_size_and_the_advice_says_that_y_is_assumed():
    frame = sv.Population(x=np.random.default_rng(1).gamma(3, 10, 2000))
    advice = sv.plan(frame, cv=0.05, scatter=0.4, replicates=1000)
    assert advice.n == pytest.approx((0.4 / 0.05) ** 2, rel=0.15)  # PPS with replacement
    assert "rests on an assumed y, with a scatter of 0.4" in advice.sentence
    assert "in about 9" in advice.sentence
    table = advice.sensitivity()
    assert table.scatter.tolist() == [0.3, 0.4, 0.6, 0.8]
    assert table.precision.tolist() == pytest.approx([0.75, 1, 1.5, 2], rel=0.06)
    assert advice.variables.most[0] == pytest.approx(1.5 * advice.variables.expected[0], rel=0.06)


def test_a_pilot_estimates_the_scatter_however_it_was_drawn():
    y, rng = 37 * with_scatter(SIZES, 0.3).y, np.random.default_rng(4)
    for chances in (None, SIZES.x / SIZES.x.sum()):
        pilots = (rng.choice(600, 30, replace=False, p=chances) for _ in range(200))
        found = [from_a_pilot(SIZES, SIZES.x[rows], y[rows]) for rows in pilots]
        assert np.median([it.scatter for it in found]) == pytest.approx(0.3, rel=0.1)
        assert np.mean([it.low < 0.3 < it.high for it in found]) == pytest.approx(0.8, abs=0.12)


def test_a_column_of_pilot_values_serves_as_the_scatter():
    y = np.where(np.arange(600) < 100, 37 * with_scatter(SIZES, 0.3).y, np.nan)
    advice = sv.plan(SIZES.replace(columns={"pilot": y}), n=20, scatter="pilot", replicates=1000)
    assert advice.sensitivity().query("is_guess").scatter.item() == pytest.approx(0.3, rel=0.15)
    assert advice.population.y.sum() == pytest.approx(37 * SIZES.x.sum(), rel=0.1)
    assert advice.table.cv[0] < 0.1 and advice.variables.most[0] < 0.15  # all six share that scale


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (SIZES.replace(y=SIZES.x**2), {"scatter": 0.4}, "real values"),
        (SIZES, {"scatter": 0.4, "rho": 0.9}, "not both"),
        (SIZES, {"scatter": -1}, "The scatter must be"),
        (sv.Population(ids=range(9)), {"scatter": 0.4}, "needs a size variable"),
        (SIZES, {"sizes": ["x"]}, "needs real values"),
        (SIZES, {"N": 600}, "without a frame"),
        (None, {"history": ["a"]}, "need a frame"),
        (None, {"guess": {"sd": 3}}, "mean of y too"),
        (None, {"guess": {"sd": 3, "prevalence": 0.5}}, "Guess one of"),
        (None, {"target": "mean"}, "Guess one of"),
        (None, {"guess": {"icc": 0.1}, "cluster_cost": 9, "row_cost": 1, "N": 50}, "simple random"),
    ],
)
def test_a_request_that_does_not_fit_is_refused(frame, options, message):
    with pytest.raises(sv.InputError, match=message):
        sv.plan(frame, cv=0.1, **options)


@pytest.mark.parametrize(
    ("options", "n", "contacts"),
    [
        ({"margin": 0.03}, 1068, 1068),
        ({"margin": 0.05, "guess": {"prevalence": 0.5}}, 385, 385),
        ({"margin": 0.05, "N": 1000}, 278, 278),  # Krejcie and Morgan's table
        ({"margin": 0.05, "N": 100}, 80, 80),
        ({"margin": 0.05, "design_effect": 2, "response_rate": 0.8}, 769, 962),
        ({"margin": 0.05, "level": 0.99}, 664, 664),
        ({"margin": 2, "guess": {"sd": 15}}, 217, 217),
        ({"margin": 2, "guess": {"mean": 100, "cv": 0.15}, "N": 500}, 151, 151),
        ({"cv": 0.05, "guess": {"cv": 1}}, 400, 400),
        ({"relative_margin": 0.2, "guess": {"prevalence": 0.1}}, 865, 865),
        ({"margin": 0.1, "guess": {"prevalence": 0.5, "domain_share": 0.25}}, 385, 385),
        ({"budget": 1000, "row_cost": 4, "response_rate": 0.8}, 200, 250),
    ],
)
def test_the_textbooks_size_of_a_simple_random_sample(options, n, contacts):
    size = sv.plan(None, **options)
    assert (size.n, size.contacts) == (n, contacts) and f"sample of {contacts:,} units" in size.lead
    assert "cluster" not in repr(size)


def test_a_given_size_has_the_margin_of_the_hypergeometric_distribution():
    size = sv.plan(None, n=60, N=200, guess={"prevalence": 0.3})
    margin = 1.96 * stats.hypergeom(200, 60, 60).std() / 60
    assert size.table.set_index("n").precision[60] == pytest.approx(margin)
    assert f"± {100 * margin:.1f} percentage points" in size.sentence


def test_the_size_without_the_correction_is_that_of_a_large_population():
    assert "it would ask for 1,068" in repr(sv.plan(None, margin=0.03, N=1000))


def test_a_population_too_small_for_the_response_rate_is_named():
    assert (
        "all 100 units would give only 50"
        in sv.plan(None, margin=0.05, N=100, response_rate=0.5).lead
    )
