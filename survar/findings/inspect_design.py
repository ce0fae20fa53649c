"""A design taken apart for the eye: its probabilities, one draw, and its approximations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survar_core.common.arrays import Floats, Indices
from survar_core.common.randomness import Purpose, stream
from survar_core.common.work import each
from survar_core.designs import Design, Substitution
from survar_core.designs.joint.methods import APPROXIMATIONS, joint_matrix
from survar_core.designs.systematic import ListScheme, RandomOrderScheme
from survar_core.designs.zero_pairs import zero_pairs
from survar_core.engine.layout import Layout
from survar_core.engine.variance import StratumSample
from survar_core.populations.population import Population
from survar_core.variance import Estimator
from survar_core.variance.model import ModelBased, covariate
from survar_core.verbs.simulate_inclusion import simulate_inclusion


def unit_table(layout: Layout) -> pd.DataFrame:
    """A row for each sampling unit. A unit that cannot be selected has no weight."""
    units = layout.units
    table = pd.DataFrame({"unit": units.ids, "x": np.nan if units.x is None else units.x})
    table["y"] = np.nan if units.y is None else units.y
    table["pi"] = layout.inclusion
    table["weight"] = 1 / np.where(layout.pi > 0, layout.pi, np.nan)
    return table.assign(certain=np.isin(np.arange(layout.N), layout.certain))


class OneDraw(NamedTuple):
    """`line` is set for a systematic design: each unit's stretch of the cumulated π."""

    rows: Indices
    certain: Indices
    line: pd.DataFrame | None = None
    points: Floats | None = None


def one_draw(layout: Layout, seed: int) -> OneDraw:
    rng = stream(seed, Purpose.SAMPLES)
    schemes = [stratum.scheme for stratum in layout.strata]
    if not schemes or not all(isinstance(s, ListScheme | RandomOrderScheme) for s in schemes):
        return OneDraw(layout.draw(rng, 1)[0], layout.certain)
    order = np.concatenate(
        [s.rows if s.scheme.follows_list else rng.permutation(s.rows) for s in layout.strata]
    )
    sizes, ends = [scheme.n for scheme in schemes], np.cumsum(layout.pi[order])
    points = np.repeat(rng.random(len(sizes)), sizes) + np.arange(sum(sizes))
    chosen = order[np.searchsorted(ends[:-1], points, side="right")]
    line = pd.DataFrame(
        {"unit": layout.units.ids[order], "start": ends - layout.pi[order], "end": ends}
    )
    return OneDraw(
        np.append(layout.certain, chosen),
        layout.certain,
        line.assign(selected=np.isin(order, chosen)),
        points,
    )


def fits_a_curve(estimator: Estimator) -> bool:
    return isinstance(estimator, ModelBased)


def fitted_through_a_sample(
    layout: Layout, estimators: list[Any], seed: int
) -> tuple[pd.DataFrame, dict[str, Floats]]:
    """The units as x, y and `sampled`, sorted by x, and each estimator's fit to that sample."""
    units, parts = layout.units, []
    for stratum, picks in zip(
        layout.strata, layout.pick(stream(seed, Purpose.SAMPLES), 1), strict=True
    ):
        y = units.y[stratum.rows]
        sample = StratumSample(units, stratum, picks, y[picks])
        columns = {
            "x": covariate(units, stratum),
            "y": y,
            "sampled": np.isin(np.arange(len(y)), picks),
        }
        parts.append(pd.DataFrame(columns | {e.label: e.fitted(sample)[0] for e in estimators}))
    frame = pd.concat(parts).sort_values("x", kind="stable")
    return frame, {e.label: frame[e.label].to_numpy() for e in estimators}


class JointView(NamedTuple):
    """πij and πij/(πiπj) for the units `rows`, with NaN on the diagonal."""

    rows: Indices
    joint: Floats
    ratio: Floats
    method: str
    #: For each approximation, its error relative to the exact value of each pair that can occur.
    errors: dict[str, Floats]
    #: Of all pairs in the frame. It is also 0 where that is not known.
    share_never_together: float


def joint_view(population: Population, design: Design, most_units: int) -> JointView:
    """In list order where that matters, and otherwise by size. A large frame is thinned."""
    layout = design.layout(population)
    parts = [np.append(s.rows, s.certain) for s in layout.all_strata]
    if any(stratum.scheme.follows_list for stratum in layout.strata):
        rows = np.concatenate(parts)[:most_units]
    else:
        rows = np.concatenate([part[np.argsort(layout.pi[part], kind="stable")] for part in parts])
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, most_units).round().astype(int))]
    joint, method = joint_matrix(layout, rows, "exact")
    first = joint.diagonal().copy()
    np.fill_diagonal(joint, np.nan)
    errors: dict[str, Floats] = {}
    if method == "exact" and not layout.with_replacement:
        pairs = np.triu(joint > 0, 1) & np.outer(first < 1, first < 1)
        for name in APPROXIMATIONS if pairs.any() else ():
            errors[name] = joint_matrix(layout, rows, name)[0][pairs] / joint[pairs] - 1
    ratio, zeros = joint / np.outer(first, first).clip(1e-300), zero_pairs(layout, None)
    return JointView(rows, joint, ratio, method, errors, zeros.share if zeros else 0.0)


def joint_table(population: Population, design: Design) -> tuple[pd.DataFrame, str]:
    """The whole matrix with the units' identifiers, and the method that gave it."""
    units = population.units
    matrix, method = joint_matrix(design.layout(units), np.arange(len(units)), "exact")
    table = pd.DataFrame(matrix, units.id_index.rename("πij"), units.id_index)
    return table.reset_index(allow_duplicates=True), method


def refusal_effect(
    population: Population, design: Substitution, counts: list[int], seed: int
) -> pd.DataFrame:
    """Simulated π beside π assuming PPS, after each of a growing number of draws."""
    units = population.units
    assumed = design.replace(weights="assume_pps").inclusion(units)

    def after(count: int) -> pd.DataFrame:
        found = simulate_inclusion(units, design, count, seed)
        table = {"draws": count, "unit": units.ids, "assumed": assumed}
        return pd.DataFrame(table | {"simulated": found.first, "se": found.first_se})

    return pd.concat(reversed(list(each(after, sorted(counts, reverse=True)))), ignore_index=True)
