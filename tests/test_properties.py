"""Seeded property tests: awkward populations, changes of scale, and mutated files."""

import contextlib
import json
import warnings

import numpy as np
import pytest
from catalogue import ESTIMATORS, all_designs, label
from numpy.testing import assert_allclose
from test_reading import CLEAN, CSV, ROLES, SEMICOLONS, TEXTS, WRITERS
from test_study import VERSION_1

import survar_core as sv
from survar_core import designs, variance
from survar_core.common.parameters import library_methods
from survar_core.estimators import PointEstimator
from survar_core.intervals import Interval
from survar_core.populations.generators import Generator
from survar_core.simulation import POINTS
from survar_core.studies.file import from_json, to_json
from survar_core.studies.study import Study

RNG = np.random.default_rng(1)
X, Y = RNG.gamma(2, size=14) + 0.1, RNG.normal(3, 2, 14)
AWKWARD = {
    "ordinary": (Y, X),
    "constant x": (Y, np.full(14, 0.1)),
    "constant y": (np.full(14, 0.7), X),
    "all zero": (np.zeros(14), X),
    "proportional": (0.3 * X, X),
    "both signs, total zero": (np.append(Y[:7], -Y[:7]), X),
    "near 1e12": (Y + 1e12, X + 1e12),
    "one giant": (Y, np.append(X[1:], 1e9)),
    "two sizes": (Y > 3, np.tile([1, 4], 7)),
}


def population(name, scale=1.0):
    y, x = AWKWARD[name]
    return sv.Population(y=scale * y, x=x, stratum=[0] * 6 + [1] * 7 + [2])


@pytest.mark.parametrize("n", [1, 2, 6, 13, 14, 15])
@pytest.mark.parametrize("name", AWKWARD)
def test_every_pair_gives_a_finite_answer_or_a_reason(name, n):
    frame, refused = population(name), 0
    for position, design in enumerate(all_designs(n)):
        point = list(POINTS)[position % 4] if n == 6 else "horvitz_thompson"
        try:
            table = sv.compare(frame, design, ESTIMATORS, 30, point=point, truth="simulated")
            one = sv.estimate(frame, design, design.draw(frame, seed=1)[0], ESTIMATORS, point=point)
        except sv.InputError:
            refused += 1
            continue
        assert (table.n == (design.size or 3)).all()
        measures = table[
            [
                "true_variance",
                "mean_variance",
                "coverage",
                "relative_bias",
                "relative_rmse",
                "mean_width",
                "design_effect",
            ]
        ]
        assert not np.isinf(measures).any(axis=None)
        for found, is_answered in ((table, measures.notna().all(axis=1)), (one, one.se.notna())):
            unexplained = found[
                ~is_answered
                & ~found.note.str.contains("Needs|ndefined|negative|Remove|Lower|none to merge")
            ]
            assert unexplained.empty, (design.label, *unexplained.iloc[0][["estimator", "note"]])
    assert refused <= {1: 3, 2: 3, 6: 3, 13: 0, 14: 1, 15: 12}[n]


@pytest.mark.parametrize("design", all_designs(10), ids=label)
@pytest.mark.parametrize("scale", [1e-9, -3e11])
def test_relative_measures_do_not_change_with_the_scale_of_y(design, scale):
    relative = [
        "design_effect",
        "relative_bias",
        "relative_rmse",
        "coverage",
        "share_negative",
        "relative_bias_mcse",
    ]
    plain, scaled = (
        sv.compare(population("ordinary", s), design, ESTIMATORS, 50)[relative] for s in (1, scale)
    )
    assert_allclose(scaled, plain, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    "base", [designs.Design, PointEstimator, variance.Estimator, Interval, Generator]
)
def test_every_method_describes_itself(base):
    for cls in library_methods(base).values():
        assert all([cls.title, cls.formula, cls.citation, cls.advice]), cls


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at = int(rng.integers(len(data) + 1))
        match rng.integers(5):
            case 0:
                data[at : at + 1] = rng.bytes(1)
            case 1:
                del data[at : at + int(rng.integers(1, 30))]
            case 2:
                data[at:at] = rng.choice(
                    [
                        b'"',
                        b"\n",
                        b",",
                        b";",
                        b"\t",
                        b" ",
                        b"\r",
                        b"9" * 400,
                        b"-",
                        b"1e999",
                        b"Total",
                    ]
                )
            case 3:
                data[at:at] = data[: rng.integers(40)]
            case 4 if rng.random() < 0.3:
                del data[at:]
    return bytes(data)


def outcomes(attempt, inputs):
    """How many inputs were accepted. Anything but an `InputError` fails the test."""
    accepted = 0
    for item in inputs:
        with contextlib.suppress(sv.InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            attempt(item)
            accepted += 1
    return accepted


@pytest.mark.parametrize(
    "text",
    [CSV, SEMICOLONS, TEXTS["subtotals"], TEXTS["aligned columns"], TEXTS["utf-16"], "income\n1\n"],
    ids=range(6),
)
def test_mutated_text_raises_only_input_errors(text):
    rng, data = np.random.default_rng(2), text.encode() if isinstance(text, str) else text
    assert (
        0
        < outcomes(
            lambda d: sv.read_population(d, y="income"), (mutated(data, rng) for _ in range(120))
        )
        < 120
    )


@pytest.mark.parametrize("ending", ["xlsx", "xls", "parquet", "sav", "dta"])
def test_mutated_binary_files_raise_only_input_errors(ending, tmp_path):
    rng, path = np.random.default_rng(3), tmp_path / f"a.{ending}"
    WRITERS[ending](CLEAN, str(path))
    assert (
        outcomes(
            lambda d: sv.read_population(d, **ROLES),
            (mutated(path.read_bytes(), rng) for _ in range(6)),
        )
        < 6
    )


def with_one_value_changed(text, rng):
    document = json.loads(text)
    holder, key = None, None
    node = document
    while isinstance(node, dict | list) and node and (holder is None or rng.random() < 0.85):
        holder, key = (
            node,
            list(node)[rng.integers(len(node))]
            if isinstance(node, dict)
            else rng.integers(len(node)),
        )
        node = holder[key]
    odd = [
        None,
        -1,
        0,
        3,
        2.5,
        1e300,
        10**400,
        True,
        "",
        "x",
        [],
        [[]],
        [1, "a"],
        [[1, 2]],
        {},
        {"kind": "srs"},
        float("nan"),
    ]
    holder[key] = odd[rng.integers(len(odd))]
    return json.dumps(document)


@pytest.mark.parametrize("which", range(2))
@pytest.mark.slow
def test_mutated_studies_raise_only_input_errors(which):
    special = (
        variance.CollapsedStrata([[1, 2]]),
        variance.Conservative(),
        variance.LocalPolynomial(),
        variance.Wolter(7),
    )
    chosen = (
        designs.Stratified({1: 1, 2: 1, 3: 2, 4: 2}),
        designs.Systematic(50),
        designs.Substitution(designs.SRS(3), ["Ashe"], draws=900),
    )
    rich = to_json(
        Study(designs=chosen, estimators=special, settings=Study.settings.replace(replicates=5))
    )
    rng, text = np.random.default_rng(4), [VERSION_1.read_text("utf-8"), rich][which]
    inputs = [with_one_value_changed(text, rng) for _ in range(500)] + [
        mutated(text.encode(), rng) for _ in range(200)
    ]
    assert 0 < outcomes(lambda data: from_json(data).table(), inputs) < 400
