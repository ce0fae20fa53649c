"""The lessons. To add one, copy a numbered file: each defines a `LESSON`, and they run in order."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from survar.studies.study import Study

from .marking import Exercise


@dataclass(frozen=True)
class Control:
    """A slider over `options`. Start it where the picture does not give the answer away."""

    label: str
    options: list[Any]
    start: Any


@dataclass(frozen=True)
class Outcome:
    figure: Figure
    #: What is being estimated, and its true value.
    aim: str
    #: The finding and its explanation, as plain text made from `numbers`.
    lead: str
    explanation: str
    #: Whether the figures are exact or simulated.
    provenance: str
    numbers: dict[str, float]
    #: The same setting, to open in the full pages.
    study: Study


@dataclass(frozen=True)
class Lesson:
    #: Its name in links. Never change one.
    link: str
    question: str
    setting: str
    prediction: str
    choices: list[str]
    right_choice: int
    answer: str
    controls: list[Control]
    #: Called with one value for each control.
    run: Callable[..., Outcome]
    exercise: Callable[[np.random.Generator], Exercise]
    page: str = "pages/explore/compare.py"

    def exercise_for(self, seed: int) -> Exercise:
        """Returns the seed's first exercise in which no usual mistake gives the right answer."""
        rng = np.random.default_rng([seed, *self.link.encode()])
        while not (exercise := self.exercise(rng)).can_be_marked:
            pass
        return exercise

    def text(self, outcome: Outcome) -> str:
        """Returns all that a student may read at this setting of the controls."""
        exercise = self.exercise_for(0)
        parts = [self.question, self.setting, self.prediction, *self.choices, self.answer]
        parts += [f"{control.label} {control.options}" for control in self.controls]
        parts += [outcome.aim, outcome.lead, outcome.explanation, outcome.provenance]
        return " ".join([*parts, exercise.question, exercise.working, *exercise.mistakes])


@cache
def lessons() -> dict[str, Lesson]:
    names = sorted(it.name for it in pkgutil.iter_modules(__path__) if it.name.startswith("lesson"))
    found = (importlib.import_module(f"{__name__}.{name}").LESSON for name in names)
    return {lesson.link: lesson for lesson in found}
