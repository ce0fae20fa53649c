"""Self-describing parameters. One declaration serves checks, menus, sweeps and study files."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, Self

import numpy as np

from . import limits
from .errors import InputError, some


@dataclass(frozen=True)
class Parameter:
    kind: Literal["whole", "real", "choice", "choices", "flag", "column", "columns", "numbers"]
    label: str
    help: str = ""
    low: float = -math.inf
    high: float = math.inf
    options: Mapping[Any, str] = dataclasses.field(default_factory=dict)
    optional: bool = False
    #: The class also takes something other than this kind, and checks that itself.
    other: tuple[type, ...] = ()
    #: What an error message calls it, where the quoted label would not do.
    subject: str = ""

    @property
    def name(self) -> str:
        """The subject of a sentence. A label such as “Sort the list by” is one only in quotes."""
        return self.subject or (self.label if self.label.startswith("The ") else f"“{self.label}”")

    def checked(self, value: Any) -> Any:
        """The value as a plain Python one, or an `InputError` that names the parameter."""
        if isinstance(value, np.generic):
            value = value.item()
        if self.kind == "choices":
            return self._several(value)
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
            case "numbers" if is_list(value):
                return tuple(map(self._number, value))
        wanted = f" Choose from {some(list(self.options), 12)}." if self.options else ""
        raise InputError(f"{self.name} cannot be {value!r:.60}.{wanted}")

    def _several(self, value: Any) -> tuple[Any, ...]:
        """One choice or a list of them, as a tuple without repeats."""
        one, chosen = dataclasses.replace(self, kind="choice"), []
        for item in value if is_list(value) else [value]:
            if (item := one.checked(item)) not in chosen:
                chosen.append(item)
            limits.require_at_most(len(chosen), limits.METHODS, self.label.lower())
        if not chosen:
            raise InputError(f"{self.name} cannot be empty. Choose at least one.")
        return tuple(chosen)

    def _number(self, value: Any) -> float:
        whole = self.kind == "whole"
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and -1e300 < value < 1e300 and (not whole or value == int(value))):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{self.name} must be {kind}, not {value!r:.60}.")
        if value < self.low:
            raise InputError(f"{self.name} must be at least {self.low:,}, not {value:,}.")
        if value > self.high:
            raise InputError(f"The limit for “{self.label}” is {self.high:,}; this is {value:,}.")
        return int(value) if whole else float(value)


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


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
    """A design, estimator, interval or generator, with what menus and help say about it."""

    #: The name in study files, links and `generate`. Never change one.
    key: ClassVar[str] = ""
    title: ClassVar[str] = ""
    also_called: ClassVar[str] = ""
    formula: ClassVar[str] = ""
    citation: ClassVar[str] = ""
    #: One line on when to use or trust it.
    advice: ClassVar[str] = ""
    needs: ClassVar[tuple[str, ...]] = ()
    #: The flags by which a class promises that its formula allows a shortcut.
    fast_paths: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        """A promise about a formula is not inherited by a class that may have changed the formula."""
        for flag in cls.fast_paths:
            nearest = next(it for it in cls.__mro__ if flag in vars(it) or _has_formula(it))
            if flag not in vars(nearest):
                setattr(cls, flag, False)

    @property
    def name(self) -> str:
        """Its entry in a menu: the same whatever its finer settings."""
        return self.title or type(self).__name__

    @property
    def option(self) -> str:
        """What stands for it in a table: its key, or the label of a class of the user's own."""
        return vars(type(self)).get("key") or self.label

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

    def code(self, module: str) -> str:
        """Python that makes it, where its class is in `module`."""
        given = {
            f.name: getattr(self, f.name)
            for f in dataclasses.fields(self)
            if getattr(self, f.name) != f.default
        }
        values = (
            f"{name}={it.code(module) if isinstance(it, Method) else repr(it)}"
            for name, it in given.items()
        )
        return f"{module}.{type(self).__name__}({', '.join(values)})"

    @classmethod
    def example(cls) -> str:
        """An expression that uses it and gives a table, for its docstring."""
        raise NotImplementedError


#: These only describe a method, so a subclass can override them and keep a fast path.
_DESCRIPTIVE = {"name", "label", "label_under", "details", "review", "uses", "variants", "example"}


def _has_formula(cls: type) -> bool:
    return any(
        hasattr(value, "__get__") and name not in _DESCRIPTIVE and not name.startswith("__")
        for name, value in vars(cls).items()
    )


def distinct(labels: list[str]) -> list[str]:
    """Labels with any repeats numbered."""
    repeats = [labels[:i].count(label) for i, label in enumerate(labels)]
    return [f"{label} #{k + 1}" if k else label for label, k in zip(labels, repeats, strict=True)]


def listed(methods: Any, kind: type, what: str) -> list[Any]:
    """One method or several, as a checked list."""
    found = list(methods) if isinstance(methods, Iterable) else [methods]
    if not found:
        raise InputError(f"Choose at least one {what}.")
    limits.require_at_most(len(found), limits.METHODS, f"{what}s")
    for method in found:
        if not isinstance(method, kind):
            raise InputError(f"{method!r:.60} is not a {what}. Make one from its class, with ().")
    return found


def is_built_in(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == __name__.partition(".")[0]


def library_methods(base: Any, order: Sequence[str] = ()) -> dict[str, Any]:
    """SurVar's own subclasses of `base` by key: those named in `order`, then the others."""
    found = [cls for cls in _descendants(base) if vars(cls).get("key") and is_built_in(cls)]
    found.sort(key=lambda cls: order.index(cls.__name__) if cls.__name__ in order else len(order))
    return {cls.key: cls for cls in found}


def _descendants(base: Any) -> list[Any]:
    return [it for cls in base.__subclasses__() for it in (cls, *_descendants(cls))]
