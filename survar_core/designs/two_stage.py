"""Two stages: any design for the clusters, then a take of the rows in each."""

import math
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from ..common import limits
from ..common.arrays import Floats, Indices, cached
from ..common.errors import InputError, counted, when
from ..common.parameters import parameter
from ..common.randomness import Purpose, chosen_seed, stream
from ..common.work import each
from ..engine.counting import batches
from ..engine.layout import Draws, Layout, Stratum
from ..engine.scheme import FEW_ENTRIES
from ..engine.take import Take
from ..populations.population import Population
from .base import REPLICATES, Design, JointMatrix, Wrapper, checked_rows

WITHIN = {"srs": "Simple random", "systematic": "Systematic"}


@dataclass(eq=False)
class TwoStageLayout(Layout):
    take: Take = None  # type: ignore[assignment]
    is_two_stage: ClassVar[bool] = True

    @classmethod
    def of(cls, first: Layout, take: Take, **changes: Any) -> "TwoStageLayout":
        held = {field.name: getattr(first, field.name) for field in fields(first)} | changes
        held["take"] = take
        return cls(**held)

    @cached
    def work(self) -> int:
        return self.n * (1 + self.take.width) + sum(it.scheme.work for it in self.strata)

    @property
    def degrees_of_freedom(self) -> int:
        """A certainty cluster is a stratum whose units are its rows."""
        between = sum(it.scheme.n - 1 for it in self.strata) + len(self.lonely) // 2
        within = (self.take.m - 1) * (self.take.fractions < 1)
        return max(1, between + int(within[self.certain].sum()))

    def sample(self, rng: np.random.Generator, count: int) -> Draws:
        picks, units, _ = super().sample(rng, count)
        return Draws(picks, units, self.take.draw(rng, units))

    @cached
    def ways(self) -> Indices | None:
        """For each sample of clusters, the number of its takes, if they are few in all."""
        most = 5 * FEW_ENTRIES // (self.n * self.take.width)
        if self.listings is None or (count := super().sample_count) > most:
            return None
        with np.errstate(over="ignore"):
            ways = self.take.ways[super().listed(np.arange(count)).units].prod(axis=1)
        return ways.astype(np.intp) if ways.sum() <= most else None

    @property
    def sample_count(self) -> int:
        return 1 if self.ways is None else int(self.ways.sum())

    @cached
    def probabilities(self) -> Floats | None:
        if self.ways is None:
            return None
        return np.repeat(self.chances_of_the_listed() / self.ways, self.ways)

    def listed(self, numbers: Indices) -> Draws:
        ends = np.cumsum(np.asarray(self.ways))
        first = np.searchsorted(ends, numbers, side="right")
        (picks, units, _), rest = super().listed(first), ends[first] - 1 - numbers
        takes = {cluster: self.take.every_take(cluster) for cluster in np.unique(units)}
        places = np.empty((*units.shape, self.take.width), dtype=np.intp)
        for column, clusters in enumerate(units.T):
            rest, own = np.divmod(rest, self.take.ways[clusters].astype(np.intp))
            for cluster in np.unique(clusters):
                places[clusters == cluster, column] = takes[cluster][own[clusters == cluster]]
        return Draws(picks, units, self.take.taken(units, places))

    def variance_within(self, ys: Floats) -> Floats:
        """Σ Vᵢ/πᵢ over the population."""
        return self.take.variances(ys)[:, self.reachable] @ (1 / self.pi[self.reachable])


@dataclass(frozen=True)
class RowDrawer:
    """Draws a two-stage layout's samples as rows of the frame."""

    layout: Layout

    @property
    def N(self) -> int:
        """With one more, which stands for the filler."""
        return len(self.layout.frame) + 1

    @property
    def work(self) -> int:
        return self.layout.work

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        return np.sort(self.in_turn(rng, count), axis=1)

    def in_turn(self, rng: np.random.Generator, count: int) -> Indices:
        """Each take after the last."""
        taken = self.layout.sample(rng, count).taken
        assert taken is not None
        return taken.rows % self.N


@dataclass(frozen=True)
class TwoStage(Wrapper):
    key = "two_stage"
    title = "Two stages"
    formula = r"w = \frac{M_i}{\pi_i m_i},\quad V = V_1(t_i) + \sum_U \frac{M_i^2 (1 - m_i/M_i)\, S_i^2}{\pi_i m_i},\quad m_i = \min(\text{take}, M_i)"
    citation = "Särndal, Swensson and Wretman (1992), chapter 4"
    advice = "Draws clusters, such as villages, then some rows in each. Cheap to visit, but rows of one cluster are alike, so each tells less than a row drawn by itself."
    needs = ("clusters",)
    can_substitute = False

    design: Design
    take: int = parameter(
        "whole",
        "Rows to take in each cluster",
        low=1,
        high=limits.ROWS,
        help="A cluster with no more than this is taken whole.",
    )
    within: str = parameter("choice", "Within each cluster", "srs", options=WITHIN)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.design, Design) or isinstance(self.design, TwoStage):
            raise InputError(
                "Two stages need a one-stage design for the clusters, such as SRS(30)."
            )

    @property
    def name(self) -> str:
        return self.design.name

    @property
    def first(self) -> Design:
        return self.with_first_stage(self.design.first)

    @property
    def first_stage(self) -> Design:
        return self.design

    def with_first_stage(self, design: Design) -> Design:
        return self if design is self.design else self.replace(design=design)

    def details(self) -> list[str]:
        way = "systematic " if self.within == "systematic" else ""
        return [*self.design.details(), f"{way}take {self.take:,}"]

    def selection_sizes(self, units: Population) -> Floats:
        return self.design.selection_sizes(units)

    def stratify(self, units: Population) -> list[Stratum]:
        return self.design.layout(units).all_strata

    def for_response(self, rate: float) -> Self:
        """With the take that leaves this one once some rows have refused."""
        return self.replace(take=math.ceil(self.take / rate - 1e-9))

    def take_in(self, population: Population) -> Take:
        if population.cluster is None:
            raise InputError(
                "A take needs clusters, which this population lacks. Choose a cluster column, or leave the take out."
            )
        return Take.of(population, self.take, self.within == "systematic")

    def layout(self, population: Population) -> Layout:
        take, first = self.take_in(population), self.design.layout(population)
        if (take.m == take.M).all():
            first.notes.append("No cluster is larger than the take, so each is observed whole.")
            return first
        short = int((take.m < self.take).sum())
        first.notes += when(
            short,
            f"{counted(short, 'cluster is', 'clusters are')} smaller than the take, and observed whole.",
        )
        first.notes += when(
            population.x_looks_like_a_cluster_size,
            f"“{population.name('x')}” is the same throughout each cluster. A cluster's size is the sum of x over its rows, so divide x by the rows if it is that size already.",
        )
        return TwoStageLayout.of(first, take)

    def inclusion(self, population: Population) -> Floats:
        layout, fractions = self.layout(population), self.take_in(population).fractions
        if layout.with_replacement:
            return (1 - (1 - layout.pi * fractions / layout.n) ** layout.n)[population.unit_of_row]
        return (layout.inclusion * fractions)[population.unit_of_row]

    def joint(
        self, population: Population, method: str = "exact", *, sample: Any = None, **options: Any
    ) -> JointMatrix:
        take, layout = self.take_in(population), self.layout(population)
        rows = np.arange(len(population)) if sample is None else self.rows_of(sample, population)
        joint = self.design.joint(population, method, sample=rows, **options)
        cluster, first = population.unit_of_row[rows], self.inclusion(population)[rows]
        f, is_shared = take.fractions[cluster], cluster[:, None] == cluster
        if layout.with_replacement:
            p = layout.pi[cluster] / layout.n
            neither = 1 - np.add.outer(p * f, p * f) + is_shared * p * take.together(rows)
            joint[:] = np.add.outer(first, first) - 1 + np.maximum(neither, 0) ** layout.n
        else:
            joint[:] = joint * np.where(is_shared, take.together(rows), np.outer(f, f))
        joint[:] = np.where(rows[:, None] == rows, first, joint)
        return joint

    def draw(self, population: Population, replicates: int = 1, seed: int | None = None) -> Indices:
        """Samples as rows of the frame, ascending, and ending in −1 where a cluster was short.

        With replacement each hit's take follows the last, since it is a sample of its own.
        """
        replicates, seed = REPLICATES.checked(replicates), chosen_seed(seed)
        layout, take = self.layout(population), self.take_in(population)
        count = replicates * layout.n * take.width
        limits.require_at_most(count, limits.DRAWN_POSITIONS, "drawn rows")
        drawer = RowDrawer(TwoStageLayout.of(layout, take))

        def draw_batch(batch: tuple[int, int]) -> Indices:
            rows = drawer.in_turn(stream(seed, Purpose.SAMPLES, batch[0]), batch[1])
            is_filler = rows == len(population)
            order = np.argsort(is_filler if layout.with_replacement else rows, 1, "stable")
            return np.take_along_axis(np.where(is_filler, -1, rows), order, axis=1)

        return np.vstack(list(each(draw_batch, batches(layout, replicates))))

    def rows_of(self, sample: Any, population: Population) -> Indices:
        """Without the −1 that ends a short sample."""
        rows = np.asarray(sample)
        is_one = rows.dtype.kind in "iu" and (rows.ndim == 1 or rows.shape[:-1] == (1,))
        return checked_rows(rows[rows != -1] if is_one else rows, population)
