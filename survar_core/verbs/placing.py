"""Placing a given sample in its design, once it is known to be one that the design can draw."""

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Indices
from ..common.errors import InputError, some
from ..designs import Design, TwoStage
from ..engine.layout import Draws, Layout
from ..engine.pairs import code_of
from ..engine.take import Taken
from ..populations.population import Population


def draws_of(layout: Layout, design: Design, rows: Indices) -> Draws:
    frame = layout.frame
    if not isinstance(design, TwoStage):
        return of_units(layout, _sampled_units(frame, rows))
    take, cluster = design.take_in(frame), frame.unit_of_row[rows]
    counts = np.bincount(cluster, minlength=layout.N)
    hits, spare = np.divmod(counts, take.m.astype(np.intp))
    if (wrong := np.flatnonzero(spare + (hits > 1) * (not layout.with_replacement))).size:
        found = [f"{layout.units.ids[k]} has {counts[k]:,} for {take.m[k]:,.0f}" for k in wrong[:3]]
        raise InputError(
            f"The sample's rows do not match the take: cluster {some(found)}. If rows are missing, "
            "adjust the weights and estimate from those."
        )
    draws = of_units(layout, np.repeat(np.arange(layout.N), hits))
    placed = with_rows(draws, rows, cluster, take.M)
    assert placed.taken is not None
    runs = placed.taken.for_each_row(np.arange(layout.n))
    if len(np.unique(runs * len(frame) + placed.taken.rows[0])) < len(rows):
        raise InputError(
            "A take holds the same row twice. Keep each take's rows together, as drawn."
        )
    return placed if layout.is_two_stage else draws


def with_rows(draws: Draws, rows: Indices, cluster: Indices, M: Floats) -> Draws:
    """Adds the observed rows. A cluster that was hit twice gives its first half to the first hit."""
    units = draws.units[0]
    order, hits = np.argsort(units, kind="stable"), np.bincount(units, minlength=len(M))
    rank = pd.Series(cluster).groupby(cluster).cumcount().to_numpy()
    hit = rank * hits[cluster] // np.bincount(cluster)[cluster]
    places = order[np.searchsorted(units[order], cluster) + hit]
    factors = M[cluster] / np.bincount(places)[places]
    return draws._replace(taken=Taken.of_one_sample(rows, places, factors))


def _sampled_units(population: Population, rows: Indices) -> Indices:
    is_first = population.first_rows[population.unit_of_row[rows]] == rows
    drawn = population.unit_of_row[rows[is_first]]
    if not np.isin(population.unit_of_row[rows], drawn).all():
        raise InputError(
            "The sample holds part of a cluster. Give whole ones, or their first rows."
        )
    return drawn


def of_units(layout: Layout, drawn: Indices) -> Draws:
    """It also narrows the layout's joint probabilities to these units."""
    ids = layout.units.ids
    if len(drawn) != layout.n:
        raise InputError(f"The design draws {layout.n:,} units, but the sample has {len(drawn):,}.")
    units, times = np.unique(drawn, return_counts=True)
    if times.max() > 1 and not layout.with_replacement:
        raise InputError(f"The sample repeats unit {some(ids[units[times > 1]])}.")
    if len(absent := np.setdiff1d(layout.certain, drawn)):
        raise InputError(f"The sample lacks certainty unit {some(ids[absent])}.")
    if (never := ~layout.reachable[drawn]).any():
        raise InputError(f"The design cannot select unit {some(ids[drawn[never]])}.")
    picks = []
    for stratum in layout.strata:
        own = code_of(stratum.rows, layout.N)[drawn]
        own = np.sort(own[own < layout.N])
        if len(own) != stratum.scheme.n:
            raise InputError(
                f"The design draws {len(stratum.certain) + stratum.scheme.n:,} from stratum "
                f"{stratum.label}, but the sample has {len(stratum.certain) + len(own):,}."
            )
        if not stratum.scheme.can_draw(own):
            raise InputError("This design never draws these units together. Check the list order.")
        stratum.among = np.unique(own)
        picks.append(own[None])
    return Draws(picks, layout.rows(picks, 1))
