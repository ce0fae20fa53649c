"""One real sample: the draw, its second-stage samples, and its substitutes or spare sites."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from survar_core.common import limits
from survar_core.common.arrays import Indices
from survar_core.common.errors import InputError, counted, some, when
from survar_core.common.parameters import Parameterised, parameter
from survar_core.common.randomness import SEED, Purpose, stream
from survar_core.designs import Design, Substitution, TwoStage
from survar_core.designs.joint.methods import SIMULATED_DRAWS
from survar_core.engine.layout import Layout
from survar_core.engine.take import Take, places_within
from survar_core.populations.population import Population

from ..reading.nouns import Nouns
from ..reading.sources import Source
from ..reading.stand_ins import rows_in
from .matching import matches
from .spare_sites import WithSpares, can_have_spares, draw_with_spares

Ids = tuple[str, ...]


@dataclass(frozen=True)
class KeptSample(Parameterised):
    """Units are kept by identifier, so that the sample never depends on drawing it again."""

    source: Source
    design: Design
    seed: int = parameter("whole", "Seed of the draw", low=0, high=SEED.high)
    first_sample: Ids = ()
    #: (refusers, substitutes) for each round.
    rounds: tuple[tuple[Ids, Ids], ...] = ()
    draws: int = parameter(
        "whole",
        "Simulated draws for the corrected weights",
        SIMULATED_DRAWS,
        low=1,
        high=limits.INCLUSION_DRAWS,
    )

    #: With a second stage: for each cluster of `asked`, the positions of its subsample, from 0.
    takes: tuple[tuple[int, ...], ...] = ()
    #: For each stratum that is sampled: its spare sites in order, and how many have been used.
    spares: tuple[Ids, ...] = ()
    spares_used: tuple[int, ...] = ()

    @classmethod
    def drawn(cls, source: Source, design: Design, seed: int, spares: int = 0) -> Self:
        """Without `spares` for each stratum, the same sample as `design.draw` gives at this seed."""
        units, work = source.frame.units, cls(source, design, seed)
        if spares:
            return work._drawn_with(spares)
        if not work.has_takes:
            return work.replace(first_sample=tuple(units.id_index[design.draw(units, 1, seed)[0]]))
        rng, layout = stream(seed, Purpose.SAMPLES), work.layout()
        sampled = layout.rows(layout.pick(rng, 1), 1)[0]
        takes, order = work._takes(sampled, rng), np.argsort(sampled, kind="stable")
        return work.replace(
            first_sample=tuple(units.id_index[sampled[order]]), takes=tuple(takes[k] for k in order)
        )

    def _drawn_with(self, count: int) -> Self:
        rng, ids = stream(self.seed, Purpose.SAMPLES), self.frame.units.id_index
        main, spares = draw_with_spares(self.layout(), count, rng)
        return self.replace(
            first_sample=tuple(ids[main]),
            spares=tuple(tuple(ids[it]) for it in spares),
            spares_used=(0,) * len(spares),
            takes=tuple(
                self._takes(np.concatenate([main, *spares]), rng) if self.has_takes else ()
            ),
        )

    def _takes(self, sampled: Indices, rng: np.random.Generator) -> list[tuple[int, ...]]:
        take = self.take
        limits.require_at_most(len(sampled) * take.width, 10 * limits.ROWS, "rows in a field list")
        places = places_within(rng, take.M[sampled], take.width, take.is_systematic)
        return [tuple(it[it < M].tolist()) for it, M in zip(places, take.M[sampled], strict=True)]

    def require_sound_takes(self) -> None:
        """For a sample that was read from a file."""
        if not (self.has_takes or self.takes):
            return
        units, take = self.frame.units.positions(self.asked), self.take
        for unit, places in zip(units, self.takes[: len(units)], strict=True):
            if (
                len(set(places)) != take.m[unit]
                or not 0 <= min(places) <= max(places) < take.M[unit]
            ):
                raise ValueError("a take that the design cannot draw")

    def require_sound_spares(self) -> None:
        """For a sample that was read from a file."""
        if not (self.spares or self.spares_used):
            return
        layout, units = self.design.first_stage.layout(self.frame), self.frame.units
        if self.rounds or not can_have_spares(layout) or len(set(self.asked)) < len(self.asked):
            raise ValueError("spare sites that the design cannot have")
        for stratum, spares, used in zip(layout.strata, self.spares, self.spares_used, strict=True):
            if not (
                0 <= used <= len(spares) and np.isin(units.positions(spares), stratum.rows).all()
            ):
                raise ValueError("spare sites that the stratum does not have")

    @property
    def has_takes(self) -> bool:
        return isinstance(self.design, TwoStage) or self.has_only_clusters

    @property
    def frame(self) -> Population:
        return self.source.frame

    @property
    def nouns(self) -> Nouns:
        return self.source.nouns

    @property
    def has_clusters(self) -> bool:
        return self.frame.cluster is not None or self.has_only_clusters

    @property
    def has_only_clusters(self) -> bool:
        return self.source.guess is not None

    @property
    def take(self) -> Take:
        design, frame = self.design, self.frame
        M = rows_in(frame) if self.has_only_clusters else frame.unit_sizes
        if not isinstance(design, TwoStage):
            return Take(frame, M, M)
        return design.take_from(frame, M) if self.has_only_clusters else design.take_in(frame)

    def layout(self) -> Layout:
        """After any substitution, and with the spare sites that were used."""
        first = self.final_design.first_stage.layout(self.frame)
        if not self.has_takes:
            return first
        return replace(first, take=self.take, unit_sizes=self.take.M)

    @property
    def refusers(self) -> Ids:
        return tuple(unit for refusers, _ in self.rounds for unit in refusers)

    @property
    def asked(self) -> Ids:
        """Every unit that was drawn: the first sample, then any substitutes or spare sites."""
        later = (*(units for _, units in self.rounds), *self.spares)
        return self.first_sample + tuple(unit for units in later for unit in units)

    @property
    def unused_spares(self) -> Ids:
        pairs = zip(self.spares, self.spares_used, strict=True)
        return tuple(unit for spares, used in pairs for unit in spares[used:])

    @property
    def places_in_sample(self) -> list[int]:
        """The places in `asked` of the units that count."""
        omitted = {*self.refusers, *self.unused_spares}
        return [k for k, unit in enumerate(self.asked) if unit not in omitted]

    @property
    def sample(self) -> Ids:
        return tuple(map(self.asked.__getitem__, self.places_in_sample))

    @property
    def sampled(self) -> Indices:
        return self.frame.units.positions(self.sample)

    @property
    def sampled_takes(self) -> list[tuple[int, ...]]:
        return [self.takes[k] for k in self.places_in_sample] if self.takes else []

    @property
    def rows(self) -> Indices:
        """The frame's rows in the sample: a cluster's subsample or all of it, and twice if drawn twice."""
        if self.takes and not self.has_only_clusters:
            clusters = np.repeat(self.sampled, [len(it) for it in self.sampled_takes])
            return self.take.rows_at(clusters, np.concatenate(self.sampled_takes))
        times = np.bincount(self.sampled, minlength=len(self.frame.units))
        return np.repeat(np.arange(len(self.frame)), times[self.frame.unit_of_row])

    @property
    def row_ids(self) -> list[str]:
        return list(self.frame.id_index[np.unique(self.rows)])

    @property
    def final_design(self) -> Design:
        if any(self.spares_used):
            counts = tuple(map(len, self.spares))
            grown = WithSpares(self.design.first_stage, counts, self.spares_used)
            return self.design.with_first_stage(grown)
        if not self.rounds:
            return self.design
        first, rounds = self.design.first_stage, len(self.rounds)
        rule = Substitution(first, self.refusers, rounds=rounds, draws=self.draws)
        return self.design.with_first_stage(rule)

    def on_the_design(self) -> str:
        """Returns the sentence that gives the design and the seed."""
        design, (row, unit) = self.design, self.nouns
        words = design.first_stage.label
        if isinstance(design, TwoStage):
            way = "systematic" if design.within == "systematic" else "simple random"
            words += f" for the {unit.many}, then a {way} subsample of {row.counted(design.take)} per {unit.one}"
        return " ".join([f"The design is {words}, with seed {self.seed}.", *self.on_spares()])

    @property
    def spare_strata(self) -> list[Any]:
        """The label of the stratum of each of `spares`."""
        return [it.label for it in self.design.first_stage.layout(self.frame).strata]

    def with_all_spares(self) -> Self:
        return self.replace(spares_used=tuple(map(len, self.spares)))

    def having_visited(self, units: Iterable[str]) -> Self:
        """Returns the sample with each stratum's spare sites used at least as far as any of these."""
        seen = set(matches(self.asked, units))
        reached = (
            max([used, *(place for place, unit in enumerate(spares, 1) if unit in seen)])
            for spares, used in zip(self.spares, self.spares_used, strict=True)
        )
        return self.replace(spares_used=tuple(reached))

    def on_spares(self) -> list[str]:
        """Returns a sentence on the spare sites, if there are any."""
        count, used = counted(sum(map(len, self.spares)), "spare site"), sum(self.spares_used)
        if used:
            return [
                f"The sample includes {used:,} of its {count}, which lower every weight. They do not make up for the sites that they replace: mark those as ineligible, or weight for nonresponse."
            ]
        return when(self.spares, f"The sample has {count} as well, and none has been used.")

    def on_refusals(self) -> list[str]:
        """Returns sentences on the response rate, the refusers and their substitutes."""
        if not self.rounds:
            return []
        asked, refused = len(self.asked), len(self.refusers)
        return [
            f"Of the {self.nouns.unit.counted(asked)} asked, {refused:,} refused, so the response rate is {1 - refused / asked:.0%}.",
            *(
                f"In round {k + 1}, {some(new, 200)} replaced {some(out, 200)}."
                for k, (out, new) in enumerate(self.rounds)
            ),
        ]

    def on_certain_refusers(self, refusers: Sequence[str]) -> list[str]:
        """A warning, if any of these units would be in every sample."""
        if not refusers:
            return []
        units = self.frame.units
        lost = np.intersect1d(
            self.design.first_stage.layout(units).certain, units.positions(refusers)
        )
        share = ""
        if len(lost) and units.x is not None and units.x.min() >= 0 and units.x.any():
            share = f", with {units.x[lost].sum() / units.x.sum():.0%} of the frame's {units.name('x')},"
        return when(
            len(lost),
            f"{some(units.ids[lost])}{share} {'is' if len(lost) == 1 else 'are'} selected with certainty, and a certainty unit has no true substitute. If another {self.nouns.unit.one} replaces it, the estimate for the whole population rests on an assumption that the interval does not allow for. It is better to ask again, or to impute a value and say so in the report.",
        )

    def substituted(self, refusers: Iterable[str]) -> Self:
        """After one more round: these units out, and as many drawn from those not yet asked."""
        refusers, units = tuple(dict.fromkeys(map(str, refusers))), self.frame.units
        if strangers := [unit for unit in refusers if unit not in self.sample]:
            raise InputError(
                f"Only a sampled {self.nouns.unit.one} can refuse, and {some(strangers)} is not one."
            )
        if not refusers:
            raise InputError(f"Mark at least one {self.nouns.unit.one} as a refuser.")
        first = self.design.first_stage
        rule = Substitution(first, self.refusers + refusers, rounds=len(self.rounds) + 1)
        rng, substitutes = stream(self.seed, Purpose.SUBSTITUTES, len(self.rounds)), []
        for stratum in first.layout(units).all_strata:
            left = np.setdiff1d(
                np.append(stratum.rows, stratum.certain), units.positions(self.asked)
            )
            lost = np.intersect1d(
                np.append(stratum.rows, stratum.certain), units.positions(refusers)
            )
            if len(lost) > len(left):
                where = "the frame" if stratum.label is None else f"stratum {stratum.label}"
                raise InputError(
                    f"There are too many refusers: {where} has no {self.nouns.unit.one} left to replace {some(units.ids[lost])}. Impute a value instead, and say so when you report the estimate."
                )
            replacing = rule.replacing(stratum, units)
            chosen = replacing.substitutes(
                np.isin(replacing.rows, left)[None], np.array([len(lost)]), rng
            )[0]
            substitutes += list(units.id_index[replacing.rows[chosen]])
        takes = self.takes[: len(self.asked)]
        if takes:
            rng = stream(self.seed, Purpose.TAKE, len(self.rounds))
            takes += tuple(self._takes(units.positions(substitutes), rng))
        return self.replace(rounds=(*self.rounds, (refusers, tuple(substitutes))), takes=takes)
