"""One real sample: the draw, its refusals and substitutes, and the values observed on it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analyses.diagnose import doubts_about
from ..analyses.estimate import estimate_each
from ..analyses.requests import in_order
from ..common import limits
from ..common.arrays import Indices
from ..common.errors import InputError, counted, some
from ..common.parameters import Parameterised, parameter
from ..common.randomness import SEED, Purpose, stream
from ..designs import Design, Substitution
from ..designs.layout import SIMULATED_DRAWS
from ..populations.population import Population
from ..simulation.settings import Settings
from ..variance import Estimator
from .sources import Source

Ids = tuple[str, ...]


@dataclass(frozen=True)
class Fieldwork(Parameterised):
    """Units are kept by identifier, so that the sample never depends on drawing it again."""

    source: Source
    design: Design
    seed: int = parameter("whole", "Seed of the draw", low=0, high=SEED.high)
    first_sample: Ids = ()
    #: (refusers, substitutes) for each round.
    rounds: tuple[tuple[Ids, Ids], ...] = ()
    observed: tuple[tuple[str, float], ...] = ()
    draws: int = parameter(
        "whole",
        "Simulated draws for the corrected weights",
        SIMULATED_DRAWS,
        low=1,
        high=limits.INCLUSION_DRAWS,
    )

    @classmethod
    def drawn(cls, source: Source, design: Design, seed: int) -> "Fieldwork":
        units = source.population.units
        return cls(source, design, seed, tuple(units.id_index[design.draw(units, 1, seed)[0]]))

    @property
    def frame(self) -> Population:
        return self.source.population

    @property
    def refusers(self) -> Ids:
        return tuple(unit for refusers, _ in self.rounds for unit in refusers)

    @property
    def asked(self) -> Ids:
        return self.first_sample + tuple(unit for _, units in self.rounds for unit in units)

    @property
    def sample(self) -> Ids:
        refusers = set(self.refusers)
        return tuple(unit for unit in self.asked if unit not in refusers)

    @property
    def rows(self) -> Indices:
        """The frame's rows in the sample: all those of a cluster, and twice if drawn twice."""
        times = np.bincount(
            self.frame.units.positions(self.sample), minlength=len(self.frame.units)
        )
        return np.repeat(np.arange(len(self.frame)), times[self.frame.unit_of_row])

    @property
    def row_ids(self) -> list[str]:
        return list(self.frame.id_index[np.unique(self.rows)])

    @property
    def final_design(self) -> Design:
        if not self.rounds:
            return self.design
        return Substitution(self.design, self.refusers, rounds=len(self.rounds), draws=self.draws)

    def substituted(self, refusers: Iterable[str]) -> "Fieldwork":
        """After one more round: these units out, and as many drawn from those not yet asked."""
        refusers, units = tuple(dict.fromkeys(map(str, refusers))), self.frame.units
        if strangers := [unit for unit in refusers if unit not in self.sample]:
            raise InputError(f"Only a sampled unit can refuse, and {some(strangers)} is not one.")
        if not refusers:
            raise InputError("Mark at least one unit as a refuser.")
        rule = Substitution(self.design, self.refusers + refusers, rounds=len(self.rounds) + 1)
        rng, substitutes = stream(self.seed, Purpose.SUBSTITUTES, len(self.rounds)), []
        for stratum in self.design.layout(units).all_strata:
            left = np.setdiff1d(
                np.append(stratum.rows, stratum.certain), units.positions(self.asked)
            )
            lost = np.intersect1d(
                np.append(stratum.rows, stratum.certain), units.positions(refusers)
            )
            if len(lost) > len(left):
                where = "the frame" if stratum.label is None else f"stratum {stratum.label}"
                raise InputError(
                    f"There are too many refusers: {where} has no unit left to replace {some(units.ids[lost])}. "
                    "Enter your best value for it instead, and say so when you report the estimate."
                )
            replacing = rule.replacing(stratum, units)
            chosen = replacing.substitutes(
                np.isin(replacing.rows, left)[None], np.array([len(lost)]), rng
            )[0]
            substitutes += list(units.id_index[replacing.rows[chosen]])
        return self.replace(rounds=(*self.rounds, (refusers, tuple(substitutes))))

    def field_list(self) -> pd.DataFrame:
        frame, (rows, times) = self.frame, np.unique(self.rows, return_counts=True)
        layout, unit = self.final_design.layout(frame), frame.unit_of_row[rows]
        if (layout.pi[unit] == 0).any():
            raise InputError("A substitute never came up in the simulated draws. Simulate more.")
        roles = [
            role for role in ("ids", "stratum", "cluster", "x") if getattr(frame, role) is not None
        ]
        table = pd.DataFrame({frame.name(role): getattr(frame, role)[rows] for role in roles})
        added: dict[str, Any] = {"π": layout.inclusion[unit], "weight": times / layout.pi[unit]}
        if layout.with_replacement:
            added["times drawn"] = times
        if not layout.pi_is_exact:
            added["π standard error"] = np.sqrt(added["π"] * (1 - added["π"]) / self.draws)
        if self.rounds:
            added["substitute"] = ~frame.units.id_index[unit].isin(self.first_sample)
        labels = {
            name: values[rows] for name, values in frame.columns.items() if values.dtype == object
        }
        for name, values in (added | {"draw seed": self.seed} | labels).items():
            table[f"{name} (2)" if name in table else name] = values
        return table

    @property
    def unobserved(self) -> list[str]:
        observed = dict(self.observed)
        return [unit for unit in self.row_ids if unit not in observed]

    def estimates(self, estimators: Sequence[Estimator], settings: Settings) -> pd.DataFrame:
        """The total and the mean, told apart by the column `target`."""
        if absent := self.unobserved:
            raise InputError(
                f"y is missing for {counted(len(absent), 'sampled unit')} ({some(absent)}). "
                "Enter the values, or mark the units as refusers."
            )
        observed, rows, design = dict(self.observed), self.rows, self.final_design
        y = [observed[unit] for unit in self.frame.id_index[rows]]
        targets = ["total", "mean"]
        tables = estimate_each(self.frame, design, rows, estimators, y, targets, vars(settings))
        both = (table.assign(target=target) for table, target in zip(tables, targets, strict=True))
        return in_order(pd.concat(both, ignore_index=True))

    def doubts(self, estimator: Estimator) -> tuple[list[str], Estimator]:
        """Why an estimator is unsound for this sample, if it is, and a sound one."""
        return doubts_about(estimator, self.design.layout(self.frame))


class Matched(NamedTuple):
    values: dict[str, float]
    missing: list[str]
    unknown: list[str]
    repeated: list[str]
    #: Repeated with different values, so that none of them is used.
    conflicting: list[str]


def _as_whole_number(text: str) -> str:
    """Such as 007, 7.0 and 7e+00 as 7. Other text stays as it is."""
    if not re.fullmatch(r"[0-9]{1,15}(?:[.,]0+)?|[1-9](?:\.[0-9]+)?e\+0[0-9]", text):
        return text
    return f"{float(text.replace(',', '.')):.0f}"


def match_observed(wanted: Sequence[str], ids: Iterable[str], y: Iterable[float]) -> Matched:
    """Match values to the sample by identifier. What a spreadsheet did to numbers is undone."""
    known = {unit: unit for unit in wanted}
    numbers = Counter(map(_as_whole_number, wanted))
    known = {_as_whole_number(u): u for u in wanted if numbers[_as_whole_number(u)] == 1} | known
    found: dict[str, list[float]] = {}
    unknown = []
    for unit, value in zip(ids, y, strict=True):
        if (match := known.get(unit) or known.get(_as_whole_number(unit))) is None:
            unknown.append(unit)
        elif np.isfinite(value):
            found.setdefault(match, []).append(float(value))
    conflicting = [unit for unit, values in found.items() if len(set(values)) > 1]
    return Matched(
        {unit: values[0] for unit, values in found.items() if unit not in conflicting},
        [unit for unit in wanted if unit not in found],
        unknown,
        [unit for unit, values in found.items() if len(values) > 1],
        conflicting,
    )
