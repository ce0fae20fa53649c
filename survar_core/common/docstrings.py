"""The docstring of a design or an estimator, made from the same declarations as its menu entry."""

import dataclasses
import inspect
import textwrap

from .parameters import Method, library_methods


def document(base: type[Method]) -> None:
    """Gives each of SurVar's subclasses of `base` its advice, parameters and an example."""
    for cls in library_methods(base).values():
        # A dataclass with no docstring of its own is given its signature.
        own = inspect.cleandoc(cls.__doc__ or "")
        own = "" if own.startswith(f"{cls.__name__}(") else own
        parameters = "\n".join(map(_entry, dataclasses.fields(cls)))
        parts = [
            textwrap.fill(f"{cls.title}. {cls.advice} Source: {cls.citation}.", 96),
            own,
            parameters and f"Parameters\n----------\n{parameters}",
            f"Examples\n--------\n>>> table = {cls.example()}",
        ]
        cls.__doc__ = "\n\n".join(filter(None, parts))


def _entry(field: dataclasses.Field) -> str:
    default = "" if field.default is dataclasses.MISSING else f" : default {field.default!r}"
    if not (described := field.metadata.get("parameter")):
        return field.name + default
    choices = f"One of {', '.join(map(repr, described.options))}." if described.options else ""
    text = " ".join(filter(None, [f"{described.label}.", described.help, choices]))
    return f"{field.name}{default}\n{textwrap.indent(textwrap.fill(text, 92), '    ')}"
