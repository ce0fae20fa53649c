"""A study: everything that is needed to get the same numbers again."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common import limits
from survar_core.common.errors import InputError
from survar_core.common.parameters import Method, Parameter, Parameterised, parameter
from survar_core.designs import SRS, Design, RandomSystematicPPS, Substitution, TwoStage
from survar_core.populations.generators import Generator
from survar_core.populations.population import Population
from survar_core.variance import Estimator, Hajek, HorvitzThompson, YatesGrundy
from survar_core.verbs.compare import compare
from survar_core.verbs.requests import require_rows
from survar_core.verbs.settings import Settings
from survar_core.verbs.space import Space, population_space
from survar_core.verbs.sweep import MOST_STEPS, sweep, sweepable

from ..fieldwork.brought_sample import BroughtSample
from ..fieldwork.observed_sample import Fieldwork
from ..fieldwork.reporting import results, tabulate
from ..fieldwork.tabulation import MEAN_OR_SHARE, Tabulation
from ..findings.diagnose import Cure
from ..findings.summaries import compact
from ..planning import choosing
from ..planning.advice import Advice
from ..planning.carrying import carried
from ..planning.planner import Planner
from ..planning.sensitivity import sensitivity
from ..reading.examples import EXAMPLES
from ..reading.sources import Example, Generated, Source
from .advised_weighting import weighting_for
from .goal import Precision
from .refining import refined
from .response_surface import SHARP, USUAL_RATE, Choices, ResponseSurface, has_x, own_rate
from .space_axes import centroid
from .surface import Surface, correlations

PAPER_ESTIMATORS = tuple(
    form(joint) for form in (YatesGrundy, HorvitzThompson) for joint in ("overton", "hartley_rao")
)
TABLES = ("compare", "space", "sweep", "plan", "estimate", "nonresponse")


@dataclass(frozen=True)
class Axis(Parameterised):
    name: str = parameter("column", "Parameter")
    low: float = parameter("real", "From")
    high: float = parameter("real", "To")
    steps: int = parameter("whole", "Steps", 12, low=2, high=MOST_STEPS)


@dataclass(frozen=True)
class Sweep(Parameterised):
    #: With none, n is swept over a range that suits the population.
    axes: tuple[Axis, ...] = ()
    replicates: int = parameter(
        "whole", "Samples at each point", 2000, low=2, high=limits.REPLICATES
    )
    populations: int = parameter(
        "whole",
        "Populations to average over",
        1,
        low=1,
        high=100_000,
        help="More than one gives the anticipated variance, MSE and MSPE.",
    )


@dataclass(frozen=True)
class Study(Parameterised):
    source: Source = Source(Example("nc_counties"))
    designs: tuple[Design, ...] = (RandomSystematicPPS(16), SRS(16))
    estimators: tuple[Estimator, ...] = PAPER_ESTIMATORS
    settings: Settings = Settings()
    surface: Surface = Surface()
    sweep: Sweep = Sweep()
    precision: Precision = Precision()
    fieldwork: Fieldwork | None = None
    brought: BroughtSample | None = None

    @property
    def population(self) -> Population:
        return self.source.population

    @property
    def methods(self) -> list[Method]:
        return [*self.designs, *self.settings.points, *self.estimators, *self.settings.intervals]

    @property
    def generator(self) -> Generator | None:
        """The generator, if the population is its output unaltered."""
        origin = self.source.origin
        is_plain = self.source.population is self.source.original
        return origin.generator if isinstance(origin, Generated) and is_plain else None

    @property
    def surface_design(self) -> Design:
        if not self.designs:
            raise InputError("Choose at least one design.")
        return self.designs[min(self.surface.design, len(self.designs) - 1)]

    @property
    def sweepable(self) -> dict[str, Parameter]:
        """The parameters that can be swept. Those of response are labelled with their columns."""
        response, population = self.settings.response, self.population
        known = sweepable(self.generator, list(self.designs), list(self.estimators), response)
        for name, role in (("on_x", "x"), ("on_y", "y")):
            if name in known and getattr(population, role) is None:
                del known[name]
            elif name in known:
                label = f"Dependence of response on {population.name(role)}"
                known[name] = replace(known[name], label=label + " itself" * (role == "y"))
        return known

    @property
    def map_kind(self) -> str:
        """The map that was chosen, or else the one that has more to say about this study."""
        is_weighted = any(it.needs_rows for it in self.settings.points)
        has_first = has_x(self.population.units) and not self.settings.response
        usual = "populations" if has_first and not is_weighted else "nonresponse"
        return self.surface.kind or usual

    @property
    def map_rate(self) -> float:
        """The response rate at which the slider of the map of nonresponse stands."""
        return self.surface.rate or own_rate(self.settings) or USUAL_RATE

    def map_choices(self) -> Choices:
        return Choices.of(self.population, self.surface_design, self.estimators, self.settings)

    @property
    def sweep_axes(self) -> tuple[Axis, ...]:
        known = self.sweepable
        if axes := tuple(axis for axis in self.sweep.axes if axis.name in known):
            return axes
        if not known:
            raise InputError("These designs and estimators have no numeric parameter to sweep.")
        return (self.usual_axis(next(iter(known))),)

    @property
    def sweep_values(self) -> dict[str, list[float]]:
        """The values that each swept parameter takes."""
        known = self.sweepable
        return {a.name: _steps(known[a.name], a.low, a.high, a.steps) for a in self.sweep_axes}

    def usual_axis(self, name: str) -> Axis:
        """A range worth looking at."""
        units = self.population.units
        N, x = len(units), np.arange(len(units)) if units.x is None else units.x
        most = max(3, min(N // 2, 60 if N <= 600 else 200))
        is_jagged = any("a list order" in design.first_stage.first.needs for design in self.designs)
        sizes = (min(4, most - 1), most, 57 if is_jagged and N <= 600 else 16)
        if self.settings.response and (n := self.designs and self.designs[0].size) and 8 <= n < N:
            sizes = (n // 2, min(4 * n, N), 8)  # a bias shows as the sample grows
        low, high, count = {
            "n": sizes,
            "rate": (0.3, 0.9, 7),
            "on_x": (0, 1.5, 7),
            "on_y": (-0.6, 0.6, 7),
            "N": (N // 2 + 1, 4 * N, 8),
            "M": (2, 50, 9),
            "rho": (0.1, 0.99, 10),
            "icc": (0, 0.9, 10),
            "take": (2, 20, 10),
            "prevalence": (0.01, 0.5, 12),
            "clusters": (N // 2 + 1, 4 * N, 8),
            "mean_size": (20, 200, 10),
            "size_cv": (0, 1.5, 7),
            "cv": (0.2, 2, 10),
            "mean": (50, 200, 4),
            "replicates": (50, 500, 4),
            "r_squared": (0.1, 0.95, 10),
            "period": (2, 16, 15),
            "bandwidth": (np.ptp(x) / 20, np.ptp(x) / 2, 10),
            "shift": (0, 2 * np.abs(x).mean(), 11),
            "min_pi": (0, (self.surface_design.size or 1) / N, 11),
            "refusal_rate": (0, 0.3, 4),
            "a": (1.25, 4, 12),
            "degree": (0, 3, 4),
            "draws": (10_000, 100_000, 4),
        }.get(name, (2, 6, 5))
        return Axis(name, float(f"{low:.3g}"), float(f"{high:.3g}"), count)

    def with_samples_of(self, other: "Study") -> "Study":
        return self.replace(fieldwork=other.fieldwork, brought=other.brought)

    def with_sample_kept(self, work: Fieldwork) -> "Study":
        """The study's first methods lead the estimate, with Student's t in place of the normal interval.

        An adjustment becomes the sample's weighting, as does a ratio or regression under nonresponse.
        """
        settings, is_first = self.settings, work.design == self.designs[0].first
        is_key = isinstance(settings.point[0], str)
        asked = Tabulation.like(
            settings if is_key else settings.replace(point=Tabulation.point),
            self.estimators[0] if is_first and self.estimators else None,
        )
        if not is_key or self.precision.response(settings) is not None:
            work = work.replace(weighting=weighting_for(settings.points[0], work))
        first = {
            "total": ("total", *MEAN_OR_SHARE),
            "mean": MEAN_OR_SHARE,
            "proportion": MEAN_OR_SHARE,
        }
        asked = asked.replace(
            targets=first.get(settings.target, asked.targets),
            domain=settings.domain if settings.domain in work.frame.groupings else None,
            interval="t" if asked.interval == "normal" else asked.interval,
        )
        return self.replace(fieldwork=work.replace(tabulation=asked))

    def resized(self, n: int) -> "Study":
        """A second version of a design keeps a size of its own."""
        first: dict[str, int | None] = {}

        def moved(design: Design) -> Design:
            has_total = isinstance(getattr(design.first_stage.first, "n", None), int)
            is_usual = first.setdefault(design.first.name, design.size) == design.size
            return design.resized(n) if has_total and is_usual else design

        return self.replace(designs=tuple(map(moved, self.designs)))

    def with_cure(self, design: Design, cure: Cure) -> "Study":
        """The cure's methods beside those that fell short. A new size replaces the old."""

        def fixed(it: Design) -> Design:
            if isinstance(it, Substitution) and it.design == design:  # it follows its original
                return it.replace(design=fixed(design))
            return cure.design if it == design and it.name == cure.design.name else it

        designs = list(map(fixed, self.designs))
        return self.replace(
            designs=tuple(dict.fromkeys([*designs, cure.design])),
            estimators=tuple(dict.fromkeys([*self.estimators, cure.estimator])),
            settings=self.settings.replace(
                interval=[*self.settings.interval, cure.interval],
                point=[*self.settings.point, *filter(None, [cure.point])],
            ),
        )

    def _planner(self, executor: Executor | None = None) -> Planner:
        """After a plan, the designs are for the latest sizes, and Plan scores on those before."""
        designs, source = list(self.designs), self.source
        for place, design in enumerate(designs if source.size else ()):
            with suppress(InputError):  # Plan then says what is wrong with the design
                designs[place] = carried(design, source.frame.units, source.population.units)
        return Planner(tuple(designs), self.estimators, self.precision.only, executor)

    def advice(self, executor: Executor | None = None) -> Advice:
        planner = self._planner(executor)
        return choosing.advise(planner, self.precision.brief(self.source, self.settings))[0]

    def first_answer(self) -> str:
        brief = self.precision.brief(self.source, self.settings)
        return choosing.first_answer(self._planner(), brief)

    def sensitivity(self, advice: Advice) -> pd.DataFrame:
        specification = self.precision.specification(self.population, self.settings)
        return sensitivity(specification, advice.winner.candidate, advice.n)

    def with_advice(self, advice: Advice) -> "Study":
        """The advised design and analysis in front, where they lead the draw and the estimate."""
        settings, options = self.settings, advice.options
        design = advice.design
        if isinstance(design, TwoStage) and "response" not in options:
            design = design.for_response(self.precision.response_rate / 100)
        others = [it for it in self.designs if it.first.name != design.name]
        return self.replace(
            source=self.source.sized_by(advice.size),
            designs=(design, *others),
            estimators=tuple(dict.fromkeys([advice.estimator, *self.estimators])),
            settings=settings.replace(
                domain=self.precision.domain or settings.domain,
                point=[options["point"], *settings.point],
                interval=[options["interval"], *settings.interval],
            ),
        )

    def table(self, which: str = "compare", executor: Executor | None = None) -> pd.DataFrame:
        """One of "compare", "space", "sweep", "plan", "estimate" and "nonresponse"."""
        population, options = self.population, vars(self.settings)
        match which:
            case "compare":
                return compare(
                    population, self.designs, self.estimators, executor=executor, **options
                )
            case "space":
                return self._mapped(self.surface.rho, executor)
            case "nonresponse":
                surface = ResponseSurface.of(
                    self.source, self.settings, self.surface, self.map_choices()
                )
                return surface.on(SHARP, (self.map_rate,), executor)
            case "sweep":
                return self._swept(executor)
            case "plan":
                return self.advice(executor).table
            case "estimate" if self.fieldwork is not None:
                methods = self.settings.point, self.estimators, self.settings.interval
                return tabulate(self.fieldwork, self.settings, *methods)
            case "estimate" if self.brought is not None:
                return results(self.brought, self.settings)
            case "estimate":
                raise InputError("This study has no sample to estimate from.")
        raise InputError(f"There is no table “{which}”. Choose from {', '.join(TABLES)}.")

    def sharp_map(self, executor: Executor | None = None) -> pd.DataFrame:
        """Returns the table "space", with its cells interpolated where the surface is smooth."""
        population, surface = self.population, self.surface
        (x, y), across = surface.axes(population), surface.scales(population)[0]
        methods = self.surface_design, self.estimators, self.settings
        space = Space(population, *methods, x, surface.rho, executor)
        require_rows(len(x) * len(y) * len(self.estimators), self.settings)
        return compact(
            refined(space, y, across.place(x), float(across.place(centroid(population)[0])))
        )

    def at_every_correlation(self, executor: Executor | None = None) -> pd.DataFrame:
        return self._mapped(correlations(self.population), executor)

    def _mapped(self, rho: Any, executor: Executor | None) -> pd.DataFrame:
        (x, y), options = self.surface.axes(self.population), vars(self.settings)
        return population_space(
            self.population,
            self.surface_design,
            self.estimators,
            x,
            y,
            rho=rho,
            executor=executor,
            **options,
        )

    def _swept(self, executor: Executor | None) -> pd.DataFrame:
        generator, origin = self.generator, self.source.origin
        return sweep(
            generator or self.population,
            self.designs,
            self.estimators,
            self.sweep_values,
            population_seed=origin.seed if isinstance(origin, Generated) else 1,
            populations=self.sweep.populations if generator else 1,
            executor=executor,
            **vars(self.settings.replace(replicates=self.sweep.replicates)),
        )


def _steps(described: Parameter, low: float, high: float, count: int) -> list[float]:
    values = np.linspace(low, high, count)
    return np.unique(values.round() if described.kind == "whole" else values.round(10)).tolist()


#: What the dashboard opens on: the usual interval falls short, beside two that cover 95%.
OPENING = Study(
    Source(Example("nc_counties", (("proxy", EXAMPLES["nc_counties"].proxy),))),
    estimators=(Hajek(),),
    settings=Settings(interval=("normal", "skew", "calibrated")),
)
#: For the map of nonresponse: a sample so large that the bias stands out from chance.
LARGER_SURVEY = Study(
    Source(Example("lucas_homes", (("x", "living_area"), ("cluster", None)))),
    (SRS(400),),
    (Hajek(),),
    Settings(target="mean"),
    Surface(kind="nonresponse"),
)
