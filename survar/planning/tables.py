"""The candidates as a table, with why each lost."""

from typing import Any

import numpy as np
import pandas as pd

from survar_core.verbs.compare import COLUMNS

from . import phrases
from .brief import Brief
from .candidates import OWN, SIMPLE
from .judging import Finding
from .search import TIE, Search

ADDED = ["cv", "margin", "cost", "contacts", "family", "trusted", "verdict", "take"]


def runners_up(search: Search, winner: Finding) -> list[Finding]:
    """The best of each other family, and of each of the user's own designs."""
    groups: dict[Any, list[Any]] = {}
    for it in search.candidates:
        # A simple random sample with no help from x is the yardstick, so it has its own row.
        is_yardstick = it.family == SIMPLE and it.point.is_plain
        own = it.design if it.family == OWN else None
        groups.setdefault((it.family, is_yardstick, own), []).append(it)
    search.judge.effort = 0.4
    others = [search.runner_up(kin) for kin in groups.values() if winner.candidate not in kin]
    others.sort(key=lambda it: (it.fault is not None, search.price(it), it.candidate.family == OWN))
    shown = {(winner.design.label, winner.candidate.point): winner}
    for other in others:
        label = other.candidate.design.name if other.problem else other.design.label
        shown.setdefault((label, other.candidate.point), other)
    return list(shown.values())[1:]


def candidates_table(
    search: Search, winner: Finding, confirmed: dict[str, Any], others: list[Finding]
) -> pd.DataFrame:
    rows = [confirmed | _added(search, winner, winner, confirmed)]
    for finding in others:
        row = {
            "design": finding.candidate.design.name,
            "point": finding.candidate.point.option,
            "note": finding.problem,
        }
        if not finding.problem:
            row = {"design": finding.design.label} | finding.readings[0].row
        rows.append(row | _added(search, finding, winner, row))
    table = pd.DataFrame(rows, columns=[*COLUMNS, *ADDED])
    return table.assign(**search.brief.aims[0].target.names)


def _added(
    search: Search, finding: Finding, winner: Finding, row: dict[str, Any]
) -> dict[str, Any]:
    brief, verdict = search.brief, _verdict(search, finding, winner)
    about = {
        "family": finding.candidate.family,
        "trusted": finding.fault is None,
        "verdict": verdict,
    }
    if finding.problem:
        return about
    sizes = {
        "cost": finding.cost,
        "contacts": brief.contacts(finding.design),
        "take": getattr(finding.design, "take", np.nan),
    }
    return {"cv": _cv(brief, finding), "margin": row["mean_width"] / 2} | sizes | about


def _cv(brief: Brief, finding: Finding) -> float:
    """Of the first variable; for a stand-in, the worst of its versions."""
    own = [k for k, (place, _) in enumerate(brief.versions) if place == 0]
    return (
        np.nan
        if brief.is_zero(0)
        else float((finding.readings[0].rmse[own] / np.abs(brief.truths[own])).max())
    )


def _verdict(search: Search, finding: Finding, winner: Finding) -> str:
    if finding.problem:
        return finding.problem
    if finding is winner and finding.fault is None:
        return "Advised."
    reading, brief = finding.readings[0], search.brief
    if finding.fault is None:
        times = search.price(finding) / (search.price(winner) or np.nan)
        if not times > TIE:
            simpler = finding.candidate.trouble < winner.candidate.trouble
            return (
                "Holds, and is a little behind."
                if simpler
                else "Holds, and is about as good, but is no simpler."
            )
        times = times if brief.n is None else np.sqrt(times)
        more = f"{times - 1:.0%} more" if times < 1.95 else f"{times:.1f} times as much"
        return f"Holds, but {'costs' if brief.n is None else 'errs'} {more}."
    tried = max(it.n for it in search.found(finding.candidate))
    place = brief.versions[reading.worst][0]
    where = f" for {brief.name(place)}" if brief.aims[1:] else ""
    where += " on the worst stand-in" if brief.populations[place].y_is_stand_in else ""
    further = (
        f" No size up to {tried:,} was precise enough and covered too." if tried > finding.n else ""
    )
    return {
        "precision": f"Its interval is {reading.load - 1:.0%} too wide."
        if reading.load > 1.005
        else "Just misses the precision.",
        "coverage": f"Covers only {phrases.share(reading.coverage)}{where}."
        if reading.coverage < search.judge.bar
        else "Too near the least coverage allowed to be sure of.",
        "luck": "Lucky at this size: it fails at a neighbouring one.",
        "unconfirmed": "Fell short when run again on a fresh seed.",
    }[finding.fault] + further


def curves_table(
    search: Search, findings: list[Finding], expected: float, wanted: float
) -> pd.DataFrame:
    """By `row` of the table: sizes that were simulated, which have a `coverage`, and a formula's
    curve through them. `precision` is in the terms of the variable that binds."""
    brief, rows = search.brief, []
    scale = wanted if np.isfinite(wanted) else expected / (findings[0].load or np.inf)
    for place, shown in enumerate(findings):
        tried = [it for it in search.found(shown.candidate) if it.readings]
        rows += [
            (
                place,
                it.n,
                it.cost,
                scale * it.load,
                it.readings[0].coverage,
                it.fault in (None, "precision"),
                it is shown,
            )
            for it in tried
        ]
        own = search.formulas.figures(shown.candidate, shown.n)
        if not tried or own.follows_list or not own.load:
            continue
        sizes = np.geomspace(
            max(2, shown.n / 2), min(brief.most, 2.5 * max(it.n for it in tried)), 7
        )
        for n in np.unique(sizes.round().astype(int)).tolist():
            if not (it := search.formulas.figures(shown.candidate, n)).problem:
                rows.append(
                    (
                        place,
                        n,
                        it.cost,
                        scale * shown.load * it.load / own.load,
                        np.nan,
                        False,
                        False,
                    )
                )
    columns = ["row", "n", "cost", "precision", "coverage", "covers", "is_shown"]
    return pd.DataFrame(rows, columns=columns).sort_values(["row", "n"], ignore_index=True)
