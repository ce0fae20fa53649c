"""The size of a simple random sample for a proportion or a mean (Cochran 1977, chapter 4)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survar_core.common.errors import InputError, counted, when
from survar_core.common.parameters import Parameterised, parameter
from survar_core.intervals import Normal

from . import phrases
from .specification import Aim
from .textbook import TextbookSize

_FEWEST_FOR_NORMAL, _FEWEST_CASES = 30, 10


@dataclass(frozen=True)
class SimpleGuess(Parameterised):
    """What is known without a frame. With a prevalence the target is a proportion, and otherwise a mean."""

    prevalence: float | None = parameter(
        "real",
        "Proportion, 0 to 1",
        None,
        low=1e-6,
        high=1 - 1e-6,
        help="The proportion that you expect. If unsure, use 0.5, which needs the largest sample for a given margin of error.",
    )
    sd: float | None = parameter(
        "real",
        "Standard deviation of y",
        None,
        low=1e-12,
        help="Take it from an earlier survey or a pilot. A quarter of the range is a rough guess.",
    )
    mean: float | None = parameter("real", "Mean of y", None)
    cv: float | None = parameter("real", "CV of y", None, low=1e-9)
    domain_share: float | None = parameter(
        "real", "Share of the smallest domain", None, low=0.001, high=1.0
    )
    N: int | None = parameter(
        "whole",
        "Population size N",
        None,
        low=2,
        high=10**15,
        help="Leave it empty if the population is large. N matters only when the sample is more than about 5% of it.",
    )
    design_effect: float = parameter(
        "real",
        "Design effect",
        1.0,
        low=0.01,
        high=1000.0,
        help="The variance under your design over that of a simple random sample of the same size. Cluster samples often have 1.5 to 3.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if [self.prevalence, self.sd, self.cv].count(None) != 2:
            raise InputError(
                'Guess one of a prevalence, a standard deviation or a CV of y, such as guess={"prevalence": 0.3} or guess={"sd": 15}.'
            )

    def spread(self, kind: str) -> float:
        """Returns S for an absolute margin, and otherwise S over the mean."""
        if (p := self.prevalence) is not None:
            correction = 1 if self.N is None else self.in_scope / max(self.in_scope - 1, 1)
            return math.sqrt(p * (1 - p) * correction) / (1 if kind == "margin" else p)
        if (direct := self.sd if kind == "margin" else self.cv) is not None:
            return direct
        if not self.mean:
            raise InputError("This precision needs a guess at the mean of y too, other than zero.")
        return self.sd / abs(self.mean) if self.sd else abs(self.mean) * (self.cv or 0)

    @property
    def in_scope(self) -> float:
        """The units of the population, or of the domain."""
        return (self.N or math.inf) * (self.domain_share or 1)

    @property
    def phrase(self) -> str:
        if self.prevalence is not None:
            return f"a proportion of {100 * self.prevalence:g}%"
        spread = f"a standard deviation of {self.sd:,g}" if self.sd else f"a CV of y of {self.cv:g}"
        return spread + (f" around a mean of {self.mean:,.7g}" if self.mean else "")


def simple_size(
    aim: Aim, guess: SimpleGuess, level: float, given: int | None, response_rate: float
) -> TextbookSize:
    """The variance is deff·S²(1/n − 1/N), so n = n₀/(1 + n₀/N) with n₀ = deff·(zS/e)²."""
    is_proportion, share = guess.prevalence is not None, guess.domain_share or 1
    kind = aim.kind if aim.value else "cv" if guess.cv else "margin"
    z = 1 if kind == "cv" else float(Normal().multiplier(level, 1))
    scale, N = z * guess.spread(kind) * math.sqrt(guess.design_effect), guess.N or math.inf
    n0 = (scale / (aim.value or 1)) ** 2 / share
    large = math.ceil(n0 * (guess.replace(N=None).spread(kind) / guess.spread(kind)) ** 2 - 1e-9)
    if given is not None and given > N:
        raise InputError(f"A sample of {given:,} cannot be drawn from a population of {N:,}.")
    n = given or max(2, math.ceil(n0 / (1 + n0 / N) - 1e-9))
    sizes = np.unique([n, *np.geomspace(max(2, n / 5), min(3 * n, N), 60).round()])
    table = pd.DataFrame({"n": sizes, "precision": scale * np.sqrt((1 / sizes - 1 / N) / share)})
    precision = float(table["precision"][sizes == n].iloc[0])
    contacts = math.ceil(n / response_rate - 1e-9)
    what = "sample" if guess.design_effect != 1 else "simple random sample"
    lead = f"By the textbook's formula, draw a {what} of {counted(contacts, 'unit')}"
    lead += f", so that {n:,} answer." if contacts > n else "."
    if contacts > N:
        lead = f"This needs {n:,} answers, but at {response_rate:.0%} response all {N:,} units would give only {math.floor(N * response_rate):,}."
    within = f" in a domain of {100 * share:g}%" * (share < 1)
    at = f" at {100 * level:g}% confidence" * (kind != "cv")
    sentence = f"{lead} A sample of {n:,} gives {phrases.precision(kind, precision, is_proportion)}{within}{at}."
    cases = n * share * min(guess.prevalence or 0, 1 - (guess.prevalence or 0))
    notes = [
        f"The formula assumes {guess.phrase}, {'a large population' if guess.N is None else f'a population of {N:,}'} and the normal interval. The coverage is unverified, because only a frame can test it.",
        *when(
            not given and n < large,
            f"Without the finite population correction, it would ask for {large:,} answers.",
        ),
        *when(
            guess.design_effect != 1,
            f"The variance is multiplied by your design effect of {guess.design_effect:g}.",
        ),
        *when(
            contacts > n,
            f"At {response_rate:.0%} response, contacting more units restores the sample size, but removes no nonresponse bias.",
        ),
        *when(
            is_proportion and cases / guess.design_effect < _FEWEST_CASES and n < N,
            "So few cases are expected that the normal interval will fail; use Wilson's.",
        ),
        *when(
            not is_proportion and n * share < _FEWEST_FOR_NORMAL and n < N,
            "With so few units, Student's t makes the real interval wider than this.",
        ),
    ]
    return TextbookSize(sentence, lead, notes, n, 1, table, contacts)
