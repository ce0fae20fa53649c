"""Where a study's population comes from, and what is done to it on the way."""

from dataclasses import dataclass, field, replace

import numpy as np

from survar_core.common.arrays import cached
from survar_core.common.errors import InputError, counted, some
from survar_core.common.parameters import Parameterised, parameter
from survar_core.common.randomness import SEED
from survar_core.populations.clustered import Guess
from survar_core.populations.generators import Generator
from survar_core.populations.population import ROLES, Population
from survar_core.populations.reshaping import rescale_residuals, share_lost, shifted

from .examples import EXAMPLES, example
from .history import Frames, History
from .nouns import Nouns, nouns_of, with_nouns
from .scatter import SCATTER, USUAL_SCATTER, with_scatter
from .stand_ins import with_stand_in, with_stand_in_rows

SIZE_CORRECTIONS = {
    "keep": "Leave them",
    "drop": "Drop them",
    "floor": "Set a floor",
    "add": "Add a constant",
}


@dataclass(frozen=True)
class Example(Parameterised):
    name: str = parameter("choice", "Example", options={k: e.title for k, e in EXAMPLES.items()})
    #: (role, column) pairs that replace the usual ones. A column of None clears the role.
    roles: tuple[tuple[str, str | None], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        usual = EXAMPLES[self.name].page_roles
        changed = sorted((role, c) for role, c in dict(self.roles).items() if c != usual.get(role))
        object.__setattr__(self, "roles", tuple(changed))  # so that equal choices compare equal

    @property
    def title(self) -> str:
        return EXAMPLES[self.name].title

    @property
    def data_set(self) -> str:
        """What stays the same when the roles or the parameters change."""
        return self.name

    @property
    def arguments(self) -> dict[str, str | None]:
        """The roles to give `example`, which adds no coordinates of its own accord."""
        return {**dict(EXAMPLES[self.name].coordinates), **dict(self.roles)}

    def population(self) -> Population:
        return example(self.name, **self.arguments)


@dataclass(frozen=True)
class Generated(Parameterised):
    generator: Generator
    seed: int = parameter("whole", "Population seed", 1, low=0, high=SEED.high)

    @property
    def title(self) -> str:
        return self.generator.label

    @property
    def data_set(self) -> str:
        return self.generator.key

    def population(self) -> Population:
        return self.generator.population(self.seed)


@dataclass(frozen=True, eq=False)
class Uploaded:
    title: str
    data: Population

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Uploaded) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"Uploaded{self._identity}"

    @property
    def data_set(self) -> str:
        """With the columns, since every pasted table has the same title."""
        columns = {self.data.names[role] for role in ROLES if role in self.data.names}
        return repr((self.title, *sorted(columns | set(self.data.columns))))

    @property
    def _identity(self) -> tuple[str, str]:
        return self.title, self.data.digest

    def population(self) -> Population:
        return self.data


@dataclass(frozen=True)
class Source(Parameterised):
    origin: Example | Generated | Uploaded
    size_cure: str = parameter("choice", "Sizes of zero or less", "keep", options=SIZE_CORRECTIONS)
    size_value: float = parameter("real", "Floor or constant", 1.0)
    stand_in_rho: float = parameter(
        "real",
        "Correlation of the stand-in y with x",
        0.8,
        low=-1.0,
        high=1.0,
        help="Your best guess at how closely the real y will follow x.",
    )
    stream_rho: float | None = parameter(
        "real",
        "Rescale the residuals to a correlation of",
        None,
        low=-1.0,
        high=1.0,
        help="Stehman and Overton's stream construction: keeps x and the fitted line, and rescales the residuals about that line.",
    )
    x_mean: float | None = parameter("real", "Move to X̄′", None)
    y_mean: float | None = parameter("real", "Move to Ȳ′", None)
    rho: float | None = parameter("real", "And to a correlation of", None, low=-1.0, high=1.0)
    #: Set where each row is a cluster, and x counts the rows that it would hold.
    guess: Guess | None = None
    row_noun: str | None = parameter("column", "Each row is one", None)
    cluster_noun: str | None = parameter("column", "Each cluster is one", None)
    #: With None, a stand-in y is made from `stand_in_rho` instead.
    scatter: float | None = field(
        default=USUAL_SCATTER, metadata={"parameter": replace(SCATTER, optional=True)}
    )
    #: Earlier rounds of y, oldest first. None until the user has said whether there are any.
    history: tuple[str, ...] | None = parameter("columns", "Earlier rounds of y", None)
    #: The column that a plan has put in the place of x; "" if it has taken x away.
    size: str | None = parameter("column", "The planned size", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.x_mean is None) != (self.y_mean is None):
            raise InputError("A place in the population space needs both X̄′ and Ȳ′.")

    @cached
    def original(self) -> Population:
        title = "" if isinstance(self.origin, Generated) else self.origin.title
        listed = self.row_noun if self.guess is None else self.cluster_noun
        return with_nouns(self.origin.population(), title, listed, self.cluster_noun)

    def with_guess(self, guess: Guess | None) -> "Source":
        """Returns the source with this guess. A list's rows keep their noun on becoming clusters."""
        if (guess is None) == (self.guess is None):
            return self if guess == self.guess else self.replace(guess=guess)
        row, cluster = (None, self.row_noun) if guess else (self.cluster_noun, None)
        return self.replace(
            guess=guess, row_noun=row, cluster_noun=cluster, history=None, size=None
        )

    def sized_by(self, size: str | None) -> "Source":
        """Returns the source with the size that a plan has chosen, which is None for no x."""
        if self.is_reshaped:
            return self
        is_own = self.rounds.frames(size).drawn is self.rounds.given
        planned = None if is_own else size or ""
        return self if planned == self.size else self.replace(size=planned)

    @property
    def nouns(self) -> Nouns:
        return nouns_of(self.population)

    @property
    def has_stand_in(self) -> bool:
        has_no_values = self.original.y is None and not self.history
        return self.guess is not None or (has_no_values and self.original.x is not None)

    @property
    def stand_in_phrase(self) -> str:
        if self.guess is not None:
            return self.guess.phrase
        if self.scatter is None:
            return f"ρ = {self.stand_in_rho:g}"
        return f"a scatter of {self.scatter:g}"

    @property
    def is_reshaped(self) -> bool:
        """True if y or x is no longer the frame's own, so that other columns do not go with them."""
        return self.stream_rho is not None or self.x_mean is not None or self.guess is not None

    @property
    def is_moved_frame(self) -> bool:
        """True if a real frame has been moved to another point of the map."""
        return self.x_mean is not None and not isinstance(self.origin, Generated)

    @cached
    def corrected(self) -> Population:
        if self.size_cure == "keep" or self.original.x is None:
            return self.original
        return correct_sizes(self.original, self.size_cure, self.size_value)

    @property
    def frame(self) -> Population:
        """What a real sample is drawn from."""
        return self._frames.drawn if self.guess is None else self.corrected

    @property
    def population(self) -> Population:
        """What is compared: with a stand-in y if the frame has none."""
        return self._frames.scored

    @property
    def rounds(self) -> History:
        """What Plan starts from: the frame before any plan changed its x, and the earlier rounds of y."""
        return History(self.population) if self.is_reshaped else self._rounds

    @cached
    def _rounds(self) -> History:
        population = self.corrected
        if self.guess is not None:
            population = with_stand_in_rows(population, self.guess)
            return History(with_nouns(population, "", self.row_noun, None))
        if self.has_stand_in and len(population) > 2 and population.x.min() < population.x.max():
            if self.scatter is None:
                return History(with_stand_in(population, self.stand_in_rho))
            return History(with_scatter(population, self.scatter))
        return History(population, self.history or ())

    @cached
    def _frames(self) -> Frames:
        rounds = self._rounds
        # Where y is only the latest round, its imputed values stay out of the field list.
        frames = Frames(rounds.population, rounds.given)
        if self.size is not None and self.guess is None:
            frames = rounds.frames(self.size or None)
        population = frames.scored
        if self.stream_rho is not None and not population.y_is_stand_in:
            population = rescale_residuals(population, rho=self.stream_rho)
        if self.x_mean is not None and self.y_mean is not None:
            population = shifted(population, self.x_mean, self.y_mean, self.rho)
        return frames if population is frames.scored else Frames(population, population)

    @property
    def title(self) -> str:
        parts = [self.origin.title]
        if self.has_stand_in:
            parts.append(f"with a stand-in y at {self.stand_in_phrase}")
        elif self.stream_rho is not None:
            parts.append(f"residuals rescaled to ρ = {self.stream_rho:g}")
        if self.size:
            parts.append(f"to be drawn by {self.size}")
        if self.x_mean is not None:
            parts.append(
                f"moved to ({self.x_mean:.3g}, {self.y_mean:.3g})"
                + ("" if self.rho is None else f" at ρ = {self.rho:g}")
            )
        return ", ".join(parts)


def correct_sizes(population: Population, how: str, value: float) -> Population:
    """Returns it without sizes of zero or less: "drop" the units, set a "floor", or "add" to all."""
    x = population.require("x", "Correcting sizes")
    if how == "floor":
        message = f"{counted((x < value).sum(), 'size')} raised to {value:g}."
        corrected = population.replace(x=np.maximum(x, value))
    elif how == "add":
        message, corrected = f"{value:g} added to every size.", population.replace(x=x + value)
    else:
        bad = x <= 0
        message = (
            f"{nouns_of(population).row.counted(bad.sum())} without a size above zero left out"
        )
        message += f" ({some(population.ids[bad])}).{share_lost(population.y, bad)}"
        corrected = population.subset(~bad) if bad.any() else population
    unchanged = len(corrected) == len(x) and np.array_equal(corrected.x, x)
    return population if unchanged else corrected.replace(notes=(*population.notes, message))
