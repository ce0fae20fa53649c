"""The size of a cluster survey from the textbook's formula, for when there is no frame to test it on."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survar_core.common.errors import InputError, counted, when
from survar_core.intervals import Normal
from survar_core.populations.clustered import Guess

from . import phrases
from .specification import Aim, Costs

_MOST_TAKE, _FEWEST_CLUSTERS = 200, 20


@dataclass(eq=False, repr=False)
class TextbookSize:
    sentence: str
    lead: str
    notes: list[str]
    n: int
    take: int
    #: For each `take`: the clusters `n`, the `design_effect`, the `cost` and the `precision`.
    #: Without clusters, the `precision` at each `n`.
    table: pd.DataFrame
    #: The units to approach.
    contacts: int
    #: No coverage has been simulated.
    qualifies: bool = False

    def __repr__(self) -> str:
        return " ".join([self.sentence, *self.notes])


def textbook_size(
    aim: Aim, guess: Guess, costs: Costs, level: float, budget: float | None, response_rate: float
) -> TextbookSize:
    """n·m = (1 + (m − 1)δ) S²/se² rows, in a population so large that its size does not matter."""
    if costs.cluster is None:
        raise InputError(
            "A guess with an icc is for a cluster sample, which needs the cost of a cluster. For a simple random sample, leave the icc out."
        )
    if not costs.row:
        raise InputError("Without a frame, a cluster sample needs a cost above zero for each unit.")
    p, share = guess.prevalence, guess.domain_share or 1.0
    mean, sd = (guess.mean, guess.mean * guess.cv) if p is None else (p, math.sqrt(p * (1 - p)))
    kind = aim.kind if aim.value else "margin" if p else "cv"
    # From a standard error to the precision in the terms asked for.
    scale = (1 if kind == "cv" else Normal().multiplier(level, 1)) / (
        1 if kind == "margin" else mean
    )
    take = np.arange(1, _MOST_TAKE + 1)
    design_effect = 1 + (share * take - share) * guess.icc
    per_cluster, each = design_effect * sd**2 / (share * take), costs.cluster + costs.row * take
    n = (
        np.floor(budget / each)
        if budget
        else np.ceil(per_cluster * (scale / (aim.value or 1)) ** 2 - 1e-9).clip(2)
    )
    if n.max() < 2:
        raise InputError(f"The budget does not buy two clusters, which cost {2 * each[0]:,g}.")
    table = pd.DataFrame({"take": take, "n": n, "design_effect": design_effect, "cost": n * each})
    table = table.assign(precision=scale * np.sqrt(per_cluster / n.clip(1)))[n >= 2]
    # The normal interval needs enough clusters, which a smaller subsample gives.
    is_enough = n >= min(_FEWEST_CLUSTERS, n.max())
    best = table.loc[int(np.where(is_enough, per_cluster * each, np.inf).argmin())]
    size, m = int(best.n), int(best["take"])
    visits = math.ceil(m / response_rate - 1e-9)
    within = f" in a domain of {share:.0%}" if guess.domain_share else ""
    lead = f"By the textbook's formula, draw {size:,} clusters of {counted(m, 'unit')} each."
    if visits > m:
        lead = f"By the textbook's formula, draw {size:,} clusters, and visit {visits:,} units in each so that {m:,} answer."
    sentence = (
        f"{lead} That makes {size * m:,} {'answers' if visits > m else 'units'}, and gives "
        f"{phrases.precision(kind, best.precision, p is not None)}{within} at a cost of {phrases.figure(best.cost)}."
    )
    notes = [
        f"The design effect is {best.design_effect:.2f}. The formula assumes {guess.phrase}, PPS on the clusters' sizes, a large population and the normal interval. The coverage is unverified, because only a frame can test it.",
        *when(m == _MOST_TAKE, f"More than {_MOST_TAKE} units per cluster were not tried."),
        *when(
            size < _FEWEST_CLUSTERS,
            f"With fewer than {_FEWEST_CLUSTERS} clusters the real interval is wider than this.",
        ),
        *when(
            p and size * m * share * min(p, 1 - p) / best.design_effect < 10,
            "So few cases are expected that the normal interval will fail; use Wilson's.",
        ),
        *when(
            response_rate < 1,
            f"The response rate is {response_rate:.0%}, and the cost counts only those that answer.",
        ),
    ]
    return TextbookSize(sentence, lead, notes, size, m, table.reset_index(drop=True), size * visits)
