"""Rao-Sampford and conditional Poisson past the size of their tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chisquare

import survar as sv
from survar import designs, variance
from survar_core.designs import conditioned

BOTH = pytest.mark.parametrize("family", [designs.Sampford, designs.ConditionalPoisson])


@BOTH
@pytest.mark.parametrize(
    ("sizes", "n"), [([1, 2, 3, 5, 8, 9, 13], 3), ([5, 20, 30, 31, 32, 33], 4), ([1, 2, 9], 1)]
)
def test_each_sample_comes_up_with_its_exact_chance(family, sizes, n, monkeypatch):
    monkeypatch.setattr(conditioned, "_MOST_TABLE_ENTRIES", 0)
    population = sv.Population(x=sizes)
    layout = family(n).layout(population)
    count = len(layout.probabilities)
    every = np.sort(layout.rows(layout.enumerated(np.arange(count)), count))
    drawn = family(n).draw(population, 60_000, seed=1)
    counts = [(drawn == sample).all(axis=1).sum() for sample in every]
    assert chisquare(counts, 60_000 * layout.probabilities).pvalue > 0.001


@BOTH
def test_a_business_frame_is_drawn_with_its_probabilities(family):
    x = np.random.default_rng(2).lognormal(0, 1.8, 60_000)
    population, design = sv.Population(x=x, y=x**0.9), family(400)
    pi, drawn = design.inclusion(population), design.draw(population, 600, seed=3)
    assert (np.diff(drawn) > 0).all() and 0 < (pi == 1).sum() < 100
    groups = np.searchsorted([0.001, 0.01, 0.1, 0.5, 0.9], pi)
    seen, expected = np.bincount(groups[drawn.ravel()]), 600 * np.bincount(groups, pi)
    assert (np.abs(seen - expected) < 4 * np.sqrt(600 * np.bincount(groups, pi * (1 - pi)))).all()
    exact, near = sv.estimate(
        population, design, drawn[0], [variance.YatesGrundy(), variance.Hajek()]
    ).se
    assert_allclose(exact, near, rtol=0.01)


@BOTH
def test_substitutes_are_drawn_the_same_way_in_both(family, monkeypatch):
    population = sv.Population(x=[1, 2, 3, 5, 8, 9, 13])
    design = designs.Substitution(family(3), [5, 6], weights="assume_pps")
    by_tables = sv.simulate_inclusion(population, design, 20_000).first
    monkeypatch.setattr(conditioned, "_MOST_TABLE_ENTRIES", 0)
    assert_allclose(
        sv.simulate_inclusion(population, design, 1500).first, by_tables, atol=4 * 0.5 / 1400**0.5
    )
