"""The sides of the live map, in words that a newcomer can read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import Population
from ..studies.space_axes import Scale, centroid
from ..studies.surface import Surface
from ..wording.formats import number


@dataclass
class Side:
    """About a population itself, a place is told by what is added to each unit, in its own units."""

    scale: Scale
    name: str
    symbol: str
    own: float
    sd: float
    is_near: bool

    def told(self, value: float, at_own_correlation: bool) -> str:
        if not self.is_near:
            return f"{self.symbol} = {number(value)}"
        if value == self.own:
            return f"{self.name} {'as it is' if at_own_correlation else '+ 0'}"
        return f"{self.name} {_signed((value - self.own) * self.sd, ' ')}"

    @property
    def title(self) -> str:
        return (
            f"Added to every {self.name}"
            if self.is_near
            else f"{self.symbol}: mean of {self.name}, in SDs"
        )

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Places from 0 to 1 with their labels, the most wanted first."""
        low, high = self.scale.low, self.scale.high
        if not self.is_near:
            step = next(
                it * 10**k
                for k in range(-1, 12)
                for it in (1, 2, 5)
                if it * 10**k >= (high - low) / 6.5
            )
            values = step * np.arange(np.ceil(low / step), high / step + 1e-9)
            return [(float(self.scale.place(it)), f"{it + 0:g}".replace("-", "−")) for it in values]
        powers = 10.0 ** (np.floor(np.log10((high - low) * self.sd)) - np.arange(8))
        amounts = [0.0, *(sign * k * it for k in (1, 5, 2) for it in powers for sign in (1, -1))]
        places = self.scale.place(self.own + np.array(amounts) / self.sd)
        found: list[tuple[float, str]] = []
        for place, amount in zip(places.tolist(), amounts, strict=True):
            if 0 <= place <= 1 and all(abs(place - it) > 0.13 for it, _ in found):
                found.append((place, _signed(amount) if amount else "0"))
        return found

    @property
    def for_plotly(self) -> dict[str, Any]:
        return {"tickvals": [it for it, _ in self.ticks], "ticktext": [it for _, it in self.ticks]}


def _signed(amount: float, gap: str = "") -> str:
    size = float(f"{abs(amount):.2g}")
    power = int(np.clip(np.log10(size) // 3, 0, 4)) if size else 0
    return (
        f"{'+' if amount > 0 else '−'}{gap}{size / 1000**power:g}{['', 'k', 'M', 'B', 'T'][power]}"
    )


def sides(population: Population, surface: Surface) -> tuple[Side, Side]:
    units, (across, up), (x, y) = population.units, surface.scales(population), centroid(population)
    names = [name if len(name := units.name(role)) <= 16 else role for role in "xy"]
    return (
        Side(across, names[0], "X̄′", x, float(units.x.std()), surface.near),
        Side(up, names[1], "Ȳ′", y, float(units.y.std()), surface.near),
    )
