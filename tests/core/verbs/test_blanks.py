"""A blank answer, a zero weight and a row outside the domain all stay in the design."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance

ULTIMATE, BLANK = variance.WithReplacement(), [np.nan] * 3
RENT = np.array([310, 280, 350, 420, 390, 450, *BLANK, 210, 260, 190, *BLANK, 300, 330, 270])
WEIGHTS = np.repeat([20, 30], 9)
DESIGN = {"stratum": np.repeat(["a", "b"], 9), "cluster": np.arange(18) // 3}
HOMES = sv.example("lucas_homes", x="living_area")


@pytest.mark.parametrize(
    ("y", "weights", "note"),
    [
        (RENT, WEIGHTS, "6 of 18 rows are blank"),
        ([None if np.isnan(it) else it for it in RENT], WEIGHTS, "6 of 18 rows are blank"),
        (np.ma.masked_invalid(RENT), WEIGHTS, "6 of 18 rows are blank"),
        (np.nan_to_num(RENT, nan=100), WEIGHTS * ~np.isnan(RENT), "6 rows have a weight of zero"),
    ],
)
def test_clusters_with_no_answer_keep_the_standard_error_of_r(y, weights, note):
    row = sv.estimate_from_weights(y, weights, ULTIMATE, **DESIGN).iloc[0]
    assert (row.estimate, round(row.se), row.rows) == (pytest.approx(90_800), 33_184, 12)
    assert note in row.note


def test_a_stratum_with_one_answering_cluster_still_gives_the_error_of_r():
    y = np.where(DESIGN["cluster"] == 1, np.nan, RENT)
    row = sv.estimate_from_weights(y, WEIGHTS, ULTIMATE, target="mean", **DESIGN).iloc[0]
    assert_allclose([row.estimate, row.se], [273.33, 28.28], atol=0.005)


@pytest.mark.parametrize("target", ["total", "mean"])
@pytest.mark.parametrize(
    ("population", "design"),
    [
        (sv.example("nc_counties"), designs.Sampford(30)),
        (sv.example("nc_counties"), designs.PPSWithReplacement(30)),
        (HOMES, designs.SRS(9)),
        (HOMES, designs.TwoStage(designs.RandomSystematicPPS(70), 25)),
    ],
    ids=lambda it: getattr(it, "label", ""),
)
def test_on_a_frame_those_who_answer_are_a_domain(population, design, target):
    answers = np.random.default_rng(1).random(len(population)) < 0.7
    frame = population.replace(columns={"answers": answers})
    rows = design.draw_table(frame, seed=1).index.to_numpy()
    estimators = [ULTIMATE, variance.Brewer(), variance.Jackknife(), variance.IgnoringClusters()]
    options = {"target": target, "point": ["horvitz_thompson", "regression"], "interval": "skew"}
    y = np.where(answers, frame.y, np.nan)[rows]
    blanks = sv.estimate(frame, design, rows, estimators, y=y, **options)
    domain = sv.estimate(frame, design, rows, estimators, domain="answers", **options)
    numbers = ["estimate", "se", "lower", "upper", "design_effect", "rows", "degrees_of_freedom"]
    assert blanks.se.notna().sum() >= 6
    assert_allclose(blanks[numbers], domain[domain.domain][numbers], rtol=1e-9)


def test_a_zero_weight_takes_the_correction_of_its_stratum():
    y, hajek = np.array([3.0, 8, 5, 9, 12]), variance.Hajek()
    row = sv.estimate_from_weights(y, [4, 4, 0, 4, 4], hajek).iloc[0]
    assert row.variance == pytest.approx(20**2 * 0.75 * np.var([3, 8, 0, 9, 12], ddof=1) / 5)


def test_a_variable_that_nobody_answered_has_no_estimate():
    table = pd.DataFrame({"w": [5, 5, 5], "y": BLANK})
    row = sv.Survey(table, weight="w").estimate("y").iloc[0]
    assert np.isnan(row.estimate) and (row.rows, row.note) == (0, "Every answer is blank.")
