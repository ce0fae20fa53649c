"""`compare`: how designs and variance estimators perform on one population."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import Floats
from ..common.errors import InputError
from ..common.randomness import chosen_seed
from ..common.work import Progress, each, reporting
from ..designs import Design
from ..designs.layout import Layout
from ..designs.zero_pairs import zero_pairs
from ..estimators.point import check_point
from ..populations.population import Population
from ..simulation.measures import MEASURES, for_the_mean, gaps
from ..simulation.running import Outcomes, Simulation, Verdict, review
from ..simulation.scoring import Scorer, ratio, srs_variance
from ..simulation.settings import Settings
from ..variance import Estimator

QUICK_EXACT_UNITS = 4_000
_FIRST = [
    "true_variance",
    "design_effect",
    "mean_variance",
    "relative_bias",
    "relative_rmse",
    "coverage",
    "mean_width",
    "share_negative",
    "share_undefined",
]
COLUMNS = [
    "design",
    "estimator",
    *_FIRST,
    "note",
    "point_bias",
    *(f"{name}_mcse" for name in MEASURES),
    *("point_mse", "ideal_width", "target", "n", "samples", "evaluation", "truth"),
]
_FOIL_COLUMNS = ("point_bias", "point_mse", "relative_bias", "coverage")


@dataclass
class Run:
    """One design's rows of the table, and the values behind them, on the scale asked for."""

    rows: list[dict[str, Any]]
    estimates: Floats
    variances: list[Floats | None]
    probabilities: Floats | None
    multiplier: float
    remarks: list[str]
    verdicts: list[Verdict]

    def intervals(self, estimator: int = 0) -> pd.DataFrame:
        """Each sample's estimate and interval, and whether that holds the target."""
        v = np.asarray(self.variances[estimator])
        margin = self.multiplier * np.sqrt(np.where(v >= 0, v, np.nan))
        covers = np.abs(self.estimates - self.rows[0]["target"]) <= margin
        ends = {"lower": self.estimates - margin, "upper": self.estimates + margin}
        return pd.DataFrame({"estimate": self.estimates, **ends, "covers": covers})


def listed(methods: Any, kind: type, what: str) -> list[Any]:
    """One method or several, as a checked list."""
    found = list(methods) if isinstance(methods, Iterable) else [methods]
    if not found:
        raise InputError(f"Choose at least one {what}.")
    limits.require_at_most(len(found), limits.METHODS, f"{what}s")
    for method in found:
        if not isinstance(method, kind):
            raise InputError(f"{method!r:.60} is not a {what}. Make one from its class, with ().")
    return found


def distinct(labels: list[str]) -> list[str]:
    """Labels with any repeats numbered."""
    repeats = [labels[:i].count(label) for i, label in enumerate(labels)]
    return [f"{label} #{k + 1}" if k else label for label, k in zip(labels, repeats, strict=True)]


def settings_from(seed: int | None, **options: Any) -> Settings:
    return Settings.make(seed=chosen_seed(seed), **options)


def compare(
    population: Population,
    designs: Design | Iterable[Design],
    estimators: Estimator | Iterable[Estimator],
    replicates: int = 5000,
    seed: int | None = 1,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each design and estimator. `options` are `level`, `interval`, `target`, `point`
    and `truth`. A pair that does not apply keeps its row, with the reason in `note`.
    """
    settings = settings_from(seed, replicates=replicates, **options)
    with reporting(progress):
        return table_of(run_designs(population, designs, estimators, settings, executor))


def table_of(runs: list[Run]) -> pd.DataFrame:
    rows = [row for run in runs for row in run.rows]
    return pd.DataFrame(
        rows, columns=list(dict.fromkeys([*COLUMNS, *(k for r in rows for k in r)]))
    )


def run_designs(
    population: Population,
    designs: Any,
    estimators: Any,
    settings: Settings,
    executor: Executor | None = None,
) -> list[Run]:
    population.require("y", "A comparison")
    designs = listed(designs, Design, "design")
    estimators = listed(estimators, Estimator, "variance estimator")
    layouts = [design.layout(population) for design in designs]
    for layout in layouts:  # errors come before the slow part
        check_point(settings.point, layout)
    labels = distinct([design.label for design in designs])

    def run(which: int) -> Run:
        foil = designs[which].foil()
        both = [(designs[which], layouts[which])] + (
            [(foil, foil.layout(population))] if foil else []
        )
        own, *mistaken = each(
            lambda it: _run(population, it[0], it[1], estimators, settings, executor), both
        )
        for position, row in enumerate(own.rows):
            row["design"] = labels[which]
            for other in mistaken:
                names = [*_FOIL_COLUMNS, *(f"{n}_mcse" for n in _FOIL_COLUMNS if n in MEASURES)]
                row |= {f"assuming_pps_{n}": other.rows[position].get(n, np.nan) for n in names}
        return own

    return list(each(run, range(len(designs))))


def scorer_for(simulation: Simulation, outcomes: Outcomes, exact_variance: Floats | None) -> Scorer:
    return Scorer(
        outcomes.estimates - simulation.targets[:, None],
        outcomes.probabilities,
        exact_variance,
        simulation.settings.multiplier(simulation.layout.degrees_of_freedom),
        simulation.rounding,
    )


def provenance(layout: Layout, scorer: Scorer) -> dict[str, Any]:
    """The columns that say whether a figure is exact or simulated."""
    return {
        "n": layout.n,
        "samples": scorer.needed.shape[1],
        "evaluation": "simulated" if scorer.probabilities is None else "exact",
        "truth": "simulated" if scorer.is_simulated else "exact",
    }


def _run(
    population: Population,
    design: Design,
    layout: Layout,
    estimators: list[Estimator],
    settings: Settings,
    executor: Executor | None,
) -> Run:
    verdicts = review(layout, estimators)
    usable = [verdict for verdict in verdicts if verdict.applies]
    y = layout.units.y
    simulation = Simulation(layout, y[None], [v.estimator for v in usable], settings)
    outcomes = simulation.run(executor)
    scorer = scorer_for(simulation, outcomes, simulation.exact_variance(QUICK_EXACT_UNITS))
    reached = layout.reachable[population.unit_of_row]
    rows_drawn = layout.n if population.cluster is None else float(layout.pi @ layout.unit_sizes)
    srs = np.array([srs_variance(population.y[reached], rows_drawn)])
    divisor = reached.sum() if settings.target == "mean" else 1
    shared = scorer.design_columns(simulation.targets, srs)
    remarks = layout.remarks() + _remarks(outcomes)
    is_plain = settings.point == "horvitz_thompson"
    if is_plain and (noise := design.weight_noise(layout)) > 0.02 * scorer.V[0] > 0:
        share = min(noise / scorer.V[0], 1)
        remarks.append(
            f"The noise in the weights makes up about {share:.0%} of the true variance: simulate more draws."
        )
    if (zeros := zero_pairs(layout, y)) and zeros.share and is_plain:
        terms = {"bias_a": zeros.A, "bias_a_star": zeros.A_star, "share_zero_pairs": zeros.share}
        shared |= {name: np.array([value]) for name, value in terms.items()}
    whole = None
    if not reached.all():
        target = np.array([y.sum() * (divisor / len(population) if divisor > 1 else 1)])
        errors = outcomes.estimates - target[:, None]
        whole = Scorer(errors, outcomes.probabilities, None, scorer.multiplier, simulation.rounding)
        shared |= {"whole_target": target, "whole_point_bias": ratio(whole.bias, np.abs(target))}

    rows, variances = [], []
    results = iter(zip(outcomes.variances, outcomes.notes, strict=True))
    for verdict, label in zip(verdicts, distinct([v.label for v in verdicts]), strict=True):
        columns, v = dict(shared), None
        if verdict.applies:
            v, notes = next(results)
            columns |= scorer.score(v)
            verdict.notes += notes + [gap for gap, at in gaps(columns).items() if at[0]]
            if whole is not None:
                columns["whole_coverage"] = whole.score(v)["coverage"]
        numbers = {name: float(a[0]) for name, a in for_the_mean(columns, divisor).items()}
        note = " ".join(verdict.notes + (remarks if verdict.applies else []))
        rows.append({"estimator": label, **numbers, "note": note, **provenance(layout, scorer)})
        variances.append(None if v is None else v[0] / divisor**2)
    estimates = outcomes.estimates[0] / divisor
    return Run(
        rows, estimates, variances, outcomes.probabilities, scorer.multiplier, remarks, verdicts
    )


def _remarks(outcomes: Outcomes) -> list[str]:
    remarks = []
    if np.isnan(outcomes.estimates).any():
        remarks.append("Some samples give no estimate, because x is zero or constant in them.")
    if outcomes.probabilities is not None:
        remarks.append(f"Exact: all {len(outcomes.probabilities):,} possible samples.")
    return remarks
