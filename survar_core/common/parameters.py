"""Self-describing parameters. One declaration serves checks, menus, sweeps and study files."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, Self

import numpy as np

from .errors import InputError, some


@dataclass(frozen=True)
class Parameter:
    kind: Literal["whole", "real", "choice", "flag", "column", "columns"]
    label: str
    help: str = ""
    low: float = -math.inf
    high: float = math.inf
    options: Mapping[Any, str] = dataclasses.field(default_factory=dict)
    optional: bool = False
    #: The class also takes something other than this kind, and checks that itself.
    other: tuple[type, ...] = ()

    def checked(self, value: Any) -> Any:
        """The value as a plain Python one, or an `InputError` that names the parameter."""
        if isinstance(value, np.generic):
            value = value.item()
        if (value is None and self.optional) or isinstance(value, self.other):
            return value
        match self.kind:
            case "whole" | "real":
                return self._number(value)
            case "choice" if isinstance(value, str | int) and value in self.options:
                return value
            case "flag" if isinstance(value, bool):
                return value
            case "column" if isinstance(value, str):
                return value
            case "columns" if isinstance(value, str):
                return (value,)
            case "columns" if isinstance(value, list | tuple):
                return tuple(str(name) for name in value)
        wanted = f" Choose from {some(list(self.options), 12)}." if self.options else ""
        raise InputError(f"{self.label} cannot be {value!r:.60}.{wanted}")

    def _number(self, value: Any) -> float:
        whole = self.kind == "whole"
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and -1e300 < value < 1e300 and (not whole or value == int(value))):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{self.label} must be {kind}, not {value!r:.60}.")
        if value < self.low:
            raise InputError(f"{self.label} must be at least {self.low:,}, not {value:,}.")
        if value > self.high:
            raise InputError(f"The limit for “{self.label}” is {self.high:,}; this is {value:,}.")
        return int(value) if whole else float(value)


def parameter(kind: Any, label: str, default: Any = MISSING, **details: Any) -> Any:
    """A dataclass field described by a `Parameter`. A default of None makes it optional."""
    keyword = details.pop("keyword", False)
    described = Parameter(kind, label, optional=default is None, **details)
    return dataclasses.field(default=default, kw_only=keyword, metadata={"parameter": described})


@dataclass(frozen=True)
class Parameterised:
    """A frozen record whose described fields are checked when it is made."""

    def __post_init__(self) -> None:
        for name, described in self.parameters().items():
            object.__setattr__(self, name, described.checked(getattr(self, name)))

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return {f.name: f.metadata["parameter"] for f in dataclasses.fields(cls) if f.metadata}

    @classmethod
    def make(cls, **values: Any) -> Self:
        """The constructor, with a misspelt or missing option reported as an `InputError`."""
        fields = {f.name: f for f in dataclasses.fields(cls)}
        if unknown := [name for name in values if name not in fields]:
            raise InputError(f"There is no option {some(unknown)}. Use {some(list(fields), 12)}.")
        if absent := [n for n, f in fields.items() if f.default is MISSING and n not in values]:
            raise InputError(f"A value for {some(absent)} is needed.")
        return cls(**values)

    def replace(self, **changes: Any) -> Self:
        current = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        return self.make(**(current | changes))

    def uses(self, name: str) -> bool:
        """False for a parameter that its other settings leave without effect."""
        return True

    def changed(self, *ignored: str) -> dict[str, Any]:
        """The described parameters that are not at their defaults."""
        return {
            f.name: getattr(self, f.name)
            for f in dataclasses.fields(self)
            if f.metadata and f.name not in ignored and getattr(self, f.name) != f.default
        }


@dataclass(frozen=True)
class Method(Parameterised):
    """A design, variance estimator or generator, with what menus and help say about it."""

    #: The name in study files, links and `generate`. Never change one.
    key: ClassVar[str] = ""
    title: ClassVar[str] = ""
    formula: ClassVar[str] = ""
    citation: ClassVar[str] = ""
    #: One line on when to use or trust it.
    advice: ClassVar[str] = ""
    needs: ClassVar[tuple[str, ...]] = ()

    @property
    def name(self) -> str:
        """Its entry in a menu: the same whatever its finer settings."""
        return self.title or type(self).__name__

    @property
    def label(self) -> str:
        return self.labelled(*self.details())

    def labelled(self, *details: str) -> str:
        name, _, variant = self.name.removesuffix(")").partition(" (")
        message = ", ".join(filter(None, (variant, *details)))
        return f"{name} ({message})" if message else name

    def details(self) -> list[str]:
        """Short phrases that tell it from others of the same name."""
        return []


def is_built_in(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == __name__.partition(".")[0]


def library_methods(base: Any) -> dict[str, Any]:
    """SurVar's own subclasses of `base` by key, in order of definition."""
    found = {}
    for cls in base.__subclasses__():
        if vars(cls).get("key") and is_built_in(cls):
            found[cls.key] = cls
        found.update(library_methods(cls))
    return found
