"""Plans that are made on the censuses of 1982 and 1987, and scored on that of 1992.

The file is agpop.csv, from Lohr's Sampling: Design and Analysis.
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import survar as sv
from survar.planning.advice import Plan
from survar.reading.scatter import scatter_of

#: The two CVs asked of each variable. Most give a sample between the least that Plan advises and half the frame.
TARGETS = {
    "acres": (0.02, 0.01),
    "farms": (0.02, 0.01),
    "largef": (0.05, 0.03),
    "smallf": (0.05, 0.03),
}
FEWEST_COUNTIES = 40
RULES = {
    "history": "Two rounds, with `history`",
    "one round": "One round, with the round before as x",
    "no size": "One round, with no x",
}


def scored(advice: Plan, y: Any, cv: float) -> dict[str, Any]:
    options: dict[str, Any] = advice.options | {"replicates": 10_000, "seed": 2}
    row = sv.compare(advice.frame.replace(y=y), advice.design, advice.estimator, **options).iloc[0]
    delivered, (range_,) = np.sqrt(row.point_mse) / row.target, advice.variables.itertuples()
    return {
        "n": advice.n,
        "times": delivered / cv,
        "coverage": row.coverage,
        "in_range": range_.least - 1e-12 <= delivered <= range_.most + 1e-12,
    }


def one_case(case: tuple[str, pd.DataFrame, float]) -> list[dict[str, Any]]:
    variable, table, cv = case
    first, second, third = table.to_numpy(float).T
    frames = {
        "history": (sv.Population(y=second, columns={"earlier": first}), ["earlier"]),
        "one round": (sv.Population(y=second, x=first), []),
        "no size": (sv.Population(y=second), []),
    }
    with warnings.catch_warnings(action="ignore"):
        return [
            {"variable": variable, "rule": rule}
            | scored(sv.plan(frame, cv=cv, history=history), third, cv)
            for rule, (frame, history) in frames.items()
        ]


def cases(farms: pd.DataFrame, by: str) -> list[tuple[str, pd.DataFrame, float]]:
    """Counties that lack a round are left out, since the last round must be known to score a plan."""
    return [
        (variable, part[[f"{variable}{year}" for year in (82, 87, 92)]].dropna(), cv)
        for _, part in farms.groupby(by)
        if len(part) >= FEWEST_COUNTIES
        for variable, cvs in TARGETS.items()
        for cv in cvs
    ]


def summary(rows: pd.DataFrame) -> str:
    meets, covers = rows["times"] <= 1.05, rows["coverage"] >= 0.935
    return (
        f"{meets.mean():.0%} meet the CV, {covers.mean():.0%} cover, and {(meets & covers).mean():.0%} do both; "
        f"{rows['in_range'].mean():.0%} are in the stated range; the worst CV is {rows['times'].max():.2f} times the target"
    )


def stand_ins(farms: pd.DataFrame) -> str:
    """The size advised from the true scatter alone, over that advised from the real y."""
    frames = [sv.example(it) for it in ("nc_counties", "midwest_counties")]
    frames.append(sv.example("lucas_homes", x="assessed", cluster=None))
    for y, x in (("acres92", "acres87"), ("farms92", "farms87"), ("smallf92", "farms87")):
        known = farms[[y, x]].dropna().query(f"{x} > 0")
        frames.append(sv.Population(y=known[y], x=known[x]))
    ratios = []
    for frame in frames:
        scatter = scatter_of(frame)
        assumed = sv.plan(sv.Population(x=frame.x), cv=scatter / 7, scatter=scatter)
        ratios.append(assumed.n / sv.plan(sv.Population(y=frame.y, x=frame.x), cv=scatter / 7).n)
    return f"{min(ratios):.2f} to {max(ratios):.2f} times the units that the real y needs, on {len(ratios)} pairs"


def measure(file: str | None) -> Iterator[tuple[str, str]]:
    if file is None:
        yield "Plans out of time", "not run: give --agpop FILE"
        return
    farms = pd.read_csv(file, na_values=[-99])
    for by in ("state", "region"):
        with ProcessPoolExecutor() as pool:
            rows = pd.DataFrame(
                [it for rows in pool.map(one_case, cases(farms, by)) for it in rows]
            )
        by_rule = dict(list(rows.groupby("rule")))
        new, old = (by_rule[it]["n"].to_numpy() for it in ("history", "one round"))
        for rule, title in RULES.items():
            yield f"{len(new)} plans by {by}. {title}", summary(by_rule[rule])
        yield (
            f"By {by}, units with `history` over those with the round before as x",
            f"{new.sum() / old.sum():.2f} in all, and {np.median(new / old):.2f} for the median plan",
        )
        if by == "state":
            for variable, part in by_rule["history"].groupby("variable"):
                yield f"With `history`, {len(part)} plans for {variable}", summary(part)
    yield "A stand-in at the true scatter", stand_ins(farms)
