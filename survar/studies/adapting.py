"""A study moved to another population: what cannot apply there is dropped or replaced, and named."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from survar_core.common.errors import InputError, some
from survar_core.common.parameters import Method
from survar_core.designs import SRS, Design, Substitution, Systematic, SystematicPPS, TwoStage
from survar_core.designs.pps import PPS
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.layout import Layout
from survar_core.engine.response import Response
from survar_core.engine.review import Verdict
from survar_core.engine.targets import is_yes_or_no
from survar_core.populations.population import finite_numbers
from survar_core.variance import CollapsedStrata, Estimator, IgnoringClusters
from survar_core.verbs.settings import INTERVALS, POINTS, Settings

from ..findings.adjustments import UNADJUSTED, is_made_from_y, rate_of, suggested_for
from ..findings.diagnose import suited_to
from ..findings.spread import is_spread
from ..reading.examples import EXAMPLES
from ..reading.sources import Example, Source
from ..reading.stand_ins import DOMAIN
from .goal import Precision
from .responding import with_substitutes, without_substitutes
from .study import Axis, Study

M = TypeVar("M", bound=Method)
#: Parameters that are in the units of a variable, and so mean nothing for another.
_IN_UNITS_OF = {"shift": "x", "boundaries": "x", "bandwidth": "x", "sigma2": "y"}
_USUAL_SIZE = 16


def adapted(study: Study, source: Source) -> tuple[Study, list[str]]:
    """Returns the study on this source, and a sentence for each setting that had to change."""
    if source == study.source.replace(row_noun=source.row_noun, cluster_noun=source.cluster_noun):
        return study.replace(source=source), []
    move = _Move(study, source)
    designs = move.designs()
    designs = designs if designs == study.designs else tuple(dict.fromkeys(designs))
    settings = move.weighting(move.target(study.settings), designs)
    layouts = [design.first.layout(move.population).under(settings.response) for design in designs]
    settings = move.analysis(settings, layouts)
    moved = study.replace(
        source=source,
        designs=designs,
        estimators=move.estimators(designs, layouts),
        settings=settings,
        precision=move.goal(study.precision, settings.target),
    )
    axes = tuple(axis for axis in study.sweep.axes if move.keeps_axis(axis, moved))
    return moved.replace(sweep=study.sweep.replace(axes=axes)), list(dict.fromkeys(move.notes))


def _works(attempt: Callable[..., object], *arguments: Any) -> bool:
    try:
        attempt(*arguments)
    except InputError:
        return False
    return True


def _usual_point(response: Response | None) -> str:
    return "horvitz_thompson" if response is None else UNADJUSTED


def _defaults(method: Method) -> dict[str, Any]:
    """Returns the default of each option that has been changed."""
    changed = method.changed("n", "joint", "number")
    return {it.name: it.default for it in fields(method) if it.name in changed}


class _Move:
    def __init__(self, study: Study, source: Source) -> None:
        self.study, self.source, self.notes = study, source, list[str]()
        self.population, self.nouns = source.population, source.nouns
        if (x := self.population.x) is not None and x.min() <= 0:
            # Population offers to correct such sizes, so they are no reason to give up PPS.
            self.population = self.population.with_x(np.where(x > 0, x, np.abs(x).mean() or 1))

    def is_another(self, *roles: str) -> bool:
        """Returns whether any of these roles has gone to another variable."""
        old, new = self.study.source, self.source
        if old.origin.data_set != new.origin.data_set or bool(old.guess) != bool(new.guess):
            return True
        if "x" in roles and old.size != new.size:
            return True
        return any(old.original.names.get(it) != new.original.names.get(it) for it in roles)

    def has_numbers(self, column: str) -> bool:
        return _works(lambda: finite_numbers(self.population.column(column), column))

    def designs(self) -> tuple[Design, ...]:
        own = without_substitutes(self.study.designs)
        moved = tuple(map(self.design, own))
        if own == self.study.designs:
            return moved
        if self.population.cluster is None:
            return with_substitutes(moved)
        self.notes.append(
            f"The comparison with substitution was dropped, because it cannot replace {self.nouns.row.many} within {self.nouns.unit.many}."
        )
        return moved

    def design(self, design: Design) -> Design:
        first = self.first_stage(design.first_stage.first)
        if isinstance(rule := design.first_stage, Substitution):
            first = self.with_refusals(rule.replace(design=first))
        if isinstance(design, TwoStage) and self.population.cluster is None:
            self.notes.append("Two-stage sampling became one-stage, because there are no clusters.")
            return first
        return design.with_first_stage(first)

    def can_draw(self, design: Design, changes: dict[str, Any]) -> bool:
        return _works(lambda: design.replace(**changes).layout(self.population))

    def first_stage(self, design: Design) -> Design:
        """Returns the design with as few of its options changed as will do, or else a simple one."""
        design = self.without_stale_options(design)
        options = _defaults(design) | ({"n": self.size_for(design)} if design.size else {})
        for count in range(len(options) + 1):
            for names in combinations(options, count):
                if self.can_draw(design, changes := {name: options[name] for name in names}):
                    return self.with_options(design, changes)
        n = self.size_for(SRS(design.size or _USUAL_SIZE))
        simple: Design = SRS(n)
        if isinstance(design, SystematicPPS):
            simple = Systematic(n, sort_by=design.sort_by)
            simple = simple if self.can_draw(simple, {}) else simple.replace(sort_by=None)
        lacking = "size variable x" if isinstance(design, PPS) else "strata that it can use"
        if is_spread(design) and self.population.points is None:
            lacking = "coordinates"
        elif getattr(design, "pps", False):
            lacking = "size variable x"
        self.notes.append(
            f"The design {design.label} became {simple.label}, because the population has no {lacking}."
        )
        return simple

    def size_for(self, design: Any) -> int:
        """Returns half of a population that is smaller than n, and at least two for each stratum."""
        units = self.population.units
        n = design.size if design.size <= len(units) else max(len(units) // 2, 2)
        if hasattr(design, "allocation") and units.stratum is not None:
            n = max(n, 2 * (int(units.stratum_of_row.max()) + 1))
        return min(n, len(units))

    def without_stale_options(self, method: M) -> M:
        """Returns the method without options that name a lost column or are in another's units."""

        def is_stale(name: str) -> bool:
            value, kind = getattr(method, name), method.parameters()[name].kind
            if kind in ("column", "columns"):
                columns = [value] if kind == "column" else value
                return not all(_works(self.population.units.column, it) for it in columns)
            is_amount = name in _IN_UNITS_OF and not isinstance(value, str)
            return is_amount and self.is_another(_IN_UNITS_OF[name])

        return self.with_options(
            method, {name: it for name, it in _defaults(method).items() if is_stale(name)}
        )

    def with_options(self, method: M, changes: dict[str, Any]) -> M:
        for name, value in changes.items():
            described, was = method.parameters()[name], getattr(method, name)
            if name == "n":
                what = f"n = {was:,}" if isinstance(was, int) else "the sizes given for its strata"
                N = self.nouns.unit.counted(len(self.population.units))
                self.notes.append(f"{method.name}: {what} became n = {value:,}, to fit the {N}.")
                continue
            shown = some(was) if isinstance(was, tuple) else described.options.get(was, was)
            now = f"became “{described.options[value]}”" if described.options else "was cleared"
            self.notes.append(
                f"{method.name}: the option “{described.label}” ({shown}) {now}, because it does not fit this population."
            )
        return method.replace(**changes)

    def with_refusals(self, rule: Substitution) -> Design:
        is_unknown = not _works(self.population.units.positions, rule.refusers)
        if rule.refusers and (is_unknown or self.is_another("ids", "cluster")):
            self.notes.append(
                f"The refusers ({some(rule.refusers)}) were dropped, because they are not among these {self.nouns.unit.many}."
            )
            if not (rule := rule.replace(refusers=())).refusal_rate:
                return rule.design
        if self.can_draw(rule, {}):
            return rule
        self.notes.append("The refusals were dropped, because too few substitutes would be left.")
        return rule.design

    def target(self, settings: Settings) -> Settings:
        y, name = self.population.y, self.population.name("y")
        if self.has_new_guess:
            kind = self.source.guess.target if self.source.guess else "total"
            if (suited := settings.for_target(kind)) != settings:
                intervals = ", ".join(it.name for it in suited.intervals)
                self.notes.append(
                    f"To suit the new y, the {kind} is now estimated, with these intervals: {intervals}."
                )
            settings = suited
        origin = self.source.origin
        is_a_level = isinstance(origin, Example) and name in EXAMPLES[origin.name].outcomes
        if settings.target == "total" and is_a_level and self.is_another():
            self.notes.append(
                f"The total became the mean, because a total of “{name}” has no meaning."
            )
            settings = settings.replace(target="mean")
        if settings.target == "proportion" and y is not None and not is_yes_or_no(y):
            self.notes.append(f"The proportion became the mean, because “{name}” is not 0 or 1.")
            settings = settings.replace(target="mean")
        if settings.denominator is not None and not self.has_numbers(settings.denominator):
            self.notes.append(
                f"The ratio to “{settings.denominator}” became the total, because there is no such column of numbers."
            )
            settings = settings.replace(target="total", denominator=None)
        if settings.domain is not None and settings.domain not in self.population.groupings:
            self.notes.append(
                f"The domains of “{settings.domain}” became the whole population, because there is no such column of groups."
            )
            settings = settings.replace(domain=None)
        return settings

    def response(self, response: Response) -> Response:
        old, population = self.study.population, self.population
        if response.propensity and not _works(rate_of, response, population):
            rate = (
                max(round(rate_of(response, old), 2), 0.01)
                if _works(rate_of, response, old)
                else 0.6
            )
            self.notes.append(
                f"The response propensities in “{response.propensity}” became a response rate of {rate:.0%} for every {self.nouns.row.one}, because there is no such column of probabilities."
            )
            return Response(rate)
        if response.on_x and population.x is None:
            self.notes.append(
                f"Response no longer depends on “{old.name('x')}”, because there is no size variable."
            )
            response = response.replace(on_x=0)
        self.notes += [
            f"Response now depends on “{population.name(role)}”, as it did on “{old.name(role)}”."
            for role, strength in (("x", response.on_x), ("y", response.on_y))
            if strength and population.name(role) != old.name(role)
        ]
        return response

    def weighting(self, settings: Settings, designs: tuple[Design, ...]) -> Settings:
        """Returns the settings with the response model, and the adjustments, on the new columns."""
        response = settings.response and self.response(settings.response)
        own = [it for it in settings.point if isinstance(it, Adjustment) and it.columns]
        lost = [it for it in own if not all(map(self.can_weight_by, it.columns))]
        self.notes += [
            f"The adjustment “{it.label}” was dropped, because this frame lacks one of its columns, or that column now gives y away."
            for it in lost
        ]
        points = [it for it in settings.point if it not in lost]
        if lost and response:
            suggested = suggested_for(self.population, designs, response, settings.is_one_total)
            if added := [it for it in suggested if not isinstance(it, str) and it not in points]:
                labels = " and ".join(f"“{it.label}”" for it in added)
                self.notes.append(f"For this frame, SurVar added {labels}.")
            points += added
        return settings.replace(response=response, point=points or [_usual_point(response)])

    def can_weight_by(self, column: str) -> bool:
        population = self.population
        return self.has_column(column) and not (
            self.is_another("y") and is_made_from_y(population, column)
        )

    @property
    def has_new_guess(self) -> bool:
        """A new kind of guess brings the target, and the terms of the plan, that go with it."""
        old, new = (it.guess and it.guess.target for it in (self.study.source, self.source))
        return old != new

    def applying(
        self, what: str, methods: Sequence[M], cases: list[tuple[Any, ...]], usual: Sequence[M]
    ) -> list[M]:
        """Returns the methods that apply in at least one of the cases, or `usual` if none does."""
        reasons = [self.reason_against(method, cases) for method in methods]
        kept = [method for method, reason in zip(methods, reasons, strict=True) if not reason]
        fate = "was dropped" if kept else f"became {' and '.join(f'“{it.name}”' for it in usual)}"
        for method, reason in zip(methods, reasons, strict=True):
            self.notes += [f"The {what} “{method.name}” {fate}. {reason}"] if reason else []
        return kept if kept or not methods else list(usual)

    def reason_against(self, method: Any, cases: list[tuple[Any, ...]]) -> str:
        if isinstance(method, IgnoringClusters) and self.population.cluster is None:
            return "There are no clusters to ignore."
        if getattr(method, "joint", None) in ("simulated", "exact"):
            method = method.replace(joint="hartley_rao")  # applies alike, and is quick to ask
        reason = ""
        for case in cases:
            if (verdict := Verdict.on(method, *case)).applies:
                return ""
            reason = verdict.notes[0]
        return reason

    def analysis(self, settings: Settings, layouts: list[Layout]) -> Settings:
        alone = [(layout,) for layout in layouts]
        points = self.applying(
            "point estimator", settings.points, alone, [POINTS[_usual_point(settings.response)]()]
        )
        given = [it.key if it.option in POINTS else it for it in points]
        if not _works(settings.targets, self.population):  # a ratio with no denominator yet
            return settings.replace(point=given)
        target = settings.targets(self.population)[0]
        cases = [(layout, point, target) for layout in layouts for point in points]
        intervals = self.applying("interval", settings.intervals, cases, [INTERVALS["t"]()])
        return settings.replace(point=given, interval=[it.key for it in intervals])

    def estimators(
        self, designs: tuple[Design, ...], layouts: list[Layout]
    ) -> tuple[Estimator, ...]:
        study, sound = self.study, suited_to(self.population, designs)[0]
        if (
            designs != study.designs
            and study.estimators != sound
            and study.estimators == suited_to(study.population, study.designs)[0]
        ):
            old, new = (" and ".join(f"“{e.name}”" for e in it) for it in (study.estimators, sound))
            which = "estimators" if study.estimators[1:] else "estimator"
            self.notes.append(f"The variance {which} {old} became {new}, to follow the designs.")
            return sound
        own = [self.without_stale_groups(self.without_stale_options(e)) for e in study.estimators]
        return tuple(self.applying("variance estimator", own, [(it,) for it in layouts], sound))

    def without_stale_groups(self, estimator: Estimator) -> Estimator:
        if (
            isinstance(estimator, CollapsedStrata)
            and estimator.groups
            and self.is_another("stratum")
        ):
            self.notes.append("The strata to merge were cleared, because the strata have changed.")
            return estimator.replace(groups=None)
        return estimator

    def goal(self, goal: Precision, target: str) -> Precision:
        is_proportion = target == "proportion"
        is_in_other_units = target != self.study.settings.target or (
            self.is_another("y") and not is_proportion
        )
        if self.has_new_guess or (goal.kind == "margin" and is_in_other_units):
            kind, value = ("margin", 5.0) if is_proportion else ("cv", 10.0)
            if (kind, value) != (goal.kind, goal.value):
                aim = "a margin of error of 5 percentage points" if is_proportion else "a CV of 10%"
                lost = ", for y alone" if goal.others else ""
                self.notes.append(f"Plan now aims for {aim}{lost}, because y is in other units.")
                goal = goal.replace(kind=kind, value=value, others=())
        if goal.cost is not None and not _works(self.population.costs, goal.cost):
            self.notes.append(
                f"Plan's cost column “{goal.cost}” was dropped, so every {self.nouns.row.one} costs the same."
            )
            goal = goal.replace(cost=None)
        if lost_columns := [it for it, _ in goal.others if not self.can_estimate(it, target)]:
            self.notes.append(f"Plan's other study variables ({some(lost_columns)}) were dropped.")
            goal = goal.replace(others=[it for it in goal.others if it[0] not in lost_columns])
        if self.is_another("y") or not all(map(self.has_column, goal.sizes or ())):
            if goal.sizes:
                self.notes.append(
                    f"Plan's size variables ({some(goal.sizes)}) became those that suit this y."
                )
            goal = goal.replace(sizes=None)
        return self.domains_of(goal)

    def has_column(self, column: str) -> bool:
        return _works(self.population.column, column)

    def can_estimate(self, column: str, target: str) -> bool:
        return self.has_numbers(column) and (
            target != "proportion" or is_yes_or_no(self.population.column(column))
        )

    def domains_of(self, goal: Precision) -> Precision:
        old, new = (it.guess and it.guess.domain_share for it in (self.study.source, self.source))
        if new and not old:
            self.notes.append("Plan now meets its precision in the smallest domain too.")
            return goal.replace(domain=DOMAIN, domains=())
        if goal.domain is None:
            return goal
        if goal.domain not in self.population.groupings:
            self.notes.append(
                f"Plan's domains of “{goal.domain}” became the whole population, because there is no such column of groups."
            )
            return goal.replace(domain=None, domains=())
        labels = {str(it.domain) for it in Settings(domain=goal.domain).targets(self.population)}
        if set(goal.domains) <= labels:
            return goal
        self.notes.append(
            f"Plan's chosen domains ({some(goal.domains)}) became every domain of “{goal.domain}”."
        )
        return goal.replace(domains=())

    def keeps_axis(self, axis: Axis, moved: Study) -> bool:
        old, new = self.study.sweepable, moved.sweepable
        is_stale = axis.name in _IN_UNITS_OF and self.is_another(_IN_UNITS_OF[axis.name])
        is_too_large = axis.name == "n" and max(axis.low, axis.high) > len(self.population.units)
        if axis.name not in old or (axis.name in new and not is_stale and not is_too_large):
            return True
        self.notes.append(
            f"The sweep of “{old[axis.name].label}” from {axis.low:g} to {axis.high:g} was dropped, because it does not fit this population."
        )
        return False
