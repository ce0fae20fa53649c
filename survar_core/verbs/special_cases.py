"""Columns and remarks that only some designs add to a comparison."""

from dataclasses import replace

import numpy as np

from ..common.arrays import ratio
from ..designs import Design, Substitution
from ..designs.zero_pairs import zero_pairs
from ..engine.scoring import Scores
from .trial import Trial

_UNDER_MISTAKEN_WEIGHTS = [
    *("point_bias", "point_mse", "relative_bias", "coverage"),
    *("point_bias_mcse", "relative_bias_mcse", "coverage_mcse"),
]


def companions(design: Design) -> list[Design]:
    """Other designs to try beside this one: the same samples, weighted as if nobody had refused."""
    first = design.first_stage
    if not (isinstance(first, Substitution) and first.weights == "simulated"):
        return []
    is_built_in = type(first.design).draw is Design.draw
    return [design.with_first_stage(first.replace(weights="assume_pps"))] if is_built_in else []


def add_to(trial: Trial, companions: list[Trial]) -> None:
    if not trial.review.point.applies:
        return
    if trial.review.analysis.point.is_plain and trial.layout.is_two_stage:
        _add_stages(trial)
    elif trial.review.analysis.point.is_plain and trial.target.is_plain:
        _remark_on_noisy_weights(trial)
        _add_zero_pairs(trial)
    _add_whole_population(trial)
    for mistaken in companions:
        for columns, other in zip(trial.columns, mistaken.columns, strict=True):
            for name in _UNDER_MISTAKEN_WEIGHTS:
                columns[f"assuming_pps_{name}"] = other.get(name, np.array([np.nan]))


def _add_stages(trial: Trial) -> None:
    """The true variance in its two parts, where that is exact."""
    scorer = trial.scores.scorer
    if not scorer.is_simulated and trial.layout.pi_is_exact and trial.simulation.is_linear:
        within = trial.layout.variance_within(trial.simulation.u)
        between = np.maximum(scorer.V - within, 0)
        for columns in trial.columns:
            columns |= {"first_stage_variance": between, "second_stage_variance": within}


def _remark_on_noisy_weights(trial: Trial) -> None:
    design, layout, V = trial.design, trial.layout, trial.scores.scorer.V[0]
    if not (isinstance(design, Substitution) and design.weights == "simulated"):
        return
    simulated = (stratum.rows for stratum in layout.strata if not stratum.scheme.pi_is_exact)
    rows = np.concatenate([np.arange(0), *simulated])
    y, pi = layout.units.y[rows], layout.pi[rows]
    noise = np.sum((y * (1 - pi) / np.maximum(pi, 1 / design.draws)) ** 2) / design.draws
    if noise > 0.02 * V > 0:
        trial.remarks.append(
            f"The noise in the weights makes up about {min(noise / V, 1):.0%} of the true variance: simulate more draws."
        )


def _add_zero_pairs(trial: Trial) -> None:
    if (zeros := zero_pairs(trial.layout, trial.layout.units.y)) and zeros.share:
        terms = {"bias_a": zeros.A, "bias_a_star": zeros.A_star, "share_zero_pairs": zeros.share}
        for columns in trial.columns:
            columns |= {name: np.array([value]) for name, value in terms.items()}


def _add_whole_population(trial: Trial) -> None:
    """Against all the units, where the target is only those that do not refuse."""
    if trial.layout.reachable.all():
        return
    share = trial.divisor / trial.target.divisor(len(trial.layout.frame))
    target = trial.target.of(trial.simulation.variables.by_unit.sum(axis=1)) * share
    outcomes = replace(trial.outcomes, targets=target, exact_variance=None)
    whole = Scores(trial.review.analysis, outcomes, trial.settings.level)
    for row, columns in zip(trial.review.rows, trial.columns, strict=True):
        columns["whole_target"] = target
        columns["whole_point_bias"] = ratio(whole.scorer.bias, np.abs(target))
        if trial.review.applies(row):
            columns["whole_coverage"] = whole.of(row.e, row.i)["coverage"]
