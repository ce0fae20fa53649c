"""Every design, estimator, interval and generator, as its class describes it."""

from collections.abc import Iterable

import streamlit as st

from pages.results import display
from survar.findings.glossary import GLOSSARY
from survar.wording.formats import plain
from survar.wording.menus import DESIGN_CLASSES, ESTIMATOR_CLASSES, GENERATORS
from survar_core.common.parameters import Method
from survar_core.verbs.settings import INTERVALS, POINTS

FORMULAS = {
    "Overton (1985)": r"\pi_{ij} = \frac{(n-1)\,\pi_i\pi_j}{n - (\pi_i + \pi_j)/2}",
    "Hartley and Rao (1962), short": r"\pi_{ij} = \frac{(n-1)\,\pi_i\pi_j}{n - \pi_i - \pi_j + S_2/n}",
    "Hartley and Rao (1962), full": r"\pi_{ij} = \frac{n-1}{n}\pi_i\pi_j \left[1 + \frac{\pi_i + \pi_j}{n} - \frac{S_2}{n^2} + \frac{2(\pi_i^2 + \pi_i\pi_j + \pi_j^2)}{n^2} - \frac{3(\pi_i + \pi_j)S_2 + 2S_3}{n^3} + \frac{3S_2^2}{n^4}\right]",
    "Simulated (Thompson and Wu 2008)": r"\pi_{ij} = M_{ij}/K, \text{ the share of } K \text{ draws that hold both}",
}
TERMS = {
    "Inclusion probability π": "The chance that a unit is in the sample. Its inverse is the unit's weight.",
    "Joint inclusion probability πij": "The chance that two given units are both in the sample.",
    "PPS": "Sampling with probability proportional to size.",
    "Certainty unit": "A unit so large that it is in every sample. It adds nothing to the variance, and is set aside before any formula is applied.",
    "Lonely stratum": "A stratum from which only one unit is drawn by chance.",
    "Cluster": "A group of rows that is drawn together, such as a village. The take is the number of its rows that are then observed.",
    "Intra-cluster correlation": "How alike the rows of one cluster are: 0 if no more than any two rows, 1 if they are the same. A take of m multiplies the variance by about 1 + (m − 1) times it.",
    "Domain": "A group that gets an estimate of its own, though the design did not fix its sample size.",
    "Proxy": "A variable that is known for every unit and behaves like y, such as the last census.",
    "Degrees of freedom": "The sampled units or clusters less the strata. With few, the standard error is itself rough.",
    "Monte Carlo error": "The standard error of a simulated figure. Four times as many samples halve it.",
    "Population space": "All the copies of a population made by scaling x and y to unit variance and shifting their means to X̄′ and Ȳ′.",
    "Standard diagonal": "The line X̄′ = Ȳ′, where x and y have the same coefficient of variation.",
}


def show(classes: Iterable[type[Method]]) -> None:
    for cls in classes:
        left, right = st.container(border=True).columns(
            [2, 3], gap="medium", vertical_alignment="center"
        )
        left.markdown(f"#### {cls.title}\n{plain(cls.advice)}", anchors=False)
        left.caption(
            plain(
                (f"Needs {'; '.join(cls.needs)}. " if cls.needs else "")
                + f"Source: {cls.citation}."
            )
        )
        for part in cls.formula.replace(r",\qquad", r",\quad").split(r",\quad"):
            right.latex(part)


def show_formulas(formulas: dict[str, str]) -> None:
    for name, formula in formulas.items():
        left, right = st.container(border=True).columns([1, 4], vertical_alignment="center")
        left.markdown(f"**{name}**")
        right.latex(formula)


display.title("Methods")
st.markdown(
    "A sample $s$ of $n$ units is drawn from the $N$ in the population $U$. The total is estimated by $\\hat T = \\sum_s z_i$ with $z_i = y_i/\\pi_i$, and $v$ estimates its variance."
)
tabs = st.tabs(
    [
        "Designs",
        "Variance estimators",
        "Intervals",
        "Joint probabilities",
        "Point estimators",
        "Generators",
        "Glossary",
    ]
)
with tabs[0]:
    show(DESIGN_CLASSES)
with tabs[1]:
    show(ESTIMATOR_CLASSES)
with tabs[2]:
    st.markdown(
        "Each makes an interval from the estimate and the standard error $\\sqrt v$. $q$ is Student's quantile, and $T$ the true total."
    )
    show(INTERVALS.values())
with tabs[3]:
    st.markdown(
        "Exact values are used unless you choose otherwise. For randomized systematic PPS they are computed to within 0.000001. In the approximations, $S_k = \\sum_U \\pi^k$."
    )
    show_formulas(FORMULAS)
with tabs[4]:
    st.markdown(
        "All but the expansion are biased: usually slightly, but not where a few weights or units dominate. Their variance is estimated by applying the chosen variance estimator to weighted residuals."
    )
    show(POINTS.values())
with tabs[5]:
    show(GENERATORS.values())
with tabs[6]:
    for place, terms in zip(
        st.columns(2, gap="large"),
        ({m.label: m.meaning for m in GLOSSARY.values()}, TERMS),
        strict=True,
    ):
        place.markdown(
            "\n\n".join(f"**{term}.** {plain(meaning)}" for term, meaning in terms.items())
        )
