"""What these designs share: exact inclusion probabilities, equal or by size, and no joint ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array, Floats
from ...common.errors import when
from ...common.parameters import parameter
from ...engine.layout import Stratum, stratum_of
from ...engine.scheme import Scheme, proportional
from ...populations.population import Population
from ..base import Design, require_room, sample_size
from ..pps import CERTAIN
from ..systematic import RandomSystematicPPS

COORDINATES = "coordinates"
#: A probability this near to 0 or 1 is decided.
TOLERANCE = 1e-10


def by_size() -> Any:
    message = "Otherwise every unit has the same inclusion probability."
    return parameter("flag", "With probability proportional to x", False, help=message)


class SchemeWithoutPairs(Scheme):
    """`known` has a row for each unit: its coordinates, or its balancing variables."""

    knows_pairs = False

    def __init__(self, pi: Floats, n: int, known: Floats) -> None:
        super().__init__(pi, n)
        self.known = known

    def sum_never_with(self, values: Floats) -> Floats | None:
        return super().sum_never_with(values) if self.n == 1 else None

    def variance(self, z: Floats, most_units: int) -> Floats | None:
        return self.variance_with_replacement(z) if self.n == 1 else None


@dataclass(frozen=True)
class Balanced(Design):
    """A subclass has the parameter `pps`."""

    can_substitute = False

    n: int = sample_size()

    @property
    def is_by_size(self) -> bool:
        return bool(getattr(self, "pps", False))

    def known(self, units: Population) -> Floats:
        """Returns what the scheme uses of each unit."""
        return units.require_points(self.name)

    def scheme(self, pi: Floats, n: int, known: Floats) -> Scheme:
        raise NotImplementedError

    def selection_sizes(self, units: Population) -> Floats:
        if not self.is_by_size:
            return np.ones(len(units))
        units.require("x", f"{self.name} by size")
        return RandomSystematicPPS(self.n).sizes(units)

    def stratify(self, units: Population) -> list[Stratum]:
        require_room(self.n, units)
        known = self.known(units)
        pi: Array = proportional(self.selection_sizes(units), self.n, 0.0, 1.0)
        pi[pi > CERTAIN] = 1
        rows, rest = np.arange(len(units)), known[pi < 1]
        return [stratum_of(None, rows, pi, lambda p, n: self.scheme(p, n, rest))]

    def details(self) -> list[str]:
        return super().details() + when(self.is_by_size, "PPS")

    @classmethod
    def example(cls) -> str:
        return f'{cls.make(n=16).code("sv.designs")}.draw_table(sv.example("us_lakes"))'
