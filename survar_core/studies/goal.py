"""What a study asks of Plan, in the terms of the page: per cent, and not fractions."""

from dataclasses import dataclass

from ..analyses.plan import brief_from
from ..analyses.planning.brief import Brief
from ..common import limits
from ..common.errors import InputError
from ..common.parameters import Parameterised, parameter
from ..populations.population import Population
from ..simulation.settings import Settings


@dataclass(frozen=True)
class Precision(Parameterised):
    kind: str = parameter(
        "choice",
        "Plan for",
        "cv",
        options={
            "cv": "A CV, in %",
            "relative_margin": "A margin of error, in %",
            "margin": "A margin of error, in units of y",
            "n": "A sample size that I can afford",
        },
        help="The coefficient of variation (CV) is the typical error as a share of the true value. The margin of error is half the width of the interval, about twice as much.",
    )
    value: float = parameter("real", "At most", 10.0, low=1e-12)
    response_rate: float = parameter(
        "real",
        "Expected response rate, %",
        100.0,
        low=1.0,
        high=100.0,
        help="It raises the number to contact.",
    )
    cost: str | None = parameter(
        "column", "Cost of a unit", None, help="A column. Without one, every unit costs the same."
    )
    only: bool = parameter(
        "flag",
        "Try only the sidebar's choices",
        False,
        help="Otherwise they join the candidates that the frame allows.",
    )
    #: (column, value) for further study variables, in the same terms as `value`.
    others: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.require_at_most(len(self.others) + 1, limits.STUDY_VARIABLES, "precisions")
        checked = self.parameters()["value"].checked
        others = tuple((str(column), checked(value)) for column, value in self.others)
        object.__setattr__(self, "others", others)

    def brief(self, population: Population, settings: Settings) -> Brief:
        options = vars(settings).copy()
        if not self.only:
            del options["point"], options["interval"]
        if self.kind == "n" and self.value != int(self.value):
            raise InputError(f"A sample size is a whole number, not {self.value:g}.")
        scale = 1 if self.kind == "margin" else 100
        values = {column: value / scale for column, value in [(None, self.value), *self.others]}
        wanted, n = ({}, int(self.value)) if self.kind == "n" else ({self.kind: values}, None)
        return brief_from(population, wanted, n, self.response_rate / 100, self.cost, **options)
