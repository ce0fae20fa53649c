"""What `plan` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.errors import counted, when
from survar_core.designs import SRS, Design, Stratified, TwoStage
from survar_core.populations.clustered import THINNED
from survar_core.populations.population import Population
from survar_core.variance import Estimator
from survar_core.weighting.expansion import Expansion

from . import phrases
from .brief import Brief
from .confirming import Confirmer
from .formulas import Candidate, Formulas
from .judging import Finding
from .sensitivity import sensitivity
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

    brief: Brief

    @property
    def population(self) -> Population:
        """As the table's figures are for: with its stand-in, or with the first variable as y."""
        return self.brief.population

    def sensitivity(self) -> pd.DataFrame:
        """By formula, how the advice moves if a stand-in's correlation with x is off."""
        return sensitivity(self.brief, self.candidate, self.n)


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


def variables_of(brief: Brief, finding: Finding, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """`expected` is in the terms of `kind`; for a stand-in, it is the worst of several."""
    reading, table = finding.readings[0], []
    for place, (aim, row) in enumerate(zip(brief.aims, rows, strict=True)):
        own = [k for k, (which, _) in enumerate(brief.versions) if which == place]
        load, first = reading.loads[own].max(), own[0]
        kind, expected = aim.kind, load * (aim.value or 0)
        if aim.value is None and (brief.is_proportion or brief.is_zero(first)):
            kind, expected = "margin", row["mean_width"] / 2
        elif aim.value is None:
            expected = load * brief.allowed[first] / abs(brief.truths[first])
        table.append(
            {"variable": brief.name(place), "kind": kind}
            | {"wanted": aim.value or np.nan, "expected": expected, "load": load}
            | {name: row[name] for name in ("coverage", "coverage_mcse")}
        )
    found = pd.DataFrame(table)
    return found.assign(binds=found.index == found.pop("load").argmax())


def simple_size(formulas: Formulas, load: float) -> tuple[int, float]:
    """The size and cost at which the expansion of a simple random sample is as precise.

    Where the take is chosen, that is a sample of rows, which pays for each cluster that it touches.
    """
    brief = formulas.brief
    u = formulas.variable(Expansion(), brief.chooses_take)
    N = u.shape[1]
    spread = float(u.var(axis=1, ddof=N > 1).max())
    n = int(np.clip(np.ceil(N**2 * spread / (load**2 + N * spread or 1) - 1e-9), 1, N))
    if not brief.chooses_take:
        return n, n * (1.0 if brief.costs is None else float(brief.costs.mean()))
    touched = np.sum(1 - (1 - n / N) ** brief.population.unit_sizes)
    cost = touched * (brief.prices.cluster or 0) + n / N * brief.row_costs.sum()
    return n, float(cost)


def sentence_of(formulas: Formulas, finding: Finding, variables: pd.DataFrame) -> str:
    """What to draw, how to estimate, what to expect, and what it saves."""
    brief, reading = formulas.brief, finding.readings[0]
    population, binding = brief.population, variables[variables["binds"]].iloc[0]
    size = phrases.units_of(finding.n, population)
    layout = finding.design.layout(population)
    if finding.n == brief.N and not layout.is_two_stage:
        why = (
            "no sample is both as precise and to be trusted"
            if brief.n is None
            else "a census has no sampling error"
        )
        return f"Survey the whole frame of {size}: {why}."
    expect = phrases.precision(binding["kind"], binding["expected"], brief.is_proportion)
    if len(variables) > 1:
        expect += f" for {binding['variable']}"
    least = "at least " if len(variables) > 1 else ""
    expect += f" and {least}{variables['coverage'].min():.1%} coverage"
    how = phrases.how_to_estimate(finding.candidate.point, reading.interval, brief.aims[0].target)
    sentence = f"Draw {size} {phrases.how_to_draw(finding.design, population)} and use {how}: expect {expect}"
    if brief.chooses_take or brief.budget:
        sentence += f", at a cost of {phrases.figure(finding.cost)}"
    if (
        isinstance(finding.design, SRS)
        and finding.candidate.point.is_plain
        and not brief.chooses_take
    ):
        return f"{sentence}."
    n, cost = simple_size(formulas, 1.0 if brief.n is None else finding.load)
    if brief.chooses_take:
        return f"{sentence}, against {phrases.figure(cost)} for the simple random sample of {n:,} rows that is as precise."
    return f"{sentence}; {phrases.saving(finding.cost, cost, n, brief.costs is not None)}."


def notes_on(formulas: Formulas, finding: Finding, variables: pd.DataFrame) -> list[str]:
    """What the sentence leaves out, and a protocol should not."""
    brief, reading = formulas.brief, finding.readings[0]
    population, units = brief.population, brief.population.units
    layout, noun = finding.design.layout(population), phrases.unit_noun(population)
    contacts, certain = brief.contacts(finding.design), len(layout.certain)
    notes = _on_the_take(formulas, finding) if brief.chooses_take else []
    notes += when(THINNED in population.notes, THINNED)
    refuse = brief.response_rate < 1 and not brief.chooses_take
    notes += when(
        refuse,
        f"At {brief.response_rate:.0%} response, expect to contact {counted(contacts, noun)} to get "
        f"{finding.n:,}: replace each refuser by a further draw. That assumes refusers are like the rest.",
    )
    notes += when(
        refuse and certain,
        f"The {counted(certain, noun)} taken with certainty cannot be replaced, so the precision needs all of them to respond.",
    )
    binding = variables["variable"][variables["binds"]].iloc[0]
    notes += when(len(variables) > 1, f"“{binding}” binds: its precision is the hardest to meet.")
    start = formulas.smallest(finding.candidate) if brief.n is None else None
    if start and layout.strata and not brief.is_margin.any():
        notes += when(
            start < 0.9 * finding.n and finding.load < 0.97,
            f"About {start:,} would give the precision, but not an interval that can be trusted.",
        )
        notes += when(
            start == finding.n and finding.load < 0.8,
            "Fewer would give the precision, but leave too few degrees of freedom for a steady standard error.",
        )
    notes += when(
        layout.strata and layout.degrees_of_freedom < 10,
        f"The standard error rests on only {counted(layout.degrees_of_freedom, 'degree')} of freedom, so the interval's width will vary widely from sample to sample.",
    )
    notes += when(
        layout.strata and (reading.rmse <= 1e-11 * brief.magnitudes).all(),
        "Every sample gives the true value, because y is constant or follows the frame exactly. A real y will not, so plan on one with its scatter.",
    )
    notes += when(
        reading.is_bought and layout.strata,
        f"The variance estimator ({reading.estimator.name}) is not unbiased under this design; the size allows for what it will report.",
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
    if population.cluster is not None and not layout.is_two_stage:
        alike = (
            ", and counts as the same cost whatever its size. Give two costs to have a take chosen"
        )
        notes.append(f"{whole}{alike if brief.costs is None else ''}.")
    return notes


def _on_the_take(formulas: Formulas, finding: Finding) -> list[str]:
    brief, design = formulas.brief, finding.design
    layout, binding = design.layout(brief.population), int(finding.readings[0].loads.argmax())
    icc, row_cost = homogeneity_of(formulas, binding), brief.row_costs.sum() / len(brief.frame)
    best = textbook_take(brief.prices.cluster or 0, row_cost, icc)
    diluted = ", diluted by the rows outside the domain," if brief.settings.domain else ""
    notes = when(
        layout.is_two_stage,
        f"The survey has about {layout.expected_rows:,.0f} rows in all; a row is a household, or other unit in a cluster.",
    )
    notes += when(
        np.isfinite(best),
        f"The intra-cluster correlation{diluted} is {icc:.2g}, for which the textbook take is {best:.1f}. "
        "The search also allows for unequal clusters, a finite frame and the interval's coverage.",
    )
    if brief.response_rate < 1:
        more = (
            "rows"
            if not isinstance(design, TwoStage)
            else f"rows, {design.for_response(brief.response_rate).take:,} in each cluster"
        )
        notes.append(
            f"At {brief.response_rate:.0%} response, visit about {brief.contacts(design):,} {more}. "
            "That assumes refusers are like the rest of their cluster, and cost nothing."
        )
    return notes


def options_of(confirmer: Confirmer) -> dict[str, Any]:
    """The point estimator and interval, and whatever else is not `compare`'s default."""
    settings = confirmer.settings
    return settings.changed() | {"point": settings.point[0], "interval": settings.interval[0]}
