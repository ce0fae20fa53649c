"""What a plan rests on, in words: its size variable, its safety margin and its backtest."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survar_core.common.errors import when

from ..findings.diagnose import allowance
from ..reading.nouns import named_units, nouns_of
from . import phrases
from .advice import Advice
from .backtest import Backtest, births_that_dominate
from .brief import Brief
from .carrying import FAIR_SHARE
from .outlook import is_census, uses_size
from .search import TIE
from .specification import Specification

SIZE, BACKTEST, SAFETY = "Size variable", "Backtest", "Safety margin"


def explained(advice: Advice, brief: Brief, spec: Specification) -> Advice:
    """Returns the advice with its grounds and its doubts, which also join its notes."""
    grounds = {}
    if advice.table["trusted"][0] and not is_census(spec, advice.winner):
        grounds = {
            SIZE: " ".join(_on_the_size(advice, brief, spec)),
            BACKTEST: _on_the_backtest(advice.backtest, spec),
            SAFETY: " ".join(_on_the_safety(advice, brief, spec)),
        }
    grounds = {heading: text for heading, text in grounds.items() if text}
    doubts = [*brief.history.doubts(), *brief.remarks()]
    if grounds and (births := births_that_dominate(brief.history) if brief.latest else 0):
        doubts.append(
            f"Most of the last step's error comes from {nouns_of(spec.population).row.counted(births)} that rose from zero. "
            "Such rises are hard to foresee, so this plan is less sure than most. If you can, find out which zeros have started up before you draw."
        )
    notes = [*doubts, *grounds.values(), *advice.notes]
    return replace(advice, grounds=grounds, doubts=doubts, notes=notes)


def _on_the_size(advice: Advice, brief: Brief, spec: Specification) -> list[str]:
    size, rounds, count = advice.size, spec.rounds, len(brief.options)
    if spec.next_frame is None and count == 1:
        return []
    if size is None or not uses_size(advice.winner.candidate, spec):
        return when(
            count > 1 or size, "No size variable that Plan tried saves enough to be worth using."
        )
    before, (row, unit) = brief.history.step_of(size)[0], nouns_of(spec.population)
    which = ", the latest round," * (size == rounds[-1])
    chose = f"Of {count} variables, Plan chose" if count > 1 else "Plan uses"
    found = [f"{chose} “{size}”{which} as the size."]
    if before != size:
        found.append(
            f"The design was tested one round back, with “{before}” as the size and “{rounds[-1]}” as y."
        )
    found += _on_the_runner_up(advice, brief, spec)
    if zeros := spec.protects_zeros * np.sum(spec.drawn_from.units.x == 0):
        how = (
            "The constant added to the sizes"
            if getattr(advice.design.first_stage, "shift", 0)
            else "The design"
        )
        found.append(
            f"{how} gives {'each of ' * int(zeros > 1)}the {unit.counted(zeros)} of size zero at least {FAIR_SHARE:.0%} of the average chance of selection, since a zero may not stay zero."
        )
    if size not in rounds and (blanks := np.isnan(brief.history.values(size)).sum()):
        found.append(f"“{size}” is blank for {row.counted(blanks)}, whose sizes are imputed.")
    return found


def _on_the_runner_up(advice: Advice, brief: Brief, spec: Specification) -> list[str]:
    if advice.sizes is None or len(advice.sizes) < 2:
        return []
    first, second = advice.sizes.itertuples()
    own = named_units(brief.history.population).name("x")
    name = f"the {own}" if pd.isna(second.size) else f"“{second.size}”"
    start, units = f"The runner-up, {name},", phrases.units_of(second.n, spec.population)
    if spec.n is not None:
        if not (second.trusted and first.error_ratio):
            return [f"{start} gave no interval that covers at this size."]
        times = second.error_ratio / first.error_ratio
        return [
            f"With the runner-up, {name}, the error would be {phrases.compared(times, 'large')}."
        ]
    need = f"cost {'about' if second.trusted else 'more than'} {phrases.figure(second.cost)}"
    if spec.costs is None:
        need = f"need {'about' if second.trusted else 'more than'} {units}"
    is_a_tie = second.trusted and second.cost < TIE * first.cost
    return [f"{start} would {need}{', which counts as a tie' * is_a_tie}."]


def _on_the_backtest(tested: Backtest | None, spec: Specification) -> str:
    if tested is None:
        return (
            "There is no backtest, since the earlier rounds give no sample plan for y to test."
            * (len(spec.rounds) > 2)
        )
    first, second, third = tested.rounds
    planned, delivered = (
        phrases.precision(tested.kind, it, spec.is_proportion)
        for it in (tested.planned, tested.delivered)
    )
    verdict = ""
    if np.isfinite(tested.wanted):
        verdict = f", which {'meets' if tested.delivered <= tested.wanted else 'misses'} the target for precision"
    is_short = tested.coverage < spec.settings.level - 1.5 * allowance(spec.settings.level)
    worst = " in the worst domain" * (spec.settings.domain is not None)
    return (
        f"Planned from “{first}” and “{second}”, the same rule would have drawn {phrases.units_of(tested.n, spec.population)} for {planned}{worst}. "
        f"On “{third}” that sample would have delivered {delivered}{verdict}, with {'only ' * is_short}{tested.coverage:.0%} coverage."
        + " Plan uses only these last three rounds."
        * (len(spec.rounds) > 3)
    )


def _on_the_safety(advice: Advice, brief: Brief, spec: Specification) -> list[str]:
    rounds = spec.rounds
    if not rounds:  # the advice itself says that y is assumed
        return []
    if not rounds[1:]:
        found = f"With one round, Plan {'adds no safety margin, and ' * (spec.n is None)}assumes that the next survey's values will be like “{rounds[0]}”."
        if uses_size(advice.winner.candidate, spec):
            found += " A size predicts less well as it ages, which is why the range leans upwards."
        return [
            found,
            "With an earlier round, Plan could use the latest values as the size, and allow for change.",
        ]
    gap = f"Plan assumes that y will change about as much as it did from “{rounds[-2]}” to “{rounds[-1]}”. After a longer gap, expect less precision."
    if spec.n is not None:
        return [gap]
    aim = advice.variables[advice.variables["binds"]].iloc[0]
    aimed = phrases.precision(aim["kind"], aim["wanted"] / spec.safety, spec.is_proportion)
    divides = f"Plan divides the target by {spec.safety:g}{f', and so aims for {aimed}' * advice.qualifies}."
    return [divides, *_on_its_source(advice.backtest, brief, spec), gap]


def _on_its_source(tested: Backtest | None, brief: Brief, spec: Specification) -> list[str]:
    usual = "the usual margin for a frame of this size"
    if births_that_dominate(brief.history):
        usual = "the usual margin for so few rises from zero"
    if spec.growth >= 1.005:
        usual += f", with the last step's growth of {spec.growth - 1:.0%},"
    if tested is None:
        return [
            f"That is {usual.removesuffix(',')}.",
            *when(not spec.rounds[2:], "A third round would allow a backtest."),
        ]
    change = (
        f"In the backtest the error changed by a factor of {tested.change:.2f} between the steps"
    )
    if spec.safety > tested.change + 0.005:
        return [f"{change}, so {usual} is enough."]
    if spec.safety < tested.change - 0.005:
        return [
            f"{change}. That is more than the largest margin allows for, and another such change may well make this plan miss."
        ]
    return [f"{change}, and the margin allows for as much again."]
