"""What a study asks of Plan, in the terms of the page: per cent, and not fractions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from survar_core.common import limits
from survar_core.common.errors import InputError
from survar_core.common.parameters import Parameterised, parameter
from survar_core.engine.response import Response
from survar_core.populations.clustered import Guess
from survar_core.populations.population import Population
from survar_core.verbs.settings import Settings

from ..planning.brief import Brief, sensible_sizes
from ..planning.request import Request
from ..planning.simple_size import SimpleGuess
from ..planning.specification import Costs, Specification
from ..planning.textbook import TextbookSize
from ..reading.examples import EXAMPLES
from ..reading.sources import Example, Source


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
            "budget": "A budget",
        },
        help="The coefficient of variation (CV) is the standard error as a share of the true value. The margin of error is half the width of the confidence interval, which at 95% is about two standard errors.",
    )
    value: float = parameter("real", "At most", 10.0, low=1e-12)
    response_rate: float = parameter(
        "real",
        "Expected response rate, %",
        100.0,
        low=1.0,
        high=100.0,
        help="Below 100%, Plan simulates the nonresponse, sizes the sample to contact, and names the adjustment to make afterwards.",
    )
    cost: str | None = parameter(
        "column",
        "Column of costs",
        None,
        help="The cost of surveying each unit. Without a column, every unit costs the same.",
    )
    only: bool = parameter(
        "flag",
        "Try only your own candidates",
        False,
        help="Your own candidates are in the sidebar. Plan otherwise tries them beside every design that the frame allows.",
    )
    cluster_cost: float = parameter(
        "real",
        "Cost per cluster",
        10.0,
        low=0.0,
        high=1e15,
        help="The cost of reaching one cluster and listing it, in any currency or in days.",
    )
    row_cost: float = parameter(
        "real",
        "Cost per unit",
        1.0,
        low=0.0,
        high=1e15,
        help="The cost of one interview, in the same terms.",
    )
    domain: str | None = parameter(
        "column",
        "Meet the precision in each domain of",
        None,
        help="The smallest domain then usually sets the sample size.",
    )
    domains: tuple[str, ...] = parameter("columns", "Only in these domains", ())
    simulates_response: bool = parameter(
        "flag",
        "Simulate the nonresponse",
        True,
        help="Otherwise Plan only divides the sample size by the response rate, and assumes that each refuser is replaced.",
    )
    #: (column, value) for further study variables, in the same terms as `value`.
    others: tuple[tuple[str, float], ...] = ()
    #: With None, those that look sensible.
    sizes: tuple[str, ...] | None = parameter(
        "columns",
        "Other columns to try as the size",
        None,
        help="Plan tries each in the design and in the estimator, beside the frame's x. A size must be known for every unit before the survey.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.require_at_most(len(self.others) + 1, limits.STUDY_VARIABLES, "precisions")
        checked = self.parameters()["value"].checked
        others = tuple((str(column), checked(value)) for column, value in self.others)
        object.__setattr__(self, "others", others)

    def request(self, has_clusters: bool, is_proportion: bool) -> Request:
        """A proportion's margin is in percentage points."""
        if self.kind == "n" and self.value != int(self.value):
            raise InputError(f"A sample size is a whole number, not {self.value:g}.")
        scale = 1 if self.kind == "margin" and not is_proportion else 100
        values = {column: value / scale for column, value in [(None, self.value), *self.others]}
        costs = Costs(self.cost)
        if has_clusters:
            costs = Costs(self.cost, self.cluster_cost, None if self.cost else self.row_cost)
        return Request(
            {} if self.kind in ("n", "budget") else {self.kind: values},
            int(self.value) if self.kind == "n" else None,
            self.value if self.kind == "budget" else None,
            self.response_rate / 100,
            costs,
            self.domains if self.domain else (),
        )

    def response(self, settings: Settings) -> Response | None:
        """Returns the nonresponse to simulate: the study's own, or else this rate for every row."""
        if settings.response is None and self.simulates_response and self.response_rate < 100:
            return Response(self.response_rate / 100)
        return settings.response

    def sizes_in(self, source: Source, settings: Settings) -> tuple[str, ...]:
        if self.only or source.is_reshaped or source.has_stand_in:
            return ()
        if self.sizes is not None:
            return self.sizes
        propensity = None if settings.response is None else settings.response.propensity
        unknown = (
            EXAMPLES[source.origin.name].outcomes if isinstance(source.origin, Example) else ()
        )
        return sensible_sizes(source.rounds, [self.cost, propensity, *dict(self.others), *unknown])

    def brief(self, source: Source, settings: Settings) -> Brief:
        rounds = source.rounds
        specify = partial(self.specification, settings=settings, rounds=rounds.rounds)
        return Brief(rounds, self.sizes_in(source, settings), specify)

    def specification(
        self, population: Population, settings: Settings, rounds: Sequence[str] = ()
    ) -> Specification:
        response = self.response(settings)
        options: dict[str, Any] = vars(settings) | {"domain": self.domain, "response": response}
        if not self.only:
            del options["point"], options["interval"]
        elif response is not None and all(it.keeps_weights for it in settings.points):
            del options["point"]  # none of them makes up for nonresponse
        goal = self if response is None else self.replace(response_rate=100.0)
        request = goal.request(population.cluster is not None, settings.target == "proportion")
        spec = request.specification(population, rounds=rounds, **options)
        if spec.response is not None and not self.only:
            own = [it for it in settings.point if not isinstance(it, str)]
            spec.settings = spec.settings.replace(point=[*spec.settings.point, *own])
        return spec

    def textbook(self, guess: Guess, level: float) -> TextbookSize:
        plain = self.replace(cost=None, others=())
        return plain.request(True, guess.prevalence is not None).textbook(guess, level)

    def simple(self, guess: SimpleGuess, level: float) -> TextbookSize:
        plain = self.replace(cost=None, others=())
        return plain.request(False, guess.prevalence is not None).simple(guess, level)
