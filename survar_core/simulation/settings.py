"""The choices that the verbs share."""

from dataclasses import dataclass

from scipy.special import ndtri, stdtrit

from ..common import limits
from ..common.parameters import Parameterised, parameter
from ..common.randomness import SEED
from ..estimators.point import POINTS


@dataclass(frozen=True)
class Settings(Parameterised):
    replicates: int = parameter(
        "whole",
        "Samples to simulate",
        5000,
        low=2,
        high=limits.REPLICATES,
        help="More samples make the Monte Carlo error smaller.",
    )
    seed: int = parameter(
        "whole", "Seed", 1, low=0, high=SEED.high, help="The same seed gives the same samples."
    )
    level: float = parameter("real", "Confidence level", 0.95, low=0.5, high=0.9999)
    interval: str = parameter(
        "choice", "Interval", "normal", options={"normal": "Normal", "t": "Student's t"}
    )
    target: str = parameter(
        "choice", "Estimate the", "total", options={"total": "Total", "mean": "Mean"}
    )
    point: str = parameter(
        "choice",
        "Point estimator",
        "horvitz_thompson",
        options=POINTS,
        help="Hájek rescales by the known N; ratio and regression use the known total of x.",
    )
    truth: str = parameter(
        "choice",
        "True variance",
        "auto",
        options={
            "auto": "Exact if quick",
            "exact": "Exact, even if slow",
            "simulated": "Simulated",
        },
    )

    def multiplier(self, degrees_of_freedom: int) -> float:
        """Standard errors on each side of the estimate: at 95%, the papers' 1.96."""
        tail = (1 + self.level) / 2
        if self.interval == "t":
            return float(stdtrit(degrees_of_freedom, tail))
        return 1.96 if self.level == 0.95 else float(ndtri(tail))
