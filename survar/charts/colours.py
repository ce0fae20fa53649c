"""A method has one colour everywhere."""

from ..wording.menus import ESTIMATORS, design_menu
from ..wording.methods import JOIN, NO_ADJUSTMENT, step_name

GREY, FAINT = "#838b96", "rgba(131,139,150,0.35)"
#: Streamlit swaps this for the theme's text colour. Anywhere else it is nearly black.
TEXT = "#000037"
GRID, CLEAR = "rgba(131,139,150,0.2)", "rgba(0,0,0,0)"
BLUE, ORANGE, GREEN, PINK, GOLD, SKY = (
    "#2b7bba",
    "#d95f02",
    "#009e73",
    "#cc6fa5",
    "#d9a000",
    "#56b4e9",
)
_FURTHER = [
    "#a6761d",
    "#7a9a01",
    "#c158dc",
    "#4f9d8f",
    "#9a8f5c",
    "#6f86a8",
    "#e58a6b",
    "#3fae3f",
    "#b07aa1",
    "#5aa0a8",
    "#c9772e",
    "#8794f0",
    "#ad5c73",
    "#6b8f5a",
    "#d46fc2",
]
_FIXED = {
    "Yates-Grundy (Overton)": BLUE,
    "Yates-Grundy (Hartley-Rao)": SKY,
    "Horvitz-Thompson (Overton)": GOLD,
    "Horvitz-Thompson (Hartley-Rao)": ORANGE,
    "Yates-Grundy (exact)": "#4a5fd0",
    "Horvitz-Thompson (exact)": "#c2452d",
    "Conservative": "#8c6bd1",
    "Collapsed strata": "#17a2b8",
    "Linear model": "#e0457b",
    "With-replacement": PINK,
    "Local polynomial": GREEN,
    "Ignoring the clusters": ORANGE,
    "Nearest neighbours": "#2f9e9e",
    "Local mean": "#d9731a",
    "Deville-Tillé": "#7b68b5",
    "As if simple random": "#7d7d7d",
}
_OTHERS = [name for name in ESTIMATORS if name not in _FIXED]
_ESTIMATOR_COLOURS = _FIXED | {name: _FURTHER[i % len(_FURTHER)] for i, name in enumerate(_OTHERS)}
_DESIGN_COLOURS = dict(
    zip(design_menu(1), [GREY, GREEN, GOLD, PINK, ORANGE, BLUE, SKY, *_FURTHER], strict=False)
)


_STEP_COLOURS = {
    step_name(step, key): shade
    for step, shades in {
        "point": {"horvitz_thompson": GREY, "hajek": PINK, "ratio": SKY, "regression": "#8c6bd1"},
        "interval": {"normal": ORANGE, "t": GOLD, "skew": BLUE, "calibrated": GREEN}
        | {"wilson": "#17a2b8", "logit": PINK, "korn_graubard": "#8c6bd1"},
    }.items()
    for key, shade in shades.items()
}
_STEP_COLOURS |= {
    NO_ADJUSTMENT: ORANGE,
    "Response classes": BLUE,
    "Post-stratification": GOLD,
    "Raking": GREEN,
    "Ratio": SKY,
    "Regression": "#8c6bd1",
}
_CHAIN = "#17a2b8"
_BY_START = {
    name.removesuffix(")"): shade
    for name, shade in (_ESTIMATOR_COLOURS | _DESIGN_COLOURS | _STEP_COLOURS).items()
}


def colour(label: str) -> str:
    """A method's own colour, whatever details follow its name. Of several, that of the last."""
    last = label.rpartition(JOIN)[2]
    if ", then " in last:
        return _CHAIN
    starts = (name for name in _BY_START if last.startswith(name))
    return _BY_START.get(max(starts, key=len, default=""), GREY)


def dash(place: int) -> str:
    """So that lines differ by more than their colour."""
    return ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")[place % 6]
