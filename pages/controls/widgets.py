"""Widgets made from the core's own descriptions of its parameters."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import streamlit as st

from pages.session import state
from survar import InputError, Population
from survar.wording.formats import plain
from survar_core.common.parameters import Method, Parameter, Parameterised, distinct
from survar_core.designs import Design

P = TypeVar("P", bound=Parameterised)
M = TypeVar("M", bound=Method)
_MOST_UNITS_LISTED = 2_000


def widget(described: Parameter, value: Any, key: str, columns: Sequence[str] = ()) -> Any:
    shared: dict[str, Any] = {"key": key, "help": described.help or None}
    label = described.label
    match described.kind:
        case "flag":
            return st.toggle(label, value, **shared)
        case "choice":
            options = list(described.options)
            return st.selectbox(
                label, options, options.index(value), described.options.__getitem__, **shared
            )
        case "choices":
            names = described.options
            chosen = st.multiselect(
                label, list(names), value, names.__getitem__, select_all=False, wrap=True, **shared
            )
            return tuple(chosen)
        case "column":
            options = list(dict.fromkeys([None, *columns, value]))
            return st.selectbox(label, options, options.index(value), _or_none, **shared)
        case "columns":
            return tuple(
                st.multiselect(label, list(dict.fromkeys([*columns, *value])), value, **shared)
            )
        case "numbers":
            written = "; ".join(f"{number:.15g}" for number in value)
            typed = st.text_input(label, written, **shared)
            return value if typed == written else _numbers(typed, value)
    is_whole = described.kind == "whole"
    kind = int if is_whole else float
    low, high = (kind(b) if math.isfinite(b) else None for b in (described.low, described.high))
    step = 1 if is_whole else 0.05 if described.high <= 1 else None
    shared |= {
        "min_value": low,
        "max_value": high,
        "step": step,
        "format": None if is_whole else "%g",
    }
    if not described.optional:
        return st.number_input(label, value=kind(value), **shared)
    state.start_at(key, value)  # only a widget that starts empty can be emptied
    return st.number_input(label, value=None, placeholder="Not set", **shared)


def _numbers(typed: str, before: tuple[float, ...]) -> tuple[float, ...]:
    try:
        return tuple(map(float, typed.replace(";", " ").split()))
    except ValueError:
        st.error("Write plain numbers with semicolons between them, such as 500; 2000.5.")
        return before


def _or_none(name: str | None) -> str:
    return "None" if name is None else name


def edit(
    item: P,
    prefix: str,
    names: Iterable[str] | None = None,
    columns: Sequence[str] = (),
    places: Sequence[Any] | None = None,
) -> P:
    """Widgets for an item's parameters, and the item as they leave it. `places` puts them side by side."""
    described, values = item.parameters(), {}
    names = [name for name in (described if names is None else names) if item.uses(name)]
    for position, name in enumerate(names):
        with places[position % len(places)] if places else st.container():
            values[name] = widget(
                described[name], getattr(item, name), state.key(prefix, name), columns
            )
    return changed(item, **values)


def changed(item: P, **values: Any) -> P:
    """The item with these values; or as it was, with the reason shown."""
    if all(value == getattr(item, name) for name, value in values.items()):
        return item
    try:
        return item.replace(**values)
    except InputError as problem:
        st.error(plain(problem))
        return item


def choose(
    label: str, current: list[M], menu: dict[str, M], help: str | None = None
) -> dict[str, M]:
    """Methods by name. Those already chosen keep their settings."""
    held = dict(zip(distinct([method.name for method in current]), current, strict=True))
    known = menu | held
    shown = {name: f"{name} ({it.also_called})" for name, it in known.items() if it.also_called}
    names = st.multiselect(
        label,
        list(known),
        list(held),
        lambda it: shown.get(it, it),
        key=state.key(label),
        help=help,
        select_all=False,
        wrap=True,
    )
    return {name: known[name] for name in names if name in known}


def pick_units(
    label: str, units: Population, chosen: Sequence[str], key: str, help: str | None = None
) -> list[str]:
    """Units by identifier. Those beyond the ones listed can be typed."""
    options = list(dict.fromkeys([*chosen, *units.id_index[:_MOST_UNITS_LISTED]]))
    can_type = len(units) > _MOST_UNITS_LISTED
    return st.multiselect(
        label, options, chosen, key=key, help=help, accept_new_options=can_type, select_all=False
    )


def pick_design(
    designs: Sequence[Design], page: str, index: int = 0, place: Any = st, is_labelled: bool = True
) -> int:
    """One of the study's designs, by position."""
    if not designs:
        raise InputError("Choose at least one design in the sidebar.")
    names = distinct([design.name for design in designs])
    index = min(index, len(names) - 1)
    return names.index(
        place.selectbox(
            "Design",
            names,
            index,
            key=state.key(page, "design", *names),
            label_visibility="visible" if is_labelled else "collapsed",
        )
    )
