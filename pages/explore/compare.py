"""Designs, estimators and intervals, side by side on one population."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.controls import targets, widgets
from pages.results import computed, cure, display
from pages.results.report import report
from pages.session import screen, state
from pages.session.running import remembered
from survar.charts import comparison as charts
from survar.charts import distributions as spread
from survar.charts.of_tables import by_design_and_domain
from survar.charts.population import fitted_curves
from survar.charts.scorecard import cards_and_caption
from survar.findings.inspect_design import fits_a_curve, fitted_through_a_sample
from survar.findings.nonresponse import under_nonresponse
from survar.findings.ranking import is_sound
from survar.findings.standing import standing
from survar.reading.sources import Source
from survar.studies.exports import needs_study_file, to_script
from survar.studies.study import Study
from survar.wording import findings, nonresponse
from survar.wording.estimand import of_comparison
from survar.wording.formats import in_points, measure, number, percent, plain
from survar.wording.methods import advice_on, design_in_words, design_name, method_name
from survar_core.designs import Design
from survar_core.variance import Estimator
from survar_core.verbs.compare import table_of
from survar_core.verbs.run import Run


def pick(runs: list[Run]) -> list[Run]:
    """Returns the runs of one design: at first, the design that the finding starts with."""
    by_design: dict[str, list[Run]] = {}
    for run in runs:
        by_design.setdefault(run.rows[0]["design"], []).append(run)
    groups = list(by_design.values())
    if len(groups) == 1:
        return runs
    designs = [group[0].design for group in groups]
    found = standing(table_of(runs), state.study().settings.level)
    start = list(by_design).index(found.design_in_view(cure.design_in_view())) if found else 0
    return groups[widgets.pick_design(designs, "compare", start, st.columns(2)[0])]


def as_shown(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    level, target = study.settings.level, study.settings.target
    return computed.about(
        "the chart", study, table, lambda: findings.as_shown(table, level, target)
    )


def scorecard(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    how = study.settings.level, study.settings.target, screen.is_narrow()
    cards, caption = computed.about(
        "the scorecard",
        study,
        table,
        lambda: computed.shared_out(study, cards_and_caption, table, *how),
        how,
    )
    if not cards:
        display.measures(as_shown(study, table))
        return
    for description, figure in cards:
        display.chart(display.Ready(figure), description)
    st.caption(plain(caption))


def tables(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    display.measures(as_shown(study, table))
    if adjustments := findings.on_adjustments(table):
        st.caption(plain(adjustments))


def every_domain(domains: pd.DataFrame, study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    settings, run = study.settings, pick(runs)[0]
    whole = study.replace(designs=(run.design,), settings=settings.replace(domain=None))
    if (found := computed.comparison(whole)) is None:
        return
    rows = pd.concat(
        [
            found[0].assign(design=f"All {study.source.nouns.row.many}"),
            by_design_and_domain(domains[domains["design"] == run.rows[0]["design"]]),
        ],
        ignore_index=True,
    )
    if rows["coverage"].notna().any():
        third = "point_bias" if under_nonresponse(rows) else "design_effect"
        names = ("coverage", "share_undefined", third, "mean_width")
        figure = charts.scorecard(in_points(rows, settings.target), settings.level, names)
        display.chart(figure, "Coverage in the whole population and in each domain")
    st.caption(
        f"A sample with too little of a domain gives no interval for it, which counts as a miss. {findings.provenance(domains)}"
    )


def in_one_domain(study: Study, domains: pd.DataFrame, runs: list[Run], place: Any) -> list[Run]:
    """Returns the runs of the domain in view: at first, the one whose best sound interval covers least."""
    is_judged = (domains["true_variance"] > 0) & (is_sound(domains) | ~is_sound(domains).any())
    best = domains["coverage"].where(is_judged).groupby(domains["domain"], sort=False).max()
    shown = targets.pick_domain(
        list(best.index), best.fillna(2).idxmin(), str(study.settings.domain), place.columns(3)[0]
    )
    return [run for run in runs if run.rows[0]["domain"] == shown]


def distributions(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    runs = [run for run in runs if len(run.estimates)]
    display.chart(
        spread.estimate_distributions(runs, study.settings.noun),
        "The sampling distribution of the estimate",
    )
    if table_of(runs := pick(runs))["mean_variance"].notna().any():
        display.chart(
            spread.variance_distributions(runs),
            "The sampling distribution of each variance estimate",
        )
    st.caption(
        f"Each histogram is a sampling distribution: the values that an estimate takes over all the samples. The dashed line is the true value, and the end bars include the few values beyond them.{' Estimates that gather to one side of the true value are biased.' * under_nonresponse(table)} {findings.provenance(table)}"
    )


def zip_plot(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    runs = pick([run for run in runs if run.limits])
    display.chart(
        spread.zip_plot(runs, study.settings.level, study.settings.noun),
        "Intervals sorted from best to worst",
    )
    st.caption(
        f"A zip plot shows 100 typical confidence intervals, sorted from best to worst. Those that contain the true value should reach the horizontal line, and the misses above that line should fall evenly on both sides. {findings.provenance(table)}"
    )


def zero_pairs(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    row = pick([run for run in runs if "bias_a" in run.rows[0]])[0].rows[0]
    st.markdown(
        plain(
            f"Under {design_in_words(row['design'])}, {percent(row['share_zero_pairs'])} of all pairs of {study.source.nouns.unit.many} are never drawn together: their joint inclusion probability is zero. So no variance estimator is unbiased."
        )
    )
    display.chart(
        charts.zero_pair_bias(row),
        "The expected variance estimate is the true variance plus A plus A*",
    )
    st.caption(
        "A, the sum of yᵢyⱼ over those pairs, is the bias of the Horvitz-Thompson variance estimator. The conservative estimator adds A*, which is at least as large, and so is never too small on average. Both figures are exact, and A* is for exponent 2."
    )


def models(run: Run) -> list[Estimator]:
    if not run.rows[0].get("true_variance"):  # as in a census, which has no sample to fit
        return []
    return list(dict.fromkeys(filter(fits_a_curve, run.estimators.values())))


def fitted(source: Source, design: Design, estimators: list[Estimator], seed: int) -> tuple:
    """Empty for a census."""
    layout = design.layout(source.population)
    return fitted_through_a_sample(layout, estimators, seed) if layout.strata else ()


def fitted_curve(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    run, units = pick([run for run in runs if models(run)])[0], study.population.units
    st.session_state.curve_draws = st.session_state.get("curve_draws", 0) + st.button(
        "Draw another sample"
    )
    seed = study.settings.seed + st.session_state.curve_draws
    if fit := remembered("the curves", fitted, study.source, run.design, models(run), seed):
        frame, curves = fit
        x_name = "Place in the list" if units.x is None else units.name("x")
        display.chart(
            fitted_curves(frame, curves, x_name, units.name("y")),
            "The fitted curves through one sample",
        )
    st.caption(
        "A model-based variance estimator takes the fitted curve as the mean of y, and estimates the error variance from the sample's residuals."
        + " The picture is of a sample in which everyone answers." * under_nonresponse(table)
    )


def substitution(study: Study, table: pd.DataFrame, runs: list[Run]) -> None:
    rows, units = table.dropna(subset=["assuming_pps_point_bias"]), study.source.nouns.unit.many
    for design, part in rows.groupby("design", sort=False):
        first = part.iloc[0]
        message = (
            f"{design_name(design)}: weights that ignore the substitution bias the estimate by "
            f"{measure('point_bias', first.assuming_pps_point_bias, first.assuming_pps_point_bias_mcse)}. "
            f"Weights from simulated inclusion probabilities leave a bias of {measure('point_bias', first.point_bias, first.point_bias_mcse)}."
        )
        if pd.notna(first.get("whole_target")):
            message += (
                f" Both estimate the {study.settings.noun} for the {units} that do not refuse, which is {number(first.target, 4)}. For all {units} it is "
                f"{number(first.whole_target, 4)}. Scaling the estimate up to all {units}, as the Estimate page does, leaves a bias of {percent(first.whole_point_bias, signed=True)}."
            )
        st.markdown(plain(message))
    names = ["coverage", "point_bias", "relative_bias"]
    assumed = rows.assign(
        **{n + end: rows[f"assuming_pps_{n}{end}"] for n in names for end in ("", "_mcse")}
    )
    both = pd.concat(
        [
            rows.assign(design="Simulated weights: " + rows["design"]),
            assumed.assign(design="Assuming PPS: " + rows["design"]),
        ]
    )
    if len(both := both.dropna(subset="coverage")):
        display.chart(
            charts.scorecard(both, study.settings.level, names),
            "Simulated weights against weights that assume PPS",
        )


display.title("Compare")
study = state.study()
display.stand_in_notice(study)
if found := computed.comparison(study):
    (whole, runs), subject, headline, cure_place = found, *(st.container() for _ in range(3))
    runs = in_one_domain(study, whole, runs, subject) if "domain" in whole else runs
    settings, design = study.settings, cure.design_in_view()
    table = computed.about(
        "the mechanism",
        study,
        rows := table_of(runs) if "domain" in whole else whole,
        lambda: nonresponse.with_mechanism(study, rows),
    )
    finding = computed.about(
        "the finding",
        study,
        table,
        lambda: computed.shared_out(
            study, nonresponse.finding, computed.only(study), table, design
        ),
        design,
    )
    model = computed.about(
        "the model", study, table, lambda: nonresponse.on_the_model(study.source, settings.response)
    )
    subject.markdown(plain(f"{of_comparison(study.source, settings, table)} {model}"))
    display.finding(finding.lead, finding.explanation, headline)
    if finding.advice:
        headline.info(plain(finding.advice), icon=":material/lightbulb:")
    if finding.caution:
        headline.caption(f":material/warning: {plain(finding.caution)}")
    with cure_place:
        if targets.offer_a_proportion(study.population, settings):
            state.open_study(study.replace(settings=settings.for_target("proportion")))
            st.rerun()
    views = {"Chart": scorecard, "Tables": tables}
    if any(len(run.estimates) for run in runs):
        views["Distributions"] = distributions
    if any(run.limits for run in runs):
        views["Zip plot"] = zip_plot
    if "domain" in whole:
        views["Every domain"] = partial(every_domain, whole)
    if "bias_a" in table:
        views["Zero joint probabilities"] = zero_pairs
    if any(models(run) for run in runs):
        views["Fitted curve"] = fitted_curve
    # Under nonresponse the finding compares substitution with weighting, which matters far more.
    if "assuming_pps_point_bias" in table and not under_nonresponse(table):
        views["Cost of refusals"] = substitution
    display.open_tab(views, "compare view", study, table, runs)

    has_gaps = bool(table["coverage"].isna().any())
    if (
        box := display.expander("Notes, and when each method can be trusted", has_gaps)
    ) is not None:
        with box:
            display.notes_by_design(as_shown(study, table))
            for method in {type(method): method for method in study.methods}.values():
                name, advice = (
                    it(method, under_nonresponse(table)) for it in (method_name, advice_on)
                )
                st.markdown(f"**{plain(name)}.** {plain(advice)}")
    domain = runs[0].rows[0].get("domain")
    row = st.container(horizontal=True)
    display.download("Download the table", whole, "comparison", row)
    row.download_button(
        "Report",
        lambda: report(study, whole, domain, design),
        "report.html",
        "text/html",
        on_click="ignore",
        icon=":material/description:",
        help="The report is one HTML file that opens anywhere.",
    )
    message = "The script gives this table." + (
        " Save the study beside the script, because the study holds the frame."
        if needs_study_file(study)
        else ""
    )
    row.download_button(
        "Python script",
        lambda: to_script(study),
        "comparison.py",
        "text/x-python",
        on_click="ignore",
        icon=":material/code:",
        help=message,
    )
    with cure_place:  # last, so that the search holds up nothing else
        cure.offer(study, table, runs)
