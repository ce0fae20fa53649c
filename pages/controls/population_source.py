"""The controls that choose a population: an example, a generator or a file."""

import secrets
from typing import Any

import streamlit as st

from pages.results import display
from pages.session import state
from survar import InputError
from survar.reading.examples import EXAMPLES, example_table
from survar.reading.guessing import (
    doubt_about_coordinates,
    guess_coordinates,
    guess_roles,
    names_degrees,
)
from survar.reading.nouns import nouns_of
from survar.reading.roles import population_from, table_of_frame, with_roles
from survar.reading.sources import SIZE_CORRECTIONS, Example, Generated, Source, Uploaded
from survar.reading.table import Table
from survar.studies.study import OPENING
from survar.wording.formats import plain
from survar.wording.menus import GENERATORS
from survar_core.populations.population import COORDINATE_ROLES, NUMERIC_ROLES
from survar_core.populations.reshaping import size_problem

from . import clusters, stand_in, upload, widgets

ROLES = {
    "y": (
        "Study variable y",
        "What the survey measures. A frame before fieldwork has no y, and gets a simulated stand-in.",
    ),
    "x": (
        "Size x",
        "Known for every unit in advance. PPS designs sample with probability proportional to this size.",
    ),
    "proxy": (
        "Proxy for y",
        "A variable that is known for every unit and behaves like y, such as the last census. The proxy-calibrated interval is tuned on it, and is only as good as the proxy.",
    ),
    "stratum": ("Strata", "Groups that a stratified design samples separately."),
    "cluster": (
        "Clusters",
        "If set, every design draws clusters, and n counts them. On the Design page you can add a second stage within each cluster.",
    ),
    "ids": (
        "Identifiers",
        "Names the units in field lists. Without identifiers the units are numbered from 0.",
    ),
}
_MARKS = {
    "y": "y",
    "x": "x",
    "proxy": "Proxy",
    "stratum": "Strata",
    "cluster": "Clusters",
    "ids": "Identifiers",
    "east": "East",
    "north": "North",
    "lon": "Longitude",
    "lat": "Latitude",
}
_KINDS = {"Example": Example, "Generate": Generated, "Upload": Uploaded}


def origin(current: Example | Generated | Uploaded) -> Example | Generated | Uploaded | None:
    """What the controls now describe; None until there is a file."""
    start = next(name for name, kind in _KINDS.items() if isinstance(current, kind))
    file = st.session_state.get("frame", {})
    is_expected = st.session_state.pop("has a frame", False) or file.pop("has failed", False)
    state.start_at(state.key("kind"), "Upload" if is_expected else start)
    kind = st.segmented_control(
        "Source",
        list(_KINDS),
        required=True,
        key=state.key("kind"),
        label_visibility="collapsed",
    )
    earlier: dict[Any, Any] = st.session_state.setdefault("origins", {})
    earlier[type(current)] = current
    if kind == "Example":
        return _example(earlier.get(Example, OPENING.source.origin))
    if kind == "Generate":
        return _generated(earlier.get(Generated, Generated(GENERATORS["gamnorm"]())))
    return _uploaded(earlier.get(Uploaded))


def _roles(table: Table, start: dict[str, Any], places: Any, keys: Any) -> dict[str, str | None]:
    def column(place: Any, label: str, first: str | None, message: str, key: str) -> str | None:
        options = [None, *table.names]
        index = options.index(first) if first in options else 0
        looks = {"help": message or None, "placeholder": "None"}
        return place.selectbox(label, options, index, lambda it: it or "None", **looks, **keys(key))

    chosen = {
        role: column(place, label, start.get(role), message, role)
        for place, (role, (label, message)) in zip(places, ROLES.items(), strict=False)
    }
    box = places[-1].popover("Coordinates", width="stretch")
    box.caption("With coordinates, a sample can be spread evenly over the map.")
    pair = [
        column(box, label, start.get(degrees) or start.get(plane), "", plane)
        for label, degrees, plane in (
            ("Longitude, or east", "lon", "east"),
            ("Latitude, or north", "lat", "north"),
        )
    ]
    is_usual = (
        pair == [start.get("lon"), start.get("lat")] and None not in pair or names_degrees(*pair)
    )
    are_degrees = box.toggle("In degrees", is_usual, **keys(f"degrees {is_usual}"))
    if pair.count(None) == 1:
        box.caption("Choose both columns.")
    given = zip(("lon", "lat") if are_degrees else ("east", "north"), pair, strict=True)
    return chosen | dict.fromkeys(COORDINATE_ROLES) | ({} if None in pair else dict(given))


def _example(current: Example) -> Example:
    left, right = st.columns([2, 3], vertical_alignment="bottom")
    with left:
        name = widgets.widget(Example.parameters()["name"], current.name, state.key("example"))
    about = EXAMPLES[name]
    right.caption(f"{about.about} {about.credit}")
    start = about.page_roles | (
        dict(current.roles) if name == current.name else {"proxy": about.proxy}
    )
    if (box := display.expander("Roles of the columns")) is None:
        return current if name == current.name else Example(name, tuple(start.items()))
    places = box.columns(len(ROLES) + 1, vertical_alignment="bottom")
    roles = _roles(example_table(name), start, places, lambda role: {"key": state.key(name, role)})
    return Example(name, tuple(roles.items()))


def _generated(current: Generated) -> Generated:
    first, rest = st.columns([1, 3])
    keys = list(GENERATORS)
    key = first.selectbox(
        "Generator",
        keys,
        keys.index(current.generator.key),
        lambda k: GENERATORS[k].title,
        key=state.key("generator"),
    )
    generator = current.generator if current.generator.key == key else GENERATORS[key]()
    count = len(generator.parameters()) + 1
    places = [
        it
        for _ in range(-(-count // 5))
        for it in rest.columns(min(count, 4 + count % 2), vertical_alignment="bottom")
    ]
    generator = widgets.edit(generator, key, places=places)
    st.caption(f"{generator.advice} {generator.citation}.")
    return widgets.edit(current, "generated", places=places[-1:]).replace(generator=generator)


def _uploaded(current: Uploaded | None) -> Uploaded | None:
    file = upload.receive("frame", "Your frame, with a row for each unit")
    if current is not None and (file is None or file.get("gave", current) != current):
        return _reopened(current)
    if file is None:
        return None
    places, reading = (
        st.columns(len(ROLES) + 1, vertical_alignment="bottom"),
        st.expander(plain(f"How {file['name']} was read")),
    )
    try:
        table = upload.table_from("frame", reading)
        guess = upload.once(
            file, "guess", table.names, lambda: guess_roles(table) | guess_coordinates(table)
        )
        # With clusters the usual size is their count of rows, so a guessed x starts again at none.
        has_clusters = bool(st.session_state.get(upload.kept("frame", "cluster")["key"]))
        start = guess | ({"x": upload.named(table, "x", "size")} if has_clusters else {})
        roles = _roles(
            table,
            start,
            places,
            lambda role: upload.kept("frame", role + "+" * (has_clusters and role == "x")),
        )
        upload.preview(table, roles, _MARKS)
        if not (roles["lon"] or roles["east"]) and (
            doubt := upload.once(file, "places", table, lambda: doubt_about_coordinates(table))
        ):
            st.warning(plain(doubt), icon=":material/info:")
        as_zero = False
        if roles["x"] and upload.once(
            file, "gaps", (table, roles["x"]), lambda: table.has_missing(roles["x"])
        ):
            message = "They can then be given a floor or a constant, like any size of zero."
            as_zero = st.toggle(
                "Keep the rows with no size, and count it as zero",
                help=message,
                **upload.kept("frame", "zero"),
            )
        population = upload.once(
            file,
            "population",
            (table, roles, as_zero),
            lambda: population_from(table, roles, as_zero),
        )
    except InputError as problem:
        file["has failed"] = "gave" not in file
        place = "Coordinates" if " degrees, but" in str(problem) else f"How {file['name']} was read"
        raise InputError(f"{problem} The controls are under “{place}”.") from problem
    upload.suspects("frame", table, roles["y"] or roles["x"])
    upload.find_codes(file, table, map(roles.get, NUMERIC_ROLES))
    file["gave"] = Uploaded(file["name"], population)
    return file["gave"]


def _reopened(current: Uploaded) -> Uploaded:
    """A frame from a saved or kept study. Its file is gone, but its roles can change."""
    held = st.session_state.get("reopened", {})
    if held.get("gave") != current:
        held = st.session_state.reopened = {
            "first": current,
            "gave": current,
            "id": secrets.token_hex(4),
        }
    first = held["first"].data
    missing_in = upload.by_column(held.setdefault("codes shown", []))
    table = upload.once(held, "table", missing_in, lambda: table_of_frame(first, missing_in))
    start = {
        role: name
        for role in (*ROLES, *COORDINATE_ROLES)
        if (name := first.name(role)) in table.names and getattr(first, role) is not None
    }
    roles = _roles(
        table,
        start,
        st.columns(len(ROLES) + 1, vertical_alignment="bottom"),
        lambda role: {"key": f"{held['id']} {role}", "persist_state": "session"},
    )
    upload.preview(table, roles, _MARKS)
    st.caption(
        plain(
            f"{current.title}, as it was first read. Upload the file again to read it another way."
        )
    )
    if {role: name for role, name in roles.items() if name} == start and not missing_in:
        held["gave"] = held["first"]
    else:
        frame = upload.once(held, "frame", (table, roles), lambda: with_roles(first, table, roles))
        held["gave"] = Uploaded(current.title, frame)
    upload.find_codes(held, table, map(roles.get, NUMERIC_ROLES))
    return held["gave"]


def carried_over(source: Source, origin: Example | Generated | Uploaded) -> Source:
    """Returns the source on this origin. Only the same data set keeps its corrections and nouns."""
    if origin == source.origin:
        return source
    if origin.data_set != source.origin.data_set:
        return Source(origin)
    # With other roles or rows, the rounds and the planned size are to be asked for again.
    return source.replace(origin=origin, history=None, size=None)


def adjusted(source: Source) -> Source:
    """Returns the source after the controls for bad sizes and a stand-in, shown only where needed."""
    original, tag = source.original, source.origin.data_set
    if (
        original.x is not None
        and size_problem(original.units)
        and (problem := size_problem(original))
    ):
        box = st.container(border=True)
        box.markdown(plain(problem))
        left, right = box.columns([3, 1], vertical_alignment="bottom")
        corrections = list(SIZE_CORRECTIONS)
        cure = left.radio(
            "What to do",
            corrections,
            corrections.index(source.size_cure),
            SIZE_CORRECTIONS.__getitem__,
            horizontal=True,
            key=state.key(tag, "cure"),
        )
        source = widgets.changed(source, size_cure=cure)
        if cure in ("floor", "add"):
            source = widgets.edit(source, tag, ["size_value"], places=[right])
    else:
        source = widgets.changed(source, size_cure="keep")
    if source.has_stand_in or isinstance(source.origin, Uploaded):
        source = clusters.as_a_list(source, tag)
    if source.has_stand_in and source.guess is None:
        source = stand_in.edit(source)
        st.caption(
            "This frame has no y. You can draw a sample from it as it is. Comparisons and plans use a stand-in y: values simulated to follow x this closely."
        )
    return source


def planned(source: Source) -> Source:
    """Returns the source after the offer to undo what Plan has changed in it."""
    if source.size is None and not (source.history and source.original.y is None):
        return source
    scored, drawn, told = source.population, source.frame, []
    if source.original.y is None:
        told.append(f"Plan has taken the latest round, “{scored.name('y')}”, as y.")
    if source.size == "":
        told.append("Plan has set the size x aside.")
    elif source.size is not None:
        told.append(f"Plan has made “{drawn.name('x')}” the size for drawing the sample.")
        if scored.name("x") != drawn.name("x"):
            told.append(
                f"The pages that simulate use the round before it, “{scored.name('x')}”, which was known before y."
            )
    told.append("The roles above are still the frame's own.")
    row = st.container(border=True, horizontal=True, vertical_alignment="center")
    row.markdown(plain(" ".join(told)))
    if not row.button("Go back to the frame's own roles"):
        return source
    return source.replace(size=None, history=None if source.original.y is None else source.history)


def offer_codes(origin: Example | Generated | Uploaded) -> None:
    """The buttons for the likely missing-value codes of the file that gave this origin."""
    for file in (st.session_state.get(it, {}) for it in ("frame", "reopened")):
        if file.get("gave") == origin:
            upload.code_buttons(file)
            break


def named(source: Source) -> Source:
    """Returns the source with the nouns that the visitor has typed. The guesses are placeholders."""
    try:
        population = source.population
    except InputError:  # the page says why
        return source
    nouns, typed = nouns_of(population), {}
    boxes = {"row_noun": ("Each unit is called a", nouns.row)}
    if population.cluster is not None:
        boxes["cluster_noun"] = "Each cluster is called a", nouns.unit
    for place, (name, (label, noun)) in zip(st.columns(3), boxes.items(), strict=False):
        word = place.text_input(
            label,
            getattr(source, name) or "",
            max_chars=40,
            key=state.key(source.origin.data_set, name, source.guess is None),
            placeholder=noun.one,
            help="The word that the pages use, such as farm or school. For an irregular plural, write both forms: Kreis/Kreise.",
        )
        typed[name] = word.strip() or None
    return widgets.changed(source, **typed)


def reshaped(source: Source) -> Source:
    if source.original.x is None or source.guess is not None:
        return widgets.changed(source, stream_rho=None, x_mean=None, y_mean=None)
    with st.expander("Change the correlation or the means", expanded=source.stream_rho is not None):
        tag, places = source.origin.data_set, st.columns([2, 1, 1], vertical_alignment="bottom")
        if not source.has_stand_in:
            source = widgets.edit(source, tag, ["stream_rho"], places=places[:1])
        values = {}
        for place, name in zip(places[1:], ("x_mean", "y_mean"), strict=True):
            with place:
                values[name] = widgets.widget(
                    source.parameters()[name], getattr(source, name), state.key(tag, name)
                )
        if list(values.values()).count(None) == 1:
            st.caption(
                "Give both X̄′ and Ȳ′, the means of x and y in standard deviations, to move the population."
            )
            values = dict.fromkeys(values)
        return widgets.changed(
            source, **values, rho=None if values["x_mean"] is None else source.rho
        )
