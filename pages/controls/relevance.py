"""Which of the sidebar's controls change what each page shows or does."""

import streamlit as st

from survar import InputError
from survar.studies.study import Study
from survar_core.designs import TwoStage

#: Plan's tabs, which differ in what they use.
ADVICE, SMALL_PI, NO_FRAME = "Sample size and method", "Small probabilities", "No frame yet"

_DESIGN = {"designs", "n", "take"}
_ANALYSIS = {"estimators", "interval", "point"}
_SIMULATION = {"level", "replicates", "seed"}
#: The switch for nonresponse, and the two dependences. The response rate is "rate".
_RESPONSE = {"response", "on_x", "on_y"}
EVERY_CONTROL = frozenset(
    {"target", "domain", "refusals", "truth", "rate", "substitutes"}
    | _DESIGN
    | _ANALYSIS
    | _SIMULATION
    | _RESPONSE
)


def controls_on(page: str, study: Study) -> frozenset[str]:
    """Returns the names of the controls for the page at this address."""
    match page:
        case "population":
            return frozenset({"target"})
        case "design":
            # Only the variance of two stages depends on what is estimated, and how.
            is_staged = any(isinstance(design, TwoStage) for design in study.designs)
            return frozenset({*_DESIGN, "refusals", "seed", *("target", "point") * is_staged})
        case "compare":
            return EVERY_CONTROL
        case "space" if study.map_kind == "nonresponse":
            return EVERY_CONTROL - {
                "truth",
                "substitutes",
                *["domain"] * (study.settings.domain is None),
            }
        case "space":
            # The map is of the first stage and has no domains, but a chosen one can be cleared.
            # It is drawn with full response, so of nonresponse it has only the switch.
            idle = {"take", "rate", "on_x", "on_y", "substitutes"}
            return EVERY_CONTROL - {*idle, *["domain"] * (study.settings.domain is None)}
        case "sweep":
            return EVERY_CONTROL - {"replicates", *_swept(study)}
        case "plan":
            return frozenset(_on_plan(study))
        case "draw":
            return frozenset(_DESIGN)
    return frozenset()


def is_without_a_frame(page: str) -> bool:
    """The textbook's sample size rests on no population, and leads to no draw."""
    return page == "plan" and st.session_state.get("plan view") == NO_FRAME


def _swept(study: Study) -> list[str]:
    try:
        return [axis.name for axis in study.sweep_axes]
    except InputError:  # the page says why
        return []


def _on_plan(study: Study) -> set[str]:
    tab = st.session_state.get("plan view")
    if tab == NO_FRAME:
        return {"level"}
    if tab == SMALL_PI:
        return {"target", "refusals"} | _DESIGN | _ANALYSIS | _SIMULATION
    # Plan works out n, and asks for its own domains.
    analysis = _ANALYSIS if study.precision.only else {"estimators"}
    return {"target", "designs", "take"} | analysis | _SIMULATION | _RESPONSE | {"rate"}
