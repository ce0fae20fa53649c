"""Why an interval falls short of its level, and the least change that fixes it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr

from survar_core.common.errors import InputError
from survar_core.common.work import each
from survar_core.designs import SRS, Design, RandomSystematicPPS
from survar_core.designs.pps import PPS
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.layout import Layout
from survar_core.engine.review import Verdict
from survar_core.engine.variance import Unsound
from survar_core.populations.population import Population
from survar_core.variance import (
    Brewer,
    CollapsedStrata,
    DevilleTille,
    Estimator,
    Hajek,
    NearestNeighbours,
    WithReplacement,
    Wolter,
)
from survar_core.verbs.compare import run_designs, table_of
from survar_core.verbs.settings import Settings
from survar_core.weighting import Rake, ResponseClasses

from .adjustments import suggested_points
from .nonresponse import NOT_AT_RANDOM, can_be_biased, is_biased, mechanism, under_nonresponse
from .ranking import is_sound

#: The causes that another interval would only hide.
_OF_THE_VARIANCE = {"negative", "undefined", "small_variance"}
#: An interval this many times wider than it need be cannot show the precision that was bought.
_TOO_WIDE = 1.5


def allowance(level: float) -> float:
    """How far coverage may fall short: a point, or a fifth of the promised misses if that is less."""
    return min(0.01, (1 - level) / 5)


def holds(rows: Any, level: float) -> Any:
    """Within the allowance, or two Monte Carlo errors."""
    allowed = np.maximum(allowance(level), 2 * rows["coverage_mcse"])
    return rows["coverage"] >= level - allowed - 1e-12


def is_too_wide(rows: pd.DataFrame) -> pd.Series:
    """Through a variance estimate that is far too large. Width that allows for skew is needed,
    and a quantile's variance estimate only restates its width."""
    width, ideal, bias = (
        rows[it].to_numpy() for it in ("mean_width", "ideal_width", "relative_bias")
    )
    is_wide = (width > _TOO_WIDE * ideal * (1 + 1e-9)) & ~(bias <= 1) & ("quantile" not in rows)
    return pd.Series(is_wide, rows.index)


def causes(row: pd.Series, level: float) -> list[str]:
    """The main cause of a shortfall, then any other that explains a quarter of it.

    Each is charged with the coverage that it alone would cost a normal estimate. What is left
    goes to skew if the misses are lopsided, and otherwise to an erratic variance estimate.
    A nonresponse bias that matters always comes first, because it outlasts every other fix.
    """
    if is_biased(pd.DataFrame([row])).item():
        return ["nonresponse"]
    q, row = ndtri((1 + level) / 2), row.fillna(0)
    variance_share = np.clip(1 + row["relative_bias"] + 2 * row["relative_bias_mcse"], 0, 1)
    bias = max(abs(row["point_bias"]) - 2 * row["point_bias_mcse"], 0) * abs(row["target"])
    shift = min(bias / np.sqrt(max(row["true_variance"], 1e-300)), 100)
    costs = {
        "negative": row["share_negative"],
        "undefined": row["share_undefined"],
        "small_variance": level - (2 * ndtr(q * np.sqrt(variance_share)) - 1),
        "biased_estimate": level - (ndtr(q - shift) - ndtr(-q - shift)),
    }
    if under_nonresponse(row) and row["respondents"] and can_be_biased(row):
        del costs["biased_estimate"]
        costs["nonresponse"] = max(row["coverage_without_bias"] - row["coverage"], 0)
    if row["interval"] == "normal":
        costs["few_degrees"] = level - (2 * stdtr(row["degrees_of_freedom"], q) - 1)
    shortfall, misses = level - row["coverage"], (row["share_too_low"], row["share_too_high"])
    rest = "skew" if max(misses) > 2 * min(misses) else "erratic"
    if row["evaluation"] == "exact" and row["samples"] < 39:
        rest = "few_samples"
    elif row["interval"] == "calibrated":
        rest = "unlike_proxy"
    costs[rest] = shortfall - sum(costs.values())
    main, *others = sorted(costs, key=costs.__getitem__, reverse=True)
    return [main, *(cause for cause in others[:1] if costs[cause] >= shortfall / 4)]


def sound_estimator(layout: Layout) -> Estimator:
    """The usual choice under the design: never negative, and nearly unbiased where any can be."""
    take = layout.take
    lacks_second_stage = layout.has_clusters and not (
        take.is_known and (take.m > 1)[take.fractions < 1].all()
    )
    if layout.with_replacement or (lacks_second_stage and not layout.lonely):
        return WithReplacement()
    if layout.lonely and len(layout.all_strata) > 1:
        return CollapsedStrata()
    schemes = [stratum.scheme for stratum in layout.strata]
    if any(it.is_spread for it in schemes):
        return NearestNeighbours()
    balanced = [(it.n, it.balanced.shape[1]) for it in schemes if it.balanced is not None]
    if balanced and all(n > variables for n, variables in balanced):
        return DevilleTille()
    follows_list = layout.strata and all(stratum.scheme.follows_list for stratum in layout.strata)
    return Wolter(2) if follows_list else Brewer() if layout.take.is_subsample else Hajek()


def suited_to(
    population: Population, designs: Iterable[Design]
) -> tuple[tuple[Estimator, ...], set[str]]:
    """The sound estimator of each design that can be drawn, and the families worth offering."""
    layouts = []
    for design in designs:
        with suppress(InputError):
            layouts.append(design.first.layout(population))
    strata = [stratum for layout in layouts for stratum in layout.strata]
    is_listed = any(it.scheme.follows_list for it in strata)
    fits = {
        "usual": True,
        "replication": True,
        "joint": any(np.ptp(it.scheme.pi) > 0 and not it.scheme.with_replacement for it in strata),
        "listed": is_listed,
        "spatial": population.points is not None
        and (is_listed or any(it.scheme.is_spread for it in strata)),
        "balanced": any(it.scheme.balanced is not None for it in strata),
        "lonely": is_listed or any(layout.lonely for layout in layouts),
        "mistaken": population.cluster is not None,
    }
    # None is unbiased on a list in order, so one that errs on the large side stands beside it.
    cautious = [WithReplacement()] if is_listed else []
    sound = tuple(dict.fromkeys([*map(sound_estimator, layouts), *cautious])) or (Hajek(),)
    return sound, {family for family, is_fit in fits.items() if is_fit}


def doubts_about(estimator: Estimator, layout: Layout) -> tuple[list[str], Estimator]:
    """Why it is unsound under a design, or does not apply; and the estimator to add if so."""
    if getattr(estimator, "joint", None) in ("simulated", "exact") and layout.has_frame:
        estimator = estimator.replace(joint="hartley_rao")  # as sound or not, and quick to ask
    verdict = Verdict.on(estimator, layout)
    doubts = [note for note in verdict.notes if isinstance(note, Unsound) or not verdict.applies]
    return doubts, sound_estimator(layout)


class Cure(NamedTuple):
    design: Design
    estimator: Estimator
    interval: str
    coverage: float
    #: The adjustment to add, where the cause is nonresponse bias.
    point: str | Adjustment | None = None


def find_cure(
    population: Population,
    design: Design,
    estimator: Estimator,
    settings: Settings,
    cause: str,
    domain: Any = None,
) -> Cure | None:
    """A change that is seen to reach the level, for the one point estimator and interval of
    `settings`: another interval or variance estimator if that will do, or else another design.

    A nonresponse bias is met only by another adjustment. Where response depends on y nothing is
    offered, since whatever reached the level would do so by luck.
    """
    kind = settings.response and mechanism(population, settings.response)
    if kind == NOT_AT_RANDOM:
        return None
    others = (
        ["wilson", "korn_graubard"] if settings.target == "proportion" else ["skew", "calibrated"]
    )
    settings = settings.replace(
        interval=[*settings.interval, "t", *others],
        replicates=int(np.clip(settings.replicates, 1000, 5000)),
        truth="simulated",
    )
    targets = [it for it in settings.targets(population) if it.domain == domain]

    def under(candidate: Design, point: str | Adjustment | None = None) -> Cure | None:
        tried = settings if point is None else settings.replace(point=[point])
        try:
            sound = sound_estimator(candidate.layout(population))
            is_at_fault = cause in _OF_THE_VARIANCE and candidate == design
            estimators = [sound] if is_at_fault else list(dict.fromkeys([estimator, sound]))
            (run,) = run_designs(population, candidate, estimators, tried, targets=targets)
        except InputError:
            return None
        rows = table_of([run]).assign(mechanism=kind)
        # An interval that covers by making up for a variance estimate far too small, or by hiding a bias, is luck.
        is_luck = (rows["relative_bias"] < -0.25) | is_biased(rows)
        rows = rows[holds(rows, settings.level) & is_sound(rows) & ~is_too_wide(rows) & ~is_luck]
        if rows.empty:
            return None
        changes = [run.estimators[place] != estimator for place in rows.index]
        rows = rows.assign(changes=changes, is_new=rows["interval"] != settings.interval[0])
        best = rows.sort_values(["changes", *["is_new"] * bool(point), "mean_width"]).iloc[0]
        return Cure(candidate, run.estimators[best.name], best["interval"], best["coverage"], point)

    if cause == "nonresponse":
        points = suggested_points(population, design, settings.response, settings.is_one_total)
        cures = list(filter(None, each(lambda it: under(design, it), _untried(points, settings))))
        return min(cures, key=lambda it: it.interval != settings.interval[0], default=None)
    return next(
        filter(None, each(under, list(_designs_to_try(population, design, settings)))), None
    )


def _untried(points: Iterable[str | Adjustment], settings: Settings) -> list[str | Adjustment]:
    """The suggested adjustments, and then those with classes again with twice as many."""
    classes = [it for it in points if isinstance(it, ResponseClasses | Rake)]
    finer = [it.replace(cut=2 * it.cut) for it in classes if it.cut]
    return [it for it in (*points, *finer) if it not in settings.point]


def _designs_to_try(population: Population, design: Design, settings: Settings) -> Iterator[Design]:
    """The design itself, then others of its size, then larger samples."""
    yield design
    if design.first is not design:
        return
    layout, x = design.layout(population), population.units.x
    follows_list = any(stratum.scheme.follows_list for stratum in layout.strata)
    is_pps, has_sizes = (
        isinstance(design.first_stage, PPS),
        x is not None and x.min() > 0 and np.ptp(x),
    )
    # Sampling by size suits a total, but leaves a quantile to a few small units of large weight.
    if settings.is_quantile if is_pps else follows_list:
        yield design.with_first_stage(SRS(layout.n))
    if has_sizes and (follows_list or not is_pps):
        yield design.with_first_stage(RandomSystematicPPS(layout.n))
    if design.size:
        yield from (design.resized(n) for n in (2 * layout.n, 4 * layout.n) if n < layout.N)
