"""The sentences that lead each page, made from the numbers. They are plain text."""

from typing import Any

import pandas as pd

from pages.wording.formats import number, percent
from survar_core.analyses import Recommendation, recommend


def pair(row: Any, several_designs: bool) -> str:
    return f"{row.estimator} under {row.design}" if several_designs else row.estimator


def comparison(table: pd.DataFrame, level: float) -> tuple[str, str]:
    """The main finding, and what else stands out."""
    choice = recommend(table, level)
    if choice is None:
        return "None of these estimators applies to these designs.", "The notes say why."
    several = table["design"].nunique() > 1
    rows, best = table[table["coverage"].notna()], table.loc[choice.row]
    if not choice.reaches_nominal:
        best = rows.loc[rows.drop(choice.too_wide)["coverage"].idxmax()]
    if (rows["true_variance"] == 0).all():
        return "Every sample gives the true value, so there is no variance to estimate.", ""
    nominal = f"{100 * level:g}%"
    lead = f"{pair(best, several)} covers {percent(best.coverage)}"
    if choice.reaches_nominal and best.relative_bias > 0.25:
        lead += f", but its variance estimate is {percent(best.relative_bias, 0)} too large."
    elif choice.reaches_nominal:
        lead += (
            f", as a {nominal} interval should."
            if best.coverage < level + 0.01
            else f", above the promised {nominal}."
        )
    elif choice.too_wide:
        lead += f". Only intervals that are far too wide reach {nominal}."
    else:
        lead += f": the best here, but short of {nominal}."
    return lead, " ".join([*_faults(rows.drop(best.name), best, several), *_precision(table)])


def _faults(others: pd.DataFrame, best: Any, several: bool) -> list[str]:
    if others.empty:
        return []
    message, worst = [], others.loc[others["coverage"].idxmin()]
    if worst.share_negative >= 0.02:
        message.append(
            f"{pair(worst, several)} is negative in {percent(worst.share_negative, 0)} of samples."
        )
    elif worst.coverage < best.coverage - 0.01:
        message.append(f"{pair(worst, several)} covers only {percent(worst.coverage)}.")
    if others["relative_bias"].max() > 1:
        widest = others.loc[others["relative_bias"].idxmax()]
        message.append(
            f"{pair(widest, several)} is {number(widest.relative_bias + 1, 2)} times too large."
        )
    return message


def _precision(table: pd.DataFrame) -> list[str]:
    effects = table.groupby("design", sort=False)["design_effect"].first().dropna()
    effects = effects[(effects - 1).abs() > 1e-6]
    if effects.empty:
        return []
    design = effects.idxmin()
    return [
        f"{design} has {number(effects[design], 2)} times the variance of a simple random sample."
    ]


def provenance(table: pd.DataFrame) -> str:
    """Whether the figures are exact or simulated."""
    rows = table.dropna(subset="samples")
    exact, simulated = (rows[rows["evaluation"] == how] for how in ("exact", "simulated"))
    if simulated.empty:
        counts = exact["samples"].unique()
        return f"Exact: all {f'{counts[0]:,.0f} ' if len(counts) == 1 else ''}possible samples were evaluated."
    truths = set(simulated["truth"])
    truth = (
        truths.pop() if len(truths) == 1 else "exact where that is quick, and otherwise simulated"
    )
    message = (
        f"Simulated from {simulated['samples'].max():,.0f} samples; the true variance is {truth}."
    )
    if not exact.empty:
        message += " Figures with no Monte Carlo error are exact, over all possible samples."
    return message


def plan(table: pd.DataFrame, choice: Recommendation, level: float) -> tuple[str, list[str]]:
    """The recommendation, and its reasons."""
    best, nominal = table.loc[choice.row], f"{100 * level:g}%"
    covers = percent(best.coverage) + (
        f" ± {percent(best.coverage_mcse)}" if best.coverage_mcse else " (exact)"
    )
    if choice.reaches_nominal:
        reasons = [
            f"It covers {covers}, which reaches {nominal} within Monte Carlo error. Of those that do, it has the narrowest interval for the sample that it takes."
        ]
    else:
        reasons = [
            f"Nothing reaches the nominal {nominal}. This covers {covers}: the best, or within Monte Carlo error of it, and the narrowest of those for its sample size.",
            "For better coverage, try a larger sample, Student's t, or a remedy for small π.",
        ]
    useful = table.drop(choice.too_wide).dropna(subset="coverage")
    if (
        cheapest := useful.sort_values(["n", "coverage"], ascending=[True, False]).iloc[0]
    ).n < best.n:
        reasons.append(
            f"The cheapest is {cheapest.design}, which covers {percent(cheapest.coverage)} with {cheapest.estimator}."
        )
    if choice.ties:
        ties = [
            pair(row, row.design != best.design) for row in table.loc[choice.ties[:3]].itertuples()
        ]
        reasons.append(f"As good within Monte Carlo error: {'; '.join(ties)}.")
    if choice.too_wide:
        wide = dict.fromkeys(table.loc[choice.too_wide, "estimator"])
        reasons.append(
            f"Set aside where the interval is over 1.5 times as wide as it need be: {'; '.join(wide)}."
        )
    return f"Use {best.design} with {best.estimator}.", reasons
