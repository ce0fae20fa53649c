"""A design, an analysis and a precision, as the advice words them."""

import numpy as np

from survar_core.common.arrays import Floats
from survar_core.common.errors import when
from survar_core.designs import (
    GRTS,
    SRS,
    Cube,
    Design,
    RandomSystematicPPS,
    Stratified,
    Systematic,
    SystematicPPS,
    TwoStage,
)
from survar_core.designs.spatial.base import Balanced
from survar_core.engine.adjustment import Adjustment
from survar_core.intervals import Interval
from survar_core.populations.population import Population
from survar_core.verbs.settings import POINTS
from survar_core.weighting import Hajek, Ratio, Regression, ResponseClasses
from survar_core.weighting.chain import steps_of
from survar_core.weighting.columns import has_more_values

from ..reading.nouns import named_units, nouns_of
from .specification import Specification

_WAYS = {
    SRS: "by simple random sampling",
    RandomSystematicPPS: "with probability proportional to {x} (PPS)",
    Systematic: "systematically down the list{order}",
    SystematicPPS: "systematically, in proportion to {x}, down the list{order}",
}


def figure(value: float) -> str:
    """To three digits, in full."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e15 else f"{rounded:g}"


def share(value: float) -> str:
    return f"{100 * value:.1f}%" if value >= 0.01 else f"{100 * value:.2g}%"


def precision(kind: str, value: float, is_proportion: bool = False) -> str:
    if kind == "cv":
        return f"a CV of {share(value)}"
    if kind == "margin" and is_proportion:
        return f"a margin of error of ± {share(value).removesuffix('%')} percentage points"
    return f"a margin of error of ± {figure(value) if kind == 'margin' else share(value)}"


def precision_range(kind: str, ends: Floats, is_proportion: bool = False) -> str:
    """Returns such words as "a CV of 4 to 6.5%"."""
    is_absolute = kind == "margin" and not is_proportion
    unit = "" if is_absolute else " percentage points" if kind == "margin" else "%"
    words = span(*(1 if is_absolute else 100) * ends) + unit
    return f"a CV of {words}" if kind == "cv" else f"a margin of error of ± {words}"


def span(low: float, high: float) -> str:
    """Returns two ends in round numbers, on a scale with three to fifteen steps between them."""
    if not high - low > 0.02 * high:
        return figure(float(f"{high:.2g}"))
    most = min((high - low) / 3, low or high)
    step = 10 ** np.floor(np.log10(most))
    step *= 5 if 5 * step <= most else 1
    return " to ".join(figure(step * round(end / step)) for end in (low, high))


def compared(times: float, adjective: str) -> str:
    if abs(times - 1) < 0.05:
        return f"about as {adjective}"
    return f"{times:.1f} times as {adjective}"


def nominal(level: float) -> str:
    return f"nominal {100 * level:g}% coverage"


def how_to_draw(design: Design, population: Population) -> str:
    units = named_units(population)
    x = units.name("x")
    if isinstance(design, TwoStage):
        how = "systematically" if design.within == "systematic" else "at random"
        rows = nouns_of(population).row.counted(design.take)
        return f"{how_to_draw(design.design, population)}, then {rows} {how} in each"
    if (
        isinstance(design, Stratified)
        and design.within == RandomSystematicPPS.key
        and not design.cut
    ):
        return (
            f"by PPS on {x} within {len(design.strata(units)):,} strata of {units.name('stratum')}"
        )
    inner = design.inner if isinstance(design, Stratified) else None
    if isinstance(design, Stratified) and isinstance(inner, SRS | Balanced):
        count = len(design.strata(units)) - bool(design.take_all)
        source = f"of {units.name('stratum')}"
        if design.cut or design.boundaries:
            source = "cut from the list" if units.x is None else f"cut from {x}"
        way = _how_to_balance(inner, units) if isinstance(inner, Balanced) else "at random"
        way += f"{',' * (',' in way)} within {count:,} strata {source}" * (count > 1)
        top = f"the {design.take_all:,} largest" if design.take_all > 1 else "the largest"
        return f"({top} by {x} with certainty, and the rest {way})" if design.take_all else way
    if isinstance(design, Balanced):
        return _how_to_balance(design, units)
    if type(design) not in _WAYS:
        return f"by the design “{design.labelled(*design.details()[bool(design.size) :])}”"
    if shift := getattr(design, "shift", 0):
        x = f"{x} {'+' if shift > 0 else '−'} {abs(shift):,.15g}"
    sort_by = getattr(design, "sort_by", None)
    order = f" sorted by {units.name(sort_by) if sort_by == 'x' else sort_by}" if sort_by else ""
    least = getattr(design, "min_pi", 0)
    floor = when(least, f"with no inclusion probability below {share(least)}")
    return " ".join([_WAYS[type(design)].format(x=x, order=order), *floor])


def _how_to_balance(design: Balanced, units: Population) -> str:
    x = units.name("x")
    way = "spread over the map by " + (
        "GRTS" if isinstance(design, GRTS) else "the local pivotal method"
    )
    if isinstance(design, Cube):
        usual = when(units.x is not None and not design.pps, x)
        usual += when(units.points is not None, "the coordinates")
        way = f"by the cube method, balanced on {' and '.join(design.balance or usual or [x])}"
    return way + f", with probability proportional to {x}" * design.is_by_size


def how_to_estimate(point: Adjustment, interval: Interval, spec: Specification) -> str:
    """Returns a sentence on the point estimator and the interval."""
    named = {"t": "Student's t", "wilson": "Wilson's", "korn_graubard": "Korn and Graubard's"}
    limits = f"{named.get(interval.key, f'the {interval.name.lower()}')} interval"
    if spec.response is not None or point.option not in POINTS:
        purpose = (
            "Adjust the weights"
            if spec.response is None
            else "Afterwards, make up for the nonresponse"
        )
        return f"{purpose} by {how_to_adjust(point, spec.drawn_from)}, and use {limits}."
    what, target = point.name if point.key == "hajek" else point.name.lower(), spec.aims[0].target
    what = f"{'Horvitz-Thompson (expansion)' if point.keeps_weights else what} estimator"
    if point.keeps_weights and target.r is not None:
        what = f"weighted {target.kind}"
    if isinstance(point, Ratio | Regression):
        what += f" on {named_units(spec.drawn_from).name('x')},"
    return f"Use the {what} with {limits}."


def how_to_adjust(point: Adjustment, population: Population) -> str:
    """Returns such words as "weighting in 5 response classes of area, then raking on wall"."""
    x = named_units(population).name("x")

    def step(it: Adjustment) -> str:
        names, cut = list(it.columns), getattr(it, "cut", None)
        if cut and not any(has_more_values(population.column(name), cut) for name in names):
            names = list(dict.fromkeys([*names, x]))
        on = " and ".join(names) or x
        if it.keeps_weights or it == Hajek():
            return "raising all the respondents' weights by one factor (Hájek's estimator)"
        if it == ResponseClasses():
            return "weighting with each stratum as a response class"
        if isinstance(it, ResponseClasses):
            if cut and names[1:]:
                return f"weighting in response classes of {on}, with numbers cut into {cut} groups"
            return f"weighting in {f'{cut} ' if cut else ''}response classes of {on}"
        return (
            f"a {it.name.lower()} adjustment on {on}"
            if isinstance(it, Ratio | Regression)
            else f"{it.name.lower()} on {on}"
        )

    return ", then ".join(map(step, steps_of(point)))


def response_rate(spec: Specification) -> str:
    return f"{100 * spec.response_groups[0][2].mean():.3g}%"


def who_answers(spec: Specification) -> str:
    """Returns the sentences that state the simulated nonresponse as an assumption."""
    population, response = spec.population, spec.response
    assert response is not None
    row, on_x = nouns_of(population).row, response.on_x * (population.x is not None)
    start = f"Plan simulated a response rate of {response_rate(spec)}"
    doubt = "Any other difference between respondents and nonrespondents adds a bias that no sample size removes."
    if spec.is_missing_by_chance:
        return f"{start}, and assumed that every {row.one} is equally likely to answer (missing completely at random). If the nonrespondents differ from the respondents, the estimate can have a bias that no sample size removes."
    if response.propensity is not None:
        return f"{start}, with the response propensities in “{response.propensity}”. {doubt}"
    y = "the study variable" if spec.aims[1:] or population.y_is_stand_in else population.name("y")
    odds = [
        f"by {np.exp(slope):.2g} for each standard deviation of {name}"
        for slope, name in ((on_x, population.name("x")), (response.on_y, f"{y} itself"))
        if slope
    ]
    case = "not missing at random" if response.on_y else "missing at random"
    return f"{start}, and assumed that the odds of answering are multiplied {', and '.join(odds)}, on a normal scale ({case}). {doubt}"


def units_of(n: int, population: Population) -> str:
    return nouns_of(population).unit.counted(n)
