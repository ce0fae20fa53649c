"""What `plan` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.errors import counted, when
from survar_core.designs import SRS, Design, Stratified, TwoStage
from survar_core.populations.population import Population
from survar_core.variance import Estimator
from survar_core.weighting.point_estimators import Expansion

from ..reading.stand_ins import THINNED
from . import phrases
from .confirming import Confirmer
from .formulas import Candidate, Formulas
from .judging import Assessment
from .sensitivity import sensitivity
from .specification import Specification
from .takes import homogeneity_of, textbook_take


@dataclass(eq=False, repr=False)
class Advice:
    """Where nothing qualifies, `qualifies` is false and the rest describes what comes nearest."""

    sentence: str
    qualifies: bool
    design: Design
    estimator: Estimator
    #: For `compare` and `estimate`.
    options: dict[str, Any]
    n: int
    #: The units to approach, so that n respond; with a take, the rows.
    contacts: int
    #: The candidates, best first.
    table: pd.DataFrame
    #: A row for each precision asked for.
    variables: pd.DataFrame
    notes: list[str]
    #: Each stratum's units, sample and range of x, if the design has strata.
    strata: pd.DataFrame | None
    #: Precision against cost for the candidates of the table.
    curves: pd.DataFrame
    candidate: Candidate

    def __repr__(self) -> str:
        return " ".join([self.sentence, *self.notes])


@dataclass(eq=False, repr=False)
class Plan(Advice):
    """Advice with its frame, which the dashboard's caches do without."""

    spec: Specification

    @property
    def population(self) -> Population:
        """As the table's figures are for: with its stand-in, or with the first variable as y."""
        return self.spec.population

    def sensitivity(self) -> pd.DataFrame:
        """By formula, how the advice moves if a stand-in's correlation with x is off."""
        return sensitivity(self.spec, self.candidate, self.n)


def strata_table(design: Design, population: Population) -> pd.DataFrame | None:
    if not isinstance(design := design.first_stage, Stratified):
        return None
    x, sizes = population.units.x, design.allocate(population)
    rows = [
        {"stratum": str(label), "N": len(at), "n": sizes[label]}
        | ({} if x is None else {"least_x": x[at].min(), "most_x": x[at].max()})
        for label, at in design.strata(population.units).items()
    ]
    return pd.DataFrame(rows)


def variables_of(
    spec: Specification, assessment: Assessment, rows: list[dict[str, Any]]
) -> pd.DataFrame:
    """`expected` is in the terms of `kind`; for a stand-in, it is the worst of several."""
    result, table = assessment.results[0], []
    for place, (aim, row) in enumerate(zip(spec.aims, rows, strict=True)):
        own = [k for k, (which, _) in enumerate(spec.versions) if which == place]
        error_ratio, first = result.error_ratios[own].max(), own[0]
        kind, expected = aim.kind, error_ratio * (aim.value or 0)
        if aim.value is None and (spec.is_proportion or spec.is_zero(first)):
            kind, expected = "margin", row["mean_width"] / 2
        elif aim.value is None:
            expected = error_ratio * spec.allowed[first] / abs(spec.truths[first])
        table.append(
            {"variable": spec.name(place), "kind": kind}
            | {"wanted": aim.value or np.nan, "expected": expected, "error_ratio": error_ratio}
            | {name: row[name] for name in ("coverage", "coverage_mcse")}
        )
    found = pd.DataFrame(table)
    return found.assign(binds=found.index == found.pop("error_ratio").argmax())


def simple_size(formulas: Formulas, error_ratio: float) -> tuple[int, float]:
    """The size and cost at which the expansion of a simple random sample is as precise.

    Where the take is chosen, that is a sample of rows, which pays for each cluster that it touches.
    """
    spec = formulas.spec
    u = formulas.variable(Expansion(), spec.chooses_take)
    N = u.shape[1]
    spread = float(u.var(axis=1, ddof=N > 1).max())
    n = int(np.clip(np.ceil(N**2 * spread / (error_ratio**2 + N * spread or 1) - 1e-9), 1, N))
    if not spec.chooses_take:
        return n, n * (1.0 if spec.costs is None else float(spec.costs.mean()))
    touched = np.sum(1 - (1 - n / N) ** spec.population.unit_sizes)
    cost = touched * (spec.prices.cluster or 0) + n / N * spec.row_costs.sum()
    return n, float(cost)


def sentence_of(formulas: Formulas, assessment: Assessment, variables: pd.DataFrame) -> str:
    """What to draw, how to estimate, what to expect, and what it saves."""
    spec, result = formulas.spec, assessment.results[0]
    population, binding = spec.population, variables[variables["binds"]].iloc[0]
    size = phrases.units_of(assessment.n, population)
    layout = assessment.design.layout(population)
    if assessment.n == spec.N and not layout.take.is_subsample:
        why = (
            "no sample is both as precise and to be trusted"
            if spec.n is None
            else "a census has no sampling error"
        )
        return f"Survey the whole frame of {size}: {why}."
    expect = phrases.precision(binding["kind"], binding["expected"], spec.is_proportion)
    if len(variables) > 1:
        expect += f" for {binding['variable']}"
    least = "at least " if len(variables) > 1 else ""
    expect += f" and {least}{variables['coverage'].min():.1%} coverage"
    how = phrases.how_to_estimate(assessment.candidate.point, result.interval, spec.aims[0].target)
    sentence = f"Draw {size} {phrases.how_to_draw(assessment.design, population)} and use {how}: expect {expect}"
    if spec.chooses_take or spec.budget:
        sentence += f", at a cost of {phrases.figure(assessment.cost)}"
    if (
        isinstance(assessment.design, SRS)
        and assessment.candidate.point.keeps_weights
        and not spec.chooses_take
    ):
        return f"{sentence}."
    n, cost = simple_size(formulas, 1.0 if spec.n is None else assessment.error_ratio)
    if spec.chooses_take:
        return f"{sentence}, against {phrases.figure(cost)} for the simple random sample of {n:,} rows that is as precise."
    return f"{sentence}; {phrases.saving(assessment.cost, cost, n, spec.costs is not None)}."


def notes_on(formulas: Formulas, assessment: Assessment, variables: pd.DataFrame) -> list[str]:
    """What the sentence leaves out, and a protocol should not."""
    spec, result = formulas.spec, assessment.results[0]
    population, units = spec.population, spec.population.units
    layout, noun = assessment.design.layout(population), phrases.unit_noun(population)
    contacts, certain = spec.contacts(assessment.design), len(layout.certain)
    notes = _on_the_take(formulas, assessment) if spec.chooses_take else []
    notes += when(THINNED in population.notes, THINNED)
    refuse = spec.response_rate < 1 and not spec.chooses_take
    notes += when(
        refuse,
        f"At {spec.response_rate:.0%} response, expect to contact {counted(contacts, noun)} to get "
        f"{assessment.n:,}: replace each refuser by a further draw. That assumes refusers are like the rest.",
    )
    notes += when(
        refuse and certain,
        f"The {counted(certain, noun)} taken with certainty cannot be replaced, so the precision needs all of them to respond.",
    )
    binding = variables["variable"][variables["binds"]].iloc[0]
    notes += when(len(variables) > 1, f"“{binding}” binds: its precision is the hardest to meet.")
    start = formulas.smallest(assessment.candidate) if spec.n is None else None
    if start and layout.strata and not spec.is_margin.any():
        notes += when(
            start < 0.9 * assessment.n and assessment.error_ratio < 0.97,
            f"About {start:,} would give the precision, but not an interval that can be trusted.",
        )
        notes += when(
            start == assessment.n and assessment.error_ratio < 0.8,
            "Fewer would give the precision, but leave too few degrees of freedom for a steady standard error.",
        )
    notes += when(
        layout.strata and layout.degrees_of_freedom < 10,
        f"The standard error rests on only {counted(layout.degrees_of_freedom, 'degree')} of freedom, so the interval's width will vary widely from sample to sample.",
    )
    notes += when(
        layout.strata and (result.rmse <= 1e-11 * spec.magnitudes).all(),
        "Every sample gives the true value, because y is constant or follows the frame exactly. A real y will not, so plan on one with its scatter.",
    )
    notes += when(
        result.overestimates_variance and layout.strata,
        f"The variance estimator ({result.estimator.name}) is not unbiased under this design; the size allows for what it will report.",
    )
    notes += when(
        units.x is None,
        "The frame has no size variable x, so sampling by size and the ratio and regression estimates are ruled out. An x that follows y usually saves the most.",
    )
    if units.x is not None and (zeros := int((units.x <= 0).sum())):
        notes.append(
            f"{counted(zeros, f'{noun} has', f'{noun}s have')} no size above zero, so PPS needs a constant added to every size. None is left out."
        )
    whole = (
        f"Each cluster is surveyed whole, about {phrases.figure(layout.expected_rows)} rows in all"
    )
    if population.cluster is not None and not layout.take.is_subsample:
        alike = (
            ", and counts as the same cost whatever its size. Give two costs to have a take chosen"
        )
        notes.append(f"{whole}{alike if spec.costs is None else ''}.")
    return notes


def _on_the_take(formulas: Formulas, assessment: Assessment) -> list[str]:
    spec, design = formulas.spec, assessment.design
    layout, binding = (
        design.layout(spec.population),
        int(assessment.results[0].error_ratios.argmax()),
    )
    icc, row_cost = homogeneity_of(formulas, binding), spec.row_costs.sum() / len(spec.frame)
    best = textbook_take(spec.prices.cluster or 0, row_cost, icc)
    diluted = ", diluted by the rows outside the domain," if spec.settings.domain else ""
    notes = when(
        layout.take.is_subsample,
        f"The survey has about {layout.expected_rows:,.0f} rows in all; a row is a household, or other unit in a cluster.",
    )
    notes += when(
        np.isfinite(best),
        f"The intra-cluster correlation{diluted} is {icc:.2g}, for which the textbook take is {best:.1f}. "
        "The search also allows for unequal clusters, a finite frame and the interval's coverage.",
    )
    if spec.response_rate < 1:
        more = (
            "rows"
            if not isinstance(design, TwoStage)
            else f"rows, {design.for_response(spec.response_rate).take:,} in each cluster"
        )
        notes.append(
            f"At {spec.response_rate:.0%} response, visit about {spec.contacts(design):,} {more}. "
            "That assumes refusers are like the rest of their cluster, and cost nothing."
        )
    return notes


def options_of(confirmer: Confirmer) -> dict[str, Any]:
    """The point estimator and interval, and whatever else is not `compare`'s default."""
    settings = confirmer.settings
    return settings.changed() | {"point": settings.point[0], "interval": settings.interval[0]}
