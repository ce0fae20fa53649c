"""The lessons. To add one, copy a numbered file: each defines a `LESSON`, and they run in order."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from survar.studies.study import Study

from .exercises import Exercise


@dataclass(frozen=True)
class Control:
    """A slider over `options`. Start it where the picture does not give the answer away."""

    label: str
    options: list[Any]
    start: Any


@dataclass(frozen=True)
class Outcome:
    figure: Figure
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
        return self.exercise(np.random.default_rng([seed, *self.link.encode()]))


def lessons() -> dict[str, Lesson]:
    names = sorted(it.name for it in pkgutil.iter_modules(__path__) if it.name.startswith("lesson"))
    found = (importlib.import_module(f"{__name__}.{name}").LESSON for name in names)
    return {lesson.link: lesson for lesson in found}
