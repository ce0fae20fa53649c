"""A design, an analysis and a precision, as the advice words them."""

import numpy as np

from survar_core.common.errors import counted, when
from survar_core.designs import (
    SRS,
    Design,
    RandomSystematicPPS,
    Stratified,
    Systematic,
    SystematicPPS,
    TwoStage,
)
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.targets import Target
from survar_core.intervals import Interval
from survar_core.populations.population import Population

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
        return f"a margin of ± {share(value).removesuffix('%')} points"
    return f"a margin of ± {figure(value) if kind == 'margin' else share(value)}"


def unit_noun(population: Population) -> str:
    return "unit" if population.cluster is None else "cluster"


def how_to_draw(design: Design, population: Population) -> str:
    units = population.units
    x = units.name("x")
    if isinstance(design, TwoStage):
        how = "systematically" if design.within == "systematic" else "at random"
        return f"{how_to_draw(design.design, population)}, take {counted(design.take, 'row')} {how} in each,"
    if (
        isinstance(design, Stratified)
        and design.within == RandomSystematicPPS.key
        and not design.cut
    ):
        return (
            f"by PPS on {x} within {len(design.strata(units)):,} strata of {units.name('stratum')}"
        )
    if isinstance(design, Stratified) and design.within == "srs":
        count = len(design.strata(units)) - bool(design.take_all)
        source = f"of {units.name('stratum')}"
        if design.cut or design.boundaries:
            source = "cut from the list" if units.x is None else f"cut from {x}"
        way = "at random" if count == 1 else f"at random within {count:,} strata {source}"
        top = f"the {design.take_all:,} largest" if design.take_all > 1 else "the largest"
        return f"({top} by {x}, and the rest {way})" if design.take_all else way
    if type(design) not in _WAYS:
        return f"by the design “{design.labelled(*design.details()[bool(design.size) :])}”"
    if shift := getattr(design, "shift", 0):
        x = f"{x} {'+' if shift > 0 else '−'} {abs(shift):,.15g}"
    sort_by = getattr(design, "sort_by", None)
    order = f" sorted by {units.name(sort_by) if sort_by == 'x' else sort_by}" if sort_by else ""
    least = getattr(design, "min_pi", 0)
    floor = when(least, f"with no chance below {share(least)}")
    return " ".join([_WAYS[type(design)].format(x=x, order=order), *floor])


def how_to_estimate(point: Adjustment, interval: Interval, target: Target) -> str:
    name = point.name if point.key == "hajek" else point.name.lower()
    what = (
        f"weighted {target.kind}"
        if point.keeps_weights and target.r is not None
        else f"{name} estimate"
    )
    named = {"t": "Student's", "wilson": "Wilson's", "korn_graubard": "Korn and Graubard's"}
    return f"the {what} with {named.get(interval.key, f'the {interval.name.lower()}')} interval"


def saving(cost: float, simple_cost: float, simple_n: int, has_costs: bool) -> str:
    """Against simple random sampling with the expansion estimate, at the same precision."""
    saved = 1 - cost / simple_cost
    if not np.isfinite(saved) or saved < 0.02:
        return f"simple random sampling would need {simple_n:,} for that precision alone"
    less = f"{min(saved, 0.99):.0%} {'cheaper' if has_costs else 'smaller'}"
    return f"the sample is {'over ' if saved > 0.995 else ''}{less} than the {simple_n:,} that simple random sampling would need"


def units_of(n: int, population: Population) -> str:
    return counted(n, unit_noun(population))
