"""The lists that go to the field: of the units to observe, and of their clusters."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survar_core.common.arrays import Indices
from survar_core.common.errors import InputError
from survar_core.common.randomness import Purpose, stream
from survar_core.engine.layout import Layout
from survar_core.populations.population import Population

from ..reading.nouns import Nouns
from .kept_sample import KeptSample
from .outcomes import OUTCOME
from .waypoints import Waypoints, coordinates_of, degrees_of


class Headings(NamedTuple):
    """A field list's own columns. Their order here is not their order in the list."""

    answer: str = "answer"
    weight: str = "sampling weight"
    pi: str = "inclusion probability"
    pi_error: str = "Monte Carlo error of the probability"
    stratum: str = "sampling stratum"
    psu: str = "primary sampling unit"
    first_stage_pi: str = "first-stage probability"
    second_stage_pi: str = "second-stage probability"
    seed: str = "seed of the draw"
    times: str = "times drawn"
    substitute: str = "substitute"
    spare: str = "spare site number"
    start: str = "random start"
    outcome: str = OUTCOME
    #: Only these two take the user's nouns, since a list read without its frame needs neither.
    place: str = "{row.one} number in the {unit.one}"
    listed: str = "{row.many} listed in the {unit.one}"

    def in_nouns(self, nouns: Nouns) -> "Headings":
        return Headings(*(it.format(row=nouns.row, unit=nouns.unit) for it in self))


HEADINGS = Headings()
#: Lists with the headings of earlier releases are still in the field.
RELEASED = Headings(
    answer="observed y",
    weight="weight",
    pi="π",
    pi_error="π standard error",
    stratum="design stratum",
    psu="sampling unit",
    first_stage_pi="cluster π",
    second_stage_pi="π within the cluster",
    seed="draw seed",
    place="row in the cluster",
    listed="rows listed",
)
#: The list's empty column, and the variable that a new sample starts with.
ANSWER = HEADINGS.answer


def headings_in(columns: Collection[str]) -> Headings | None:
    """Returns the headings as this file has them, or None if it is not a field list."""
    for known in (HEADINGS, RELEASED):
        if known.seed in columns:
            return Headings(*(f"{it} (2)" if f"{it} (2)" in columns else it for it in known))
    return None


def answers_in(columns: list[str], own: Headings) -> list[str]:
    """Returns a field list's columns from the answer onwards, without those of the design."""
    if own.answer not in columns or own.weight not in columns:
        return []
    design = columns[columns.index(own.weight) : columns.index(own.seed) + 1]
    return [it for it in columns[columns.index(own.answer) :] if it not in design]


def field_list(work: KeptSample) -> pd.DataFrame:
    """Returns a row for each unit to observe: what the interviewer needs, then the design."""
    return _with_spares(_field_list, work).reset_index(drop=True)


def cluster_list(work: KeptSample) -> pd.DataFrame:
    """Returns the first stage. The random start serves a cluster whose listing finds another count."""
    return _with_spares(_cluster_list, work).reset_index(drop=True)


def waypoints(work: KeptSample, table: pd.DataFrame) -> Waypoints | None:
    """Returns the places of a field list, if the frame has them in degrees."""
    if not (degrees := degrees_of(work.frame)):
        return None
    ids, own, (lon, lat) = work.frame.name("ids"), headings_in(table.columns) or HEADINGS, degrees
    spare = own.spare if work.spares else None
    return Waypoints(table.drop_duplicates(ids), ids, lon, lat, spare, own.stratum)


def _with_spares(make: Callable[[KeptSample], pd.DataFrame], work: KeptSample) -> pd.DataFrame:
    """Spare sites come last, in their order. One that is not used has no weight or probability.
    `make` gives a table whose index is each row's sampling unit."""
    table = make(work)
    if not work.spares:
        return table
    own, whole = headings_in(table.columns) or HEADINGS, make(work.with_all_spares())
    unused = whole[whole.index.isin(work.frame.units.positions(work.unused_spares))]
    unused = unused.drop(columns=[own.weight, own.pi, own.first_stage_pi], errors="ignore")
    table, place = pd.concat([table, unused]), np.full(len(work.frame.units), -1)
    place[work.frame.units.positions(work.asked)] = np.arange(len(work.asked))
    return table.iloc[np.argsort(place[table.index], kind="stable")]


def _field_list(work: KeptSample) -> pd.DataFrame:
    frame, layout, own = work.frame, work.layout(), HEADINGS.in_nouns(work.nouns)
    sampled, hit = work.sampled, np.zeros(1, dtype=int)
    if work.takes:
        counts = [len(places) for places in work.sampled_takes]
        unit, times = np.repeat(sampled, counts), np.ones(sum(counts), dtype=int)
        hit = np.repeat(pd.Series(sampled).groupby(sampled).cumcount().to_numpy(), counts)
        rows = unit if work.has_only_clusters else work.rows
    else:
        rows, times = np.unique(work.rows, return_counts=True)
        unit = frame.unit_of_row[rows]
    if (layout.pi[unit] == 0).any():
        raise InputError("A substitute was never selected in the simulated draws. Simulate more.")
    f = layout.take.fractions[unit]
    pi = layout.inclusion[unit] * f
    if layout.with_replacement:
        pi = 1 - (1 - layout.pi[unit] * f / layout.n) ** layout.n

    visit: dict[str, Any] = {}
    if work.has_only_clusters:
        visit[own.place] = np.concatenate(work.sampled_takes) + 1
        visit[own.listed] = layout.unit_sizes[unit].astype(int)
        visit[own.start] = np.repeat(_starts(work), counts)
    visit |= _substitutes(work, layout, unit) | {own.outcome: None, own.answer: None}

    design: dict[str, Any] = {own.weight: times / (layout.pi[unit] * f), own.pi: pi}
    if layout.with_replacement:
        design[own.times] = times
    if not layout.pi_is_exact:
        design[own.pi_error] = f * np.sqrt(layout.pi * (1 - layout.pi) / work.draws)[unit]
    design |= _first_stage(layout, unit)
    if own.first_stage_pi in design:
        design[own.second_stage_pi] = f
    if layout.has_clusters:
        again = np.where(hit, np.char.add(" #", np.add(hit, 1).astype(str)), "")
        design[own.psu] = layout.units.id_index[unit] + np.broadcast_to(again, unit.shape)

    where, size = _of_roles(frame, rows, "ids", "stratum", "cluster"), _of_roles(frame, rows, "x")
    where |= {name: it[rows] for name, it in frame.columns.items() if it.dtype == object}
    where |= {name: frame.column(name)[rows] for name in coordinates_of(frame)}
    ours, seed = (_apart(it, where | size) for it in (visit | design, {own.seed: work.seed}))
    return pd.DataFrame(where | ours | size | seed, unit)


def _cluster_list(work: KeptSample) -> pd.DataFrame:
    layout, unit, nouns = work.layout(), work.sampled, work.nouns
    units, own = layout.units, HEADINGS.in_nouns(nouns)
    where = _of_roles(units, unit, "ids", "stratum")
    if work.has_only_clusters:
        where |= {name: it[unit] for name, it in units.columns.items() if it.dtype == object}
    ours = {
        own.listed: layout.unit_sizes[unit].astype(int),
        f"{nouns.row.many} to visit": [len(places) for places in work.sampled_takes],
        "their numbers in the list": [
            ", ".join(str(k + 1) for k in places) for places in work.sampled_takes
        ],
        own.start: _starts(work),
    }
    ours |= _substitutes(work, layout, unit) | _first_stage(layout, unit) | {own.seed: work.seed}
    return pd.DataFrame(where | _apart(ours, where), unit)


def _starts(work: KeptSample) -> list[float]:
    places = work.places_in_sample
    return [(stream(work.seed, Purpose.START, k).integers(1000) + 1) / 1000 for k in places]


def _substitutes(work: KeptSample, layout: Layout, unit: Indices) -> dict[str, Any]:
    ids = layout.units.id_index[unit]
    if work.spares:
        places = {it: place for spares in work.spares for place, it in enumerate(spares, 1)}
        return {HEADINGS.spare: pd.array([places.get(it) for it in ids], "Int64")}
    return {HEADINGS.substitute: ~ids.isin(work.first_sample)} if work.rounds else {}


def _first_stage(layout: Layout, unit: Indices) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    if layout.all_strata[1:]:
        columns[HEADINGS.stratum] = layout.stratum_labels[unit]
    if layout.has_clusters and not layout.with_replacement:
        columns[HEADINGS.first_stage_pi] = layout.pi[unit]
    return columns


def _of_roles(frame: Population, rows: Indices, *roles: str) -> dict[str, Any]:
    held = (role for role in roles if getattr(frame, role) is not None)
    return {frame.name(role): getattr(frame, role)[rows] for role in held}


def _apart(ours: dict[str, Any], frames: Collection[str]) -> dict[str, Any]:
    """Returns the list's own columns, with " (2)" after any heading that the frame uses."""
    return {f"{name} (2)" if name in frames else name: it for name, it in ours.items()}
