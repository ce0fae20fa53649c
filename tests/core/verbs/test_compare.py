"""The measures, their Monte Carlo errors, and the surfaces."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance
from survar.findings.glossary import MEASURES
from survar.reading.stand_ins import with_stand_in
from survar.studies.space_axes import centroid
from survar.studies.study import PAPER_ESTIMATORS
from survar_core.common import work
from survar_core.populations.reshaping import correlation
from tests.support import twins
from tests.support.catalogue import label

PPS = designs.RandomSystematicPPS(16)
DIAGONAL = sv.shifted(sv.generate("gamnorm", N=100, rho=0.95, seed=1), 7, 7)
NUMBERS = [*MEASURES, *(f"{name}_mcse" for name in MEASURES)]


def test_measures_against_a_loop_over_the_drawn_samples():
    y, pi = DIAGONAL.y, PPS.inclusion(DIAGONAL)
    P, samples = twins.approximate("hartley_rao", pi), PPS.draw(DIAGONAL, 300, seed=7)
    v = np.array([twins.horvitz_thompson(y, P, s) for s in samples])
    errors = np.array([np.sum(y[s] / pi[s]) - y.sum() for s in samples])
    V = (y / pi) @ (PPS.joint(DIAGONAL) - np.outer(pi, pi)) @ (y / pi)
    row = sv.compare(DIAGONAL, PPS, variance.HorvitzThompson("hartley_rao"), 300, seed=7).iloc[0]
    expected = {
        "true_variance": V,
        "design_effect": V / (100**2 * 0.84 * y.var(ddof=1) / 16),
        "mean_variance": v.mean(),
        "relative_rmse": np.sqrt(np.mean((v - V) ** 2)) / V,
        "coverage": np.mean(
            [b >= 0 and abs(e) <= 1.96 * np.sqrt(b) for e, b in zip(errors, v, strict=True)]
        ),
        "mean_width": 2 * 1.96 * np.sqrt(v[v >= 0]).mean(),
        "share_negative": np.mean(v < 0),
        "point_bias": errors.mean() / y.sum(),
    }
    assert row[list(expected)].tolist() == pytest.approx(list(expected.values()), rel=1e-4)
    assert row.relative_bias == pytest.approx(v.mean() / V - 1, abs=1e-4)
    assert 0.2 < row.share_negative < 0.6


@pytest.mark.parametrize("truth", ["auto", "simulated"])
def test_monte_carlo_errors_match_the_spread_between_seeds(truth):
    runs = pd.concat(
        sv.compare(DIAGONAL, designs.SRS(10), variance.Hajek(), 400, seed, truth=truth)
        for seed in range(300)
    )
    for name in (
        "coverage",
        "relative_bias",
        "relative_rmse",
        "mean_width",
        "mean_variance",
        "design_effect",
        "point_bias",
    ):
        assert runs[f"{name}_mcse"].mean() == pytest.approx(
            runs[name].std(), rel=0.15, abs=1e-12
        ), name


def test_the_ratio_estimators_own_bias_against_enumeration():
    population = sv.Population(y=[9, 2, 7, 4, 12], x=[1, 2, 3, 4, 9])
    row = sv.compare(population, designs.SRS(2), variance.YatesGrundy(), point="ratio").iloc[0]
    error = [
        19 * population.y[list(s)].sum() / population.x[list(s)].sum() - 34
        for s in twins.srs(range(5), 2)
    ]
    assert (row.point_bias, row.true_variance, row.point_mse) == pytest.approx(
        (np.mean(error) / 34, np.var(error), np.mean(np.square(error)))
    )


def test_adding_a_design_or_an_estimator_changes_no_other_numbers():
    alone = sv.compare(DIAGONAL, PPS, PAPER_ESTIMATORS[2], 3000)
    among = sv.compare(DIAGONAL, [designs.SRS(9), PPS], PAPER_ESTIMATORS, 3000)
    assert among.iloc[[6]].reset_index(drop=True).equals(alone)


def test_the_same_numbers_on_any_number_of_workers(monkeypatch):
    def tables(executor=None):
        return [
            sv.compare(
                DIAGONAL, [PPS, designs.Systematic(7)], PAPER_ESTIMATORS, 12_000, executor=executor
            ),
            sv.population_space(
                DIAGONAL, PPS, PAPER_ESTIMATORS, [3, 5, 7], range(5), 500, executor=executor
            ),
            pd.DataFrame(
                sv.simulate_inclusion(DIAGONAL, PPS, 12_000, joint=True, executor=executor).joint
            ),
        ]

    with ThreadPoolExecutor(3) as pool:
        on_three = tables(pool)
    monkeypatch.setattr(work, "THREADS", 1)
    assert all(a.equals(b) for a, b in zip(tables(), on_three, strict=True))


def test_progress_rises_to_one_and_raising_from_it_stops_every_thread():
    shares = []
    sv.population_space(DIAGONAL, PPS, PAPER_ESTIMATORS, replicates=100, progress=shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 5 and shares[-1] == 1

    def stop(share):
        raise InterruptedError

    before = threading.active_count()
    with pytest.raises(InterruptedError):
        sv.simulate_inclusion(DIAGONAL, PPS, 100_000_000, progress=stop)
    assert threading.active_count() == before


def test_y_proportional_to_x_has_zero_variance_and_says_so():
    table = sv.compare(DIAGONAL.replace(y=0.3 * DIAGONAL.x), PPS, PAPER_ESTIMATORS[:2], 200)
    assert (table[["true_variance", "mean_variance", "share_negative"]] == 0).all(axis=None)
    assert (table.coverage == 1).all() and table.relative_bias.isna().all()
    assert "true variance is zero" in table.note[0]


@pytest.mark.parametrize(
    ("design", "estimators", "options"),
    [
        (PPS, PAPER_ESTIMATORS, {}),
        (PPS, [variance.YatesGrundy(), variance.Deville()], {"truth": "exact"}),
        (designs.SRS(9), [variance.AsIfSRS()], {"point": "regression", "target": "mean"}),
        (
            designs.SystematicPPS(11),
            [
                variance.Conservative(),
                variance.Conservative(3),
                variance.Wolter(8),
                variance.LinearModel(),
                variance.LocalPolynomial(sigma2=0.5),
            ],
            {},
        ),
        (designs.OnePerStratum(9), [variance.CollapsedStrata(), variance.Hajek()], {}),
        (designs.Substitution(designs.Sampford(5), ["Ashe"], draws=4000), [variance.Brewer()], {}),
    ],
    ids=label,
)
def test_a_cell_agrees_with_compare_on_the_shifted_population(design, estimators, options):
    population, options = sv.example("nc_counties"), {"truth": "simulated"} | options
    surface = sv.population_space(
        population, design, estimators, [0.9, 6], [0.5, 2, 6, 9, 12], 500, 3, **options
    )
    for (x, y), cell in surface.groupby(["x_mean", "y_mean"]):
        direct = sv.compare(sv.shifted(population, x, y), design, estimators, 500, 3, **options)
        assert cell.estimator.tolist() == direct.estimator.tolist()
        assert_allclose(cell[NUMBERS], direct[NUMBERS], rtol=2e-5, atol=1e-6)


def test_a_population_sits_at_its_centroid():
    population = sv.example("nc_counties")
    x, y = centroid(population)
    assert (x, y, correlation(population)) == pytest.approx((0.86, 0.89, 0.91), abs=0.005)
    cell, own = (
        sv.population_space(population, PPS, PAPER_ESTIMATORS, [x], [y]),
        sv.compare(population, PPS, PAPER_ESTIMATORS),
    )
    assert_allclose(
        cell[["coverage", "relative_bias"]], own[["coverage", "relative_bias"]], atol=1e-9
    )


def test_infeasible_cells_keep_their_rows_and_a_perfect_line_has_exact_zeros():
    line = DIAGONAL.replace(y=DIAGONAL.x)
    table = sv.population_space(line, PPS, variance.YatesGrundy("overton"), [0, 4], range(9), 200)
    assert len(table) == 18 and table.coverage[:9].isna().all() and "feasible" in table.note[0]
    assert table.loc[13, ["true_variance", "mean_variance", "coverage"]].tolist() == [0, 0, 1]


@pytest.mark.parametrize("name", ["gamnorm", "bigamma", "negative_binomial", "periodic"])
@pytest.mark.parametrize("rho", [0.2, 0.9])
def test_generators_reach_their_correlation(name, rho):
    assert correlation(sv.generate(name, N=100_000, rho=rho, seed=1)) == pytest.approx(
        rho, abs=0.01
    )


def test_generators_have_their_stated_moments():
    sizes = sv.generate("negative_binomial", N=200_000, seed=1).x
    assert (sizes.min(), sizes.mean(), sizes.var()) == pytest.approx((1, 7, 16), rel=0.02)
    assert sv.generate("periodic", N=4, seed=1).x.tolist() == [2, 10, 2, 10]
    assert sv.generate("bigamma", N=200_000, seed=1).y.var() == pytest.approx(2, rel=0.03)
    arch = sv.generate("quadratic", N=200_000, r_squared=0.25, seed=1)
    assert np.var(arch.x - arch.x**2) * 4 / arch.y.var() == pytest.approx(0.25, rel=0.02)


def test_the_stream_construction_and_the_stand_in():
    streams = sv.rescale_residuals(sv.example("nc_counties"), rho=0.82)
    found = [correlation(sv.rescale_residuals(streams, k)) for k in (1, 2.5, 0.25)]
    assert found == pytest.approx([0.82, 0.50, 0.985], abs=0.004)  # the paper's section 4.1
    assert_allclose(
        np.polyfit(streams.x, streams.y, 1), np.polyfit(streams.x, sv.example("nc_counties").y, 1)
    )
    stand_in = with_stand_in(streams.replace(y=None), 0.6)
    assert correlation(stand_in) == pytest.approx(0.6) and "stand-in" in stand_in.name("y")


def test_a_sweep_is_compare_at_each_point():
    wheat, estimator = sv.example("wheat_plots"), variance.AsIfSRS()
    table = sv.sweep(wheat, designs.Systematic(5), estimator, {"n": [20, 50, 501]})
    assert table.design_effect[:2].tolist() == pytest.approx([6.67, 0.23], abs=0.005)
    assert np.isnan(table.coverage[2]) and "more than the 500" in table.note[2]
    table = sv.sweep(
        "linear",
        designs.Systematic(5),
        variance.LocalPolynomial(),
        {"bandwidth": [0.2, 0.4], "r_squared": [0.3]},
        parameters={"N": 100},
    )
    direct = sv.compare(
        sv.generate("linear", N=100, r_squared=0.3, seed=1),
        designs.Systematic(5),
        variance.LocalPolynomial(0.4),
    )
    assert table.relative_bias[1] == direct.relative_bias[0] != table.relative_bias[0]


def test_anticipated_variance_mse_and_mspe_against_normal_theory():
    # With N = 40 values of N(0, 1) and n = 10, V and v are 120 times S² and s², with 39 and 9 d.f.
    row = sv.anticipate(
        "lonely_strata",
        designs.SRS(10),
        variance.AsIfSRS(),
        4000,
        200,
        parameters={"icc": 0},
        per_frame=20,
    ).iloc[0]
    assert row.anticipated_variance == pytest.approx(120)
    for name, expected in {
        "mse": 120**2 * 2 / 9,
        "mspe": 120**2 * (2 / 9 - 2 / 39),
        "relative_bias": 0,
    }.items():
        assert abs(row[name] - expected) < 3 * row[f"{name}_mcse"] < 0.06 * (expected or 1)


@pytest.mark.parametrize("truth", ["auto", "simulated"])
def test_a_large_offset_is_not_mistaken_for_rounding(truth):
    y = np.random.default_rng(0).normal(size=4000)
    plain, offset = (
        sv.compare(
            sv.Population(y=y + c), designs.SRS(2000), variance.YatesGrundy(), 2000, truth=truth
        ).iloc[0]
        for c in (0, 1e12)
    )
    assert offset.coverage == pytest.approx(plain.coverage, abs=0.003)
    assert offset.true_variance == pytest.approx(plain.true_variance, rel=0.002)


@pytest.mark.parametrize(
    "design",
    [
        designs.RandomSystematicPPS(900),
        designs.SystematicPPS(900),
        designs.Sampford(900),
        designs.PPSWithReplacement(900),
    ],
    ids=label,
)
@pytest.mark.parametrize("point", ["horvitz_thompson", "regression"])
def test_rounding_dust_is_zero_in_a_large_sample(design, point):
    x = np.random.default_rng(1).uniform(1, 2, 3000)
    row = sv.compare(
        sv.Population(y=0.37 * x, x=x),
        design,
        variance.WithReplacement(),
        50,
        point=point,
        truth="simulated",
    ).iloc[0]
    assert (row.true_variance, row.mean_variance, row.coverage) == (0, 0, 1)


def test_a_ratio_over_zero_is_undefined_and_says_so():
    row = sv.compare(
        sv.Population(y=range(1, 7), x=[0, 0, 0, 1, 2, 3]),
        designs.SRS(2),
        variance.YatesGrundy(),
        point="ratio",
    ).iloc[0]
    assert (
        row.share_undefined == pytest.approx(3 / 15)
        and np.isfinite(row.true_variance)
        and "x is zero" in row.note
    )


def test_a_column_that_the_design_cannot_use_keeps_its_rows():
    table = sv.population_space(
        DIAGONAL, designs.Sampford(9, shift=-1), variance.Hajek(), [2, 7], [7], 50
    )
    assert table.coverage.isna().tolist() == [True, False] and "above zero" in table.note[0]


def test_the_anticipated_mean_leaves_out_refusers():
    design = designs.Substitution(designs.SRS(10), range(20))
    row = sv.anticipate(
        "lonely_strata",
        design,
        variance.Hajek(),
        4,
        20,
        parameters={"icc": 0, "M": 25},
        target="mean",
    ).iloc[0]
    assert row.anticipated_variance == pytest.approx((1 - 10 / 30) / 10)


@pytest.mark.parametrize("design", [designs.SRS(6), designs.Systematic(10)], ids=lambda it: it.key)
def test_the_bootstraps_monte_carlo_error_is_its_spread_over_seeds(design):
    wheat = sv.example("wheat_plots")
    table = pd.concat(
        sv.compare(wheat, design, variance.Bootstrap(100, seed=seed), 1000, seed)
        for seed in range(60)
    )
    for name in ("relative_bias", "mean_variance", "mean_width"):
        assert 0.75 < table[f"{name}_mcse"].mean() / table[name].std() < 1.33, name


def test_averaging_over_populations_does_not_shrink_the_error_of_shared_replicates():
    estimators = [variance.Bootstrap(20, seed=seed) for seed in range(40)]
    table = sv.anticipate("linear", designs.SRS(6), estimators, 8, 1000, parameters={"N": 200})
    assert table.relative_bias_mcse.mean() > 0.75 * table.relative_bias.std()
