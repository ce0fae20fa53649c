"""The study's controls. Each page gets those that act on it, and the rest keep their settings."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.results import display
from pages.session import keeping, state
from survar import InputError, Population
from survar.reading.nouns import Noun, nouns_of
from survar.studies.file import from_json
from survar.studies.responding import with_substitutes, without_substitutes
from survar.studies.study import Study
from survar.wording.formats import plain
from survar.wording.menus import design_menu
from survar_core.common import limits
from survar_core.common.parameters import distinct
from survar_core.designs import SRS, Design, Stratified, Substitution
from survar_core.designs.spatial.base import Balanced
from survar_core.verbs.settings import Settings

from . import adjustments, clusters, estimators, nonresponse, targets, widgets
from .relevance import controls_on

_MOST_STRATA_BY_HAND = 60


def show(page: str) -> frozenset[str]:
    """Returns the names of the controls that were shown."""
    study = state.study()
    shown, settings = controls_on(page, study), study.settings
    if not shown:
        return shown
    with st.sidebar:
        _population(study, is_linked=page != "population")
        if "target" in shown:
            is_open = page == "population" or settings.target != "total" or bool(settings.domain)
            if (box := display.expander("What to estimate", is_open)) is not None:
                with box:
                    settings = targets.edit(
                        settings, study.population, "settings", "domain" in shown
                    )
        state.update(settings=settings)
        if "response" in shown:
            with st.container():  # its controls come and go, and must not close the expanders below
                nonresponse.show(shown)
        if "designs" in shown:
            is_advised = page == "plan" and "n" not in shown
            with st.expander("Your own candidates") if is_advised else st.container():
                if is_advised:
                    st.caption("Plan tries each of these designs, and works out its sample size.")
                _methods(state.study(), shown)
        if names := [it for it in ("level", "replicates", "seed", "truth") if it in shown]:
            with st.expander("Level and simulation" if "level" in names else "Simulation"):
                state.update(settings=widgets.edit(state.study().settings, "settings", names))
        after = state.study()
        if (suited := estimators.following(study, after)) != after.estimators:
            state.open_study(after.replace(estimators=suited), remember=False)
            st.rerun()
    return shown


def _population(study: Study, is_linked: bool) -> None:
    if is_linked:
        st.page_link(
            "pages/explore/population.py",
            label="**Population**",
            icon=":material/edit:",
            icon_position="right",
        )
    else:
        st.markdown("**Population**")
    count = study.source.nouns.unit.counted(len(study.population.units))
    st.caption(plain(f"{study.source.title}: {count}"))


def _methods(study: Study, shown: frozenset[str]) -> None:
    population, settings, nouns = study.population, study.settings, study.source.nouns
    own = without_substitutes(study.designs)  # the design with substitutes follows its original
    firsts, columns = tuple(it.first_stage for it in own), population.column_names
    designs = widgets.choose("Designs", [it.first for it in firsts], design_menu(_common_size()))
    with st.container():  # its captions come and go, and must not close the expanders below
        if "n" in shown:
            _size_input(designs, population)
        take = clusters.common_take(own, population) if "take" in shown else None
    chosen = estimators.choose(study) if "estimators" in shown else None
    settings = _intervals(settings) if "interval" in shown else settings
    settings = adjustments.choose(study, settings) if "point" in shown else settings
    if (box := display.expander("Design options")) is not None:
        with box:
            designs = {
                name: _design_options(name, design, population, "n" in shown)
                for name, design in designs.items()
            }
    if chosen is not None:
        if (box := display.expander("Estimator options")) is not None:
            with box:
                chosen = {
                    name: estimators.options(name, it, columns) for name, it in chosen.items()
                }
        state.update(estimators=tuple(chosen.values()))
    was = rule = _refusal_rule(firsts)
    # A model of nonresponse decides who answers, unless whole clusters refuse as well.
    is_moot = settings.response and population.cluster is None and not was.has_own_refusals
    if "refusals" in shown and not is_moot and (box := display.expander("Refusals")) is not None:
        with box:
            rule = _edited_rule(was, population, nouns.unit)
    designs = _with_refusals(designs, firsts, rule, rule == was)
    if (edited_designs := clusters.with_takes(designs, own, take)) != own:
        is_alone = own == study.designs
        state.update(designs=edited_designs if is_alone else with_substitutes(edited_designs))
    state.update(settings=settings)


def show_saving() -> Any:
    """Returns the place for `show_link`."""
    sharing = st.sidebar.expander("Save, open or share")
    keeping.back_button(st.sidebar)
    _keeping(sharing)
    return sharing


def _intervals(settings: Settings) -> Settings:
    described = settings.parameters()["interval"]
    fitting = {
        key: title
        for key, title in described.options.items()
        if key in settings.interval
        or (settings.suits(key) and not (key == "calibrated" and settings.response))
    }
    chosen = widgets.widget(
        replace(described, options=fitting), settings.interval, state.key("settings", "interval")
    )
    return widgets.changed(settings, interval=chosen)


def _has_total(design: Design) -> bool:
    return isinstance(getattr(design.first_stage.first, "n", None), int)


def _common_size() -> int:
    sizes = [design.size for design in state.study().designs if _has_total(design)]
    st.session_state.common_size = sizes[0] if sizes else st.session_state.get("common_size", 16)
    return st.session_state.common_size


def _size_input(designs: dict[str, Design], population: Population) -> None:
    def resize(n: int) -> None:
        if key != state.key("n"):  # a study has just been restored, and this is the old one's box
            return
        state.update(designs=state.study().resized(n).designs)
        st.session_state.common_size = n

    key, n = state.key("n"), _common_size()
    if st.session_state.get(key) != n:  # changed from elsewhere
        st.session_state.pop(key, None)
    state.start_at(key, n)
    unit = nouns_of(population).unit
    st.number_input(
        "Sample size n" if population.cluster is None else plain(f"Sample size n, in {unit.many}"),
        1,
        limits.ROWS,
        key=key,
        help=plain(f"The number of {unit.many} in each sample."),
        on_change=state.on_change(key, resize),
        disabled=bool(designs) and not any(map(_has_total, designs.values())),
    )
    if others := [
        f"The design “{name}” keeps its own n of {d.size}."
        for name, d in designs.items()
        if d.size not in (n, None)
    ]:
        st.caption(plain(" ".join(others)))


def _design_options(name: str, design: Design, population: Population, has_sizes: bool) -> Design:
    st.markdown(f"**{plain(name)}**", help=design.advice)
    names = [parameter for parameter in design.parameters() if parameter != "n"]
    if has_sizes and " #" in name and _has_total(design) and design.size:
        size = st.number_input(
            "Its own n", 1, limits.ROWS, design.size, key=state.key(name, "own n", design.size)
        )
        design = design.resized(size)
    if isinstance(design, Stratified):
        design = _stratified_options(name, design, names, population.column_names)
    else:
        design = widgets.edit(design, name, names, population.column_names)
    if not has_sizes:
        return design
    design = _given_sizes(name, design, population) if isinstance(design, Stratified) else design
    st.button(
        "Add a second version",
        key=state.key(name, "copy"),
        on_click=_copy,
        args=(design.name,),
        help="To compare two sizes, or two allocations.",
    )
    return design


def _stratified_options(
    name: str, design: Stratified, names: list[str], columns: list[str]
) -> Design:
    """The menu names the design within the strata, and that design's own options follow it."""
    within, after = design.within, names.index("within") + 1
    if not isinstance(within, Design):
        design = widgets.edit(design, name, names[:after], columns)
    elif getattr(within, "key", "") in design.parameters()["within"].options:
        design = widgets.edit(design.replace(within=within.key), name, names[:after], columns)
        design = design.replace(within=within) if design.within == within.key else design
    else:
        design = widgets.edit(design, name, names[: after - 1], columns)
    if isinstance(inner := design.inner, Balanced):
        options = [it for it in inner.parameters() if it != "n"]
        if (edited := widgets.edit(inner, f"{name}, {inner.key}", options, columns)) != inner:
            design = design.replace(within=edited)
    return widgets.edit(design, name, names[after:], columns)


def _copy(name: str) -> None:
    """The copy is twice as large, so that it differs from the start."""
    study = state.study()
    design = next(
        it for it in reversed(without_substitutes(study.designs)) if it.first.name == name
    )
    if _has_total(design) and design.size:
        design = design.resized(min(2 * design.size, len(study.population.units)))
    state.open_study(study.replace(designs=(*study.designs, design)[: limits.METHODS]))


def _given_sizes(name: str, design: Stratified, population: Population) -> Stratified:
    is_given = not isinstance(design.n, int)
    if not st.toggle("Give each stratum's size", is_given, key=state.key(name, "given")):
        return design.replace(n=_common_size()) if is_given else design
    try:
        labels = design.labels(population)
        sizes = (
            dict(design.n)
            if is_given
            else {str(h): n for h, n in design.allocate(population).items()}
        )
    except InputError as problem:
        st.error(plain(problem))
        return design
    if set(sizes) != set(labels):
        st.warning("These sizes were for other strata. Switch this off and on to start again.")
        return design
    if len(labels) > _MOST_STRATA_BY_HAND:
        st.caption(f"Sizes can be typed for at most {_MOST_STRATA_BY_HAND} strata.")
        return design
    typed = {
        h: st.number_input(
            plain(f"Stratum {h}"),
            1,
            limits.ROWS,
            min(sizes[h], limits.ROWS),
            key=state.key(name, "n", h),
        )
        for h in labels
    }
    return widgets.changed(design, n=tuple(typed.items()))


def _refusal_rule(firsts: tuple[Design, ...]) -> Substitution:
    """Returns the one rule for all the designs that can take substitutes."""
    rules = [design for design in firsts if isinstance(design, Substitution)]
    unused = st.session_state.get(state.key("rule"), Substitution(SRS(1)))
    return rules[0] if rules else unused


def _edited_rule(rule: Substitution, population: Population, unit: Noun) -> Substitution:
    refusers = widgets.pick_units(
        plain(f"{unit.heading} that refuse"),
        population.units,
        rule.refusers,
        state.key("refusers"),
        "Each refuser is replaced by a further draw, and the weights are found by simulation.",
    )
    rule = st.session_state[state.key("rule")] = widgets.edit(
        widgets.changed(rule, refusers=tuple(refusers)),
        "refusals",
        ["refusal_rate", "refusals", "rounds", "draws"],
    )
    return rule


def _with_refusals(
    designs: dict[str, Design], before: tuple[Design, ...], rule: Substitution, is_untouched: bool
) -> dict[str, Design]:
    held = dict(zip(distinct([d.first.name for d in before]), before, strict=True))
    is_active = bool(rule.refusers or rule.refusal_rate or rule.refusals)

    def wrapped(name: str, design: Design) -> Design:
        own = held.get(name)
        if is_untouched and own is not None:  # so that a study that mixes rules stays as it is
            return own.replace(design=design) if isinstance(own, Substitution) else design
        return rule.replace(design=design) if is_active and design.can_substitute else design

    return {name: wrapped(name, design) for name, design in designs.items()}


def _keeping(place: Any) -> None:
    def open_file(file: Any) -> None:
        if file is not None:
            try:
                state.open_study(from_json(file.getvalue()))
            except InputError as problem:
                st.session_state.problem = f"{problem} Your study is unchanged."

    key = state.key("study file")
    place.file_uploader(
        "Open a saved study", "json", key=key, on_change=state.on_change(key, open_file)
    )


def show_link(place: Any) -> None:
    link = state.link()
    keeping.save_button(place, "Save this study")
    if link is None:
        place.caption(
            "A link cannot hold an uploaded frame or a large sample. Share the saved study."
        )
    else:
        place.caption(
            "A link to this study"
            + (", with its sample and values" if state.study().fieldwork else "")
        )
        place.code(state.shared_address(link), language=None)
    keeping.controls(place)
