import streamlit as st

from pages.results import display
from pages.session.running import remembered
from survar.charts.curves import agreement
from survar.papers import dumelle as paper
from survar.wording.formats import percent

from .form import Paper, show_table

MEASURES = {"coverage": "Coverage", "rmse": "RMSE", "median_width": "Median width"}
DESIGNS = {"grts": "GRTS", "srs": "Simple random"}
_BESIDE = {
    "relative_bias": "Local mean: relative bias",
    "computed": "Local mean: coverage",
    "nearest_bias": "Nearest neighbours: relative bias",
    "nearest_coverage": "Nearest neighbours: coverage",
}


def lakes(is_full: bool) -> None:
    samples = paper.SAMPLES if is_full else 500
    if (table := remembered("twelve settings", paper.table, samples, asks=False)) is None:
        return
    spread, gaps = table.dropna(subset="nearest_bias"), table["z"].abs()
    rmse = table[table["measure"] == "rmse"].groupby("design")["computed"].prod()
    gain = 1 - (rmse["grts"] / rmse["srs"]) ** (1 / len(spread))
    display.finding(
        f"{(gaps <= 3).sum()} of the {len(table)} figures agree with the paper within three Monte Carlo errors of the difference.",
        f"GRTS lowers the RMSE of the mean by about {percent(gain, 0)}. Its usual variance estimator, the local mean, has an average relative bias of {percent(spread['relative_bias'].mean(), 0)}, "
        f"and its 95% intervals cover {percent(spread['computed'].mean())}. With the nearest-neighbour estimator, which the published table lacks, they cover {percent(spread['nearest_coverage'].mean())}.",
    )
    measure = st.radio("Show", list(MEASURES), format_func=MEASURES.__getitem__, horizontal=True)
    table = table.drop(columns=["z", *(_BESIDE.keys() - {"computed"})])
    table = table.assign(design=table["design"].map(DESIGNS))
    name = MEASURES[measure] if measure == "rmse" else MEASURES[measure].lower()
    display.chart(
        agreement(table[table["measure"] == measure], "design", name),
        f"Computed against published {name}",
    )
    show_table(
        table.assign(measure=table["measure"].map(MEASURES)),
        "dumelle-lakes",
        f"The mean of the lakes, with the normal 95% interval. Each row is from {samples:,} samples here, and from {paper.SAMPLES:,} in the paper.",
    )
    st.caption("The two variance estimators under GRTS, on the same samples.")
    shown = {title: spread[name].map(percent) for name, title in _BESIDE.items()}
    display.table(
        spread[["variable", "n"]].rename(columns={"variable": "Variable"}).assign(**shown)
    )


PAPER = Paper(
    "Dumelle et al.",
    "Dumelle, M., Higham, M., Ver Hoef, J. M., Olsen, A. R. and Madsen, L. (2022). A comparison of design-based and model-based approaches for finite population spatial sampling and inference. Methods in Ecology and Evolution.",
    {"lakes": ("The lakes: RMSE, coverage and width", lakes)},
)
