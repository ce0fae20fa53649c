"""Each lesson's claim, on the numbers that it shows."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import softmax

import survar as sv
from pages.learn.course import lessons
from survar import designs, variance

LESSONS, HAJEK = lessons(), variance.Hajek()


def shown(link, *values):
    return LESSONS[link].run(*values).numbers


@pytest.mark.parametrize("link", LESSONS)
def test_every_setting_of_the_controls_gives_an_explanation(link):
    for values in product(*(control.options for control in LESSONS[link].controls)):
        outcome = LESSONS[link].run(*values)
        assert "—" not in outcome.lead + outcome.explanation and outcome.figure.data


def test_the_share_of_intervals_that_hold_the_truth_settles_at_the_level():
    low, high = (shown("coverage", 1000, level) for level in ("50%", "95%"))
    assert low["share"] == pytest.approx(0.5, abs=0.035) and high["share"] == pytest.approx(
        0.95, abs=0.015
    )
    assert high["width"] / low["width"] == pytest.approx(1.96 / 0.6745, rel=1e-3)


def test_pps_wins_on_the_diagonal_and_can_be_thirty_times_worse():
    assert shown("pps", 7, 7)["design_effect"] < 0.2
    assert shown("pps", 2, 12)["design_effect"] > 18
    assert shown("pps", 1.6, 12)["design_effect"] > 30
    for found in (shown("pps", x, y) for x in (2, 5, 12) for y in (2, 5, 12)):
        assert found["design_effect"] == pytest.approx(found["by_the_spreads"], rel=0.35)


def test_an_unbiased_estimator_is_often_negative():
    found = [shown("negative", rho) for rho in LESSONS["negative"].controls[0].options]
    assert found[0]["negative"] < 0.05 and found[-1]["negative"] > 0.4
    assert all(
        abs(it["bias_in_errors"]) < 3 and it["yates_grundy_negative"] < 0.001 for it in found
    )


def test_a_step_of_one_row_multiplies_the_variance():
    at_19, at_20, at_50 = (shown("periodicity", n, 1) for n in (19, 20, 50))
    assert (at_20["columns"], at_20["design_effect"], at_50["design_effect"]) == pytest.approx(
        (1, 6.67, 0.23), abs=0.005
    )
    assert at_20["design_effect"] > 4 * at_19["design_effect"] and at_20["coverage"] < 0.6


@pytest.mark.parametrize("M", [2, 5, 20, 100])
def test_lonely_strata_give_only_an_upper_bound(M):
    alike, different = (shown("lonely-strata", icc, M) for icc in (0.0, 0.9))
    assert alike["yates_grundy"] == different["yates_grundy"] == 0
    for name in ("conservative", "collapsed"):
        assert 1 <= alike[name] < different[name] / 2


def test_a_model_removes_only_the_trend_that_it_can_follow():
    straight, arched = (shown("sorted-frame", trend, 0.75) for trend in ("Straight", "Arched"))
    assert [straight["linear"], straight["local"], arched["local"]] == pytest.approx(
        [1, 1, 1], abs=0.2
    )
    assert straight["as_if_srs"] > 3 and arched["linear"] == pytest.approx(
        arched["as_if_srs"], rel=0.1
    )


def test_refusals_favour_the_small_districts():
    nobody, small, large = (
        shown("refusals", who) for who in LESSONS["refusals"].controls[0].options
    )
    assert nobody["largest_error"] < 0.02 < small["largest_error"] < large["largest_error"]
    assert all(
        it["smallest_district"] > 0.03 and it["largest_district"] < -0.03 for it in (small, large)
    )


def test_an_unbiased_variance_misses_on_one_side_until_the_interval_allows_for_skew():
    normal, t, skew, calibrated = (
        shown("skew", it, 16) for it in LESSONS["skew"].controls[0].options
    )
    assert abs(normal["bias_in_errors"]) < 3 and 1 - normal["coverage"] == pytest.approx(
        1 / 9, abs=0.01
    )
    assert normal["share_too_low"] > 10 * normal["share_too_high"] and t["coverage"] < 0.915
    assert min(skew["coverage"], calibrated["coverage"]) > 0.94
    assert 1 < calibrated["width"] < skew["width"]


def test_more_homes_in_the_same_blocks_add_little_where_neighbours_are_alike():
    one, seven, twenty = (shown("clusters", take, "Price") for take in (1, 7, 20))
    assert one["worth"] == pytest.approx(30, rel=0.1) and twenty["worth"] < 60
    assert seven["worth"] == pytest.approx(50, rel=0.1)
    assert seven["design_effect"] == pytest.approx(1 + 6 * seven["icc"], rel=0.15)
    assert seven["ignoring"] < 0.7 < 0.93 < seven["heeding"]
    assert shown("clusters", 7, "Five bedrooms")["worth"] > 150


def test_the_usual_interval_misses_a_rare_outcome_from_below():
    common, rare = (shown("rare-outcome", it, 30) for it in ("30%", "1%"))
    assert common["normal"] > 0.93 and rare["normal"] == pytest.approx(0.85, abs=0.02)
    assert shown("rare-outcome", "1%", 120)["normal"] < 0.93
    assert rare["share_too_low"] > 20 * rare["share_too_high"] and rare["wilson"] > 0.94


def test_strata_gain_most_from_their_allocation():
    by_state, by_size, neyman = (
        shown("strata", *it)["design_effect"]
        for it in (
            ("By state", "In proportion"),
            ("By population", "In proportion"),
            ("By population", "By Neyman's rule"),
        )
    )
    assert 0.95 < by_state < 1.1 and 0.85 < by_size < by_state and neyman < by_size / 3


def test_the_ratio_estimate_wins_by_far_with_a_bias_that_hardly_counts():
    weak, strong = (shown("ratio", rho, 16) for rho in (0.3, 0.9))
    assert weak["gain"] > 1 and strong["gain"] < 0.6 and abs(strong["bias"]) < 0.2
    for rho in LESSONS["ratio"].controls[0].options:
        frame = LESSONS["ratio"].run(rho, 8).study.population
        assert np.corrcoef(frame.x, frame.y)[0, 1] == pytest.approx(rho, abs=0.02)
        assert np.array_equal(frame.y, sv.example("nc_counties").y)


def with_total(x, X):
    """A frame that starts with these sizes, and has many small units to make up X."""
    return np.append(x, np.full(200, (X - x.sum()) / 200))


def first_of(design, y, estimator, frame, **options):
    return sv.estimate(frame, design, np.arange(len(y)), estimator, y=y, **options).iloc[0]


def spread_like(s, n):
    return s * np.arange(n) / np.arange(n).std(ddof=1)


#: Each exercise's answer, by the core or by another route.
ANOTHER_WAY = {
    "coverage": lambda N, n, s: (
        1.96 * sv.estimate_from_weights(spread_like(s, n), [N / n] * n, HAJEK).se[0]
    ),
    "strata": lambda N_h, S_h, n: (
        n
        * softmax(minimize(lambda p: np.log(np.sum((N_h * S_h) ** 2 / softmax(p))), np.zeros(3)).x)[
            2
        ]
    ),
    "ratio": lambda x, y, X: (
        first_of(
            designs.SRS(4), y, HAJEK, sv.Population(x=with_total(x, X)), point="ratio"
        ).estimate
    ),
    "pps": lambda x, y, X: (
        first_of(designs.Sampford(3), y, HAJEK, sv.Population(x=with_total(x, X))).estimate
    ),
    "clusters": lambda n, take, icc: (
        n / (np.full((take, take), icc) + (1 - icc) * np.eye(take)).mean()
    ),
    "periodicity": lambda y: (
        sv.compare(sv.Population(y=y), designs.Systematic(3), HAJEK).true_variance[0] ** 0.5
    ),
    "skew": lambda estimate, se, low: sv.intervals.Limits(low, 2).ends(estimate, se)[1],
    "rare-outcome": lambda n: (
        100 * brentq(lambda p: p - 1.96 * np.sqrt(p * (1 - p) / n), 1e-6, 0.5)
    ),
    "negative": lambda pi, y, both: (
        (y / pi) @ (1 - np.outer(pi, pi) / [[pi[0], both], [both, pi[1]]]) @ (y / pi)
    ),
    "lonely-strata": lambda M, y: sv.estimate_from_weights(
        y, [M] * 4, variance.CollapsedStrata(), stratum=range(4)
    ).se[0],
    "sorted-frame": lambda N, y: sv.estimate_from_weights(
        y, [N / 5] * 5, variance.Wolter(2), target="mean"
    ).se[0],
    "refusals": lambda y, assumed, held: y * (held - 1e5 * assumed) / (assumed * held),
}


@pytest.mark.parametrize("link", LESSONS)
def test_each_seed_has_its_own_exercise_with_the_right_answer(link):
    made = [LESSONS[link].exercise_for(seed) for seed in range(30)]
    assert len({it.question for it in made}) > 25
    assert {np.sign(it.answer) for it in made} == {-1 if link == "negative" else 1}
    assert LESSONS[link].exercise_for(7).question == made[7].question
    for exercise in made[:5]:
        assert exercise.answer == pytest.approx(ANOTHER_WAY[link](**exercise.given), rel=1e-4)
