"""The papers' results, recomputed.

Published values are themselves simulated, so each has a stated tolerance. Where ours are simulated
too, three of their Monte Carlo errors are allowed on top, and those errors must be small.
"""

import numpy as np
import pytest

import survar as sv
from survar import designs, variance
from survar.papers import aronow_samii, dumelle, li_opsomer, stehman_overton, thompson_wu
from survar.studies.study import PAPER_ESTIMATORS

pytestmark = pytest.mark.slow


def assert_agrees(table, share=0.0, absolute=0.0):
    allowed = share * table.published.abs() + absolute + 3 * table.mcse
    assert len(table) and (table.difference.abs() <= allowed).all(), table[
        table.difference.abs() > allowed
    ]


@pytest.mark.parametrize("name", ["gamnorm", "bigamma"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_stehman_and_overtons_five_conclusions(name, seed):
    population, axis = sv.generate(name, N=100, rho=0.95, seed=seed), [2, 4, 7, 10, 12]
    table = sv.population_space(
        population, designs.RandomSystematicPPS(16), PAPER_ESTIMATORS, axis, axis
    )
    labels = [estimator.label for estimator in PAPER_ESTIMATORS]
    yg_o, yg_hr, ht_o, ht_hr = (
        table[table.estimator == e].set_index(["x_mean", "y_mean"]) for e in labels
    )
    # 1. The two Yates-Grundy estimators are virtually the same.
    assert (yg_o.coverage - yg_hr.coverage).abs().max() <= 0.005
    # 2. Horvitz-Thompson with Hartley-Rao is the poorest.
    assert ht_hr.coverage.mean() < min(t.coverage.mean() for t in (yg_o, yg_hr, ht_o)) - 0.05
    # 3. It is worst on the standard diagonal.
    x, y = ht_hr.coverage.idxmin()
    assert x == y and 0.33 <= ht_hr.share_negative[7, 7] <= 0.48
    # 4. There, Overton's probabilities are far better.
    assert ht_o.coverage[7, 7] > ht_hr.coverage[7, 7] + 0.25
    assert ht_o.relative_rmse[7, 7] < ht_hr.relative_rmse[7, 7] / 4
    # 5. The left edge is a poor place for this design.
    assert yg_o.design_effect[2, 12] > 15 and yg_o.design_effect[7, 7] < 0.2


def test_the_nine_base_populations_show_the_conclusions():
    found = stehman_overton.conclusions(stehman_overton.surfaces(13, 1000))
    assert len(found) == 9 and (found.lowest_coverage == stehman_overton.HT_HARTLEY_RAO).all()
    assert (
        found.hartley_rao_on_diagonal
        < found[["overton_on_diagonal", "hartley_rao_off_diagonal"]].min(axis=1)
    ).all()


def test_aronow_and_samii_table_a1():
    table = aronow_samii.table_a1(4000)
    assert_agrees(table, share=0.04)
    alpha2 = table.merge(aronow_samii.published("aronow_samii_a1"), on=["M", "icc"]).alpha_squared
    V = (table.M - 1) / (2 * table.M)
    closed = {
        "True variance": V,
        "Horvitz-Thompson (exact)": V * (1 + alpha2),
        "Conservative": 2 * V * (1 + alpha2),
        "Collapsed strata": 0.5 + alpha2,
    }
    expected = [closed[quantity][i] for i, quantity in enumerate(table.quantity)]
    assert (np.abs(table.computed - expected) <= 4 * table.mcse + 1e-9).all()
    assert (table.mcse / table.computed).max() < 0.025


@pytest.mark.thorough
def test_aronow_and_samii_table_a2():
    table = aronow_samii.table_a2(150, 10)
    assert_agrees(table, share=0.06)
    assert (table.mcse / table.computed).median() < 0.012
    assert table.relative_difference.abs().quantile(0.95) < 0.06


def test_aronow_and_samii_table_a3():
    table = aronow_samii.table_a3(6000)
    uses_zeros = table.quantity.isin(["Horvitz-Thompson (exact)", "Conservative"])
    assert table[~uses_zeros].relative_difference.abs().max() < 0.08
    assert table[uses_zeros].relative_difference.abs().max() < 0.12
    entry = table.query("N == 240 and rho == 0.99 and quantity == 'Horvitz-Thompson (exact)'")
    assert entry.computed.item() == pytest.approx(1362, abs=2)  # the paper prints 1,431


@pytest.mark.thorough
def test_li_and_opsomer_table_1():
    table = li_opsomer.table_1(li_opsomer.simulate("difference", 6, 300))
    is_local = table.estimator.str.startswith("local")
    assert is_local.sum() == 24 and table[is_local].computed.abs().max() < 5
    assert_agrees(table[~is_local & (table.published > 30)], share=0.1)
    assert table[~is_local & (table.published < 30)].computed.abs().max() < 1.5


@pytest.mark.thorough
def test_li_and_opsomers_local_polynomial_reproduces_with_a_known_variance():
    results = li_opsomer.simulate("known", 6, 300)
    table = li_opsomer.table_1(results).query(
        "model == 'linear' and estimator.str.startswith('local')"
    )
    assert_agrees(table, share=0.1, absolute=0.02)
    assert_agrees(li_opsomer.table_2(results).query("estimator == 'linear_model'"), absolute=0.03)


@pytest.mark.parametrize("n", [10, 100, 500])
def test_the_automatic_bandwidth_has_little_bias(n):
    table = sv.anticipate(
        "quadratic", designs.Systematic(n), variance.LocalPolynomial(), 800, per_frame=200
    )
    assert abs(table.relative_bias[0]) < 0.05


def test_thompson_and_wu_examples_1_and_2():
    assert_agrees(thompson_wu.example_1(), absolute=0.0001)  # the printed π sum to 9.9991
    table = thompson_wu.example_2()
    assert table.point_bias.abs().max() < 0.0004 and (table.mse_ratio - 1).abs().max() < 0.01


@pytest.mark.thorough
def test_thompson_and_wu_example_3():
    table = thompson_wu.example_3(4_000_000)
    assert_agrees(table, absolute=0.0012)
    assert table.mcse.max() <= 0.00025


def test_thompson_and_wu_example_4():
    table = thompson_wu.example_4().set_index(["quantity", "i", "j"])
    assert table.difference.abs().max() < 0.0023
    assert table.computed["Exact, beside the paper's simulated", 5, 9] == pytest.approx(
        0.1973, abs=5e-5
    )


def test_thompson_and_wu_example_5_has_the_published_pattern():
    for _, part in thompson_wu.example_5().groupby("rho"):
        hartley_rao, _, million = part.query("quantity == 'Relative bias, %'").computed.abs()
        assert million < 1.5 < hartley_rao < 7
        instability = part.query("quantity == 'Instability'").computed
        assert instability.max() / instability.min() < 1.15


def test_dumelles_lakes_are_reproduced_within_simulation_error():
    table = dumelle.table(6000)
    assert len(table) == 36 and table.z.abs().max() < 3, table[table.z.abs() >= 3]
    assert (table.mcse < 0.015 * table.published).all()
