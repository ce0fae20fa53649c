"""Sample sizes, recommendations and remedies."""

import numpy as np
import pandas as pd
import pytest

import survar_core as sv
from survar_core import designs, variance
from survar_core.analyses.plan import Precision, plan
from survar_core.analyses.recommend import recommend
from survar_core.analyses.remedies import remedy_curve, with_remedy
from survar_core.simulation.settings import Settings

NC, QUICK = sv.example("nc_counties"), Settings(replicates=500)


def cv(population, design):
    return (
        100
        * np.sqrt(sv.compare(population, design, variance.AsIfSRS(), 2).true_variance[0])
        / population.y.sum()
    )


@pytest.mark.parametrize(
    ("precision", "se"),
    [
        (Precision("cv", 10), 83.6),
        (Precision("relative_margin", 10), 83.6 / 1.96),
        (Precision("margin", 200), 200 / 1.96),
    ],
)
def test_the_srs_size_against_the_textbook_formula(precision, se):
    expected = np.ceil(1 / (se**2 / (100**2 * NC.y.var(ddof=1)) + 1 / 100))
    assert plan(NC, [designs.SRS(5)], [variance.AsIfSRS()], precision, QUICK).sizes.n[0] == expected


@pytest.mark.parametrize(
    "kind",
    [
        designs.RandomSystematicPPS,
        designs.Sampford,
        designs.Stratified,
        designs.SystematicPPS,
        designs.Systematic,
    ],
)
def test_the_planned_size_is_the_smallest_that_does(kind):
    n = int(plan(NC, [kind(4)], [variance.Hajek()], Precision("cv", 12), QUICK).sizes.n[0])
    assert cv(NC, kind(n)) <= 12 < min(cv(NC, kind(size)) for size in range(4, n))


def test_a_design_that_cannot_be_used_is_listed_with_its_reason():
    found = plan(
        sv.example("wheat_plots"),
        [designs.Sampford(5), designs.SRS(5)],
        [variance.Hajek()],
        Precision("cv", 2),
        QUICK,
    )
    assert "size variable" in found.sizes.note[0] and len(found.choices) == 1


def choice(*rows):
    table = pd.DataFrame(rows, columns=["coverage", "mean_width"])
    return recommend(
        table.assign(
            coverage_mcse=0.003, mean_width_mcse=0.1, ideal_width=10, n=9, relative_bias=9
        ),
        0.95,
    )


def test_coverage_comes_first_and_width_second():
    assert choice((0.90, 8), (0.96, 12), (0.947, 11))[:3] == (2, [], True)


def test_differences_within_monte_carlo_error_are_ties():
    assert choice((0.95, 10.1), (0.95, 10), (0.95, 11))[:2] == (0, [1])


def test_it_says_when_nothing_reaches_the_nominal_level():
    assert choice((0.80, 7), (0.92, 10), (0.917, 9), (1.0, 900)) == (2, [], False, [3])


@pytest.mark.parametrize("remedy", ["shift", "min_pi"])
def test_a_remedy_moves_a_population_off_the_left_edge(remedy):
    population, design = sv.generate("gamnorm", N=100, rho=0.95, seed=1), designs.Sampford(16)
    population = population.replace(y=population.y + 3)
    curve = remedy_curve(population, design, [variance.YatesGrundy()], remedy, QUICK)
    best = curve[curve.is_best].iloc[0]
    direct = sv.compare(
        population, with_remedy(design, remedy, best.amount), variance.YatesGrundy(), 500
    ).iloc[0]
    assert (best.variance, best.coverage) == pytest.approx((direct.true_variance, direct.coverage))
    assert best.relative_variance < 0.3
    if remedy == "shift":  # y = 3 + 0.95x is proportional to x + 3.16
        assert best.amount == pytest.approx(3.16, rel=0.15)
