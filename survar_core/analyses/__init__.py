"""The verbs, each in a file of its name, and what the other pages compute."""

from .compare import behind_row, run_designs, table_of
from .diagnose import Cure, causes, find_cure, holds, suited_to
from .estimate_from_weights import doubts_without_a_frame, looks_relative
from .inspect_design import (
    JointView,
    OneDraw,
    fits_a_curve,
    fitted_through_a_sample,
    joint_table,
    joint_view,
    one_draw,
    refusal_effect,
    unit_table,
)
from .planning.advice import Advice
from .planning.brief import ZeroTotal
from .planning.textbook import TextbookSize
from .remedies import REMEDIES, remedy_curve, takes_remedies, with_remedy
from .reporting import ALL, in_each_view, views_of
from .space import WITHOUT_THE_TAKE, left_edge, rmse_ratio, why_no_map
from .space_axes import Scale
from .stages import by_stage
from .summaries import (
    Standing,
    alike,
    best_at_each_place,
    difference,
    extremes,
    most_telling_points,
    once_each,
    share_of_map,
    standing,
    typical_size,
)
from .sweep import sweepable
from .trial import Run

__all__ = [
    "ALL",
    "TextbookSize",
    "WITHOUT_THE_TAKE",
    "in_each_view",
    "views_of",
    "why_no_map",
    "Advice",
    "Cure",
    "JointView",
    "OneDraw",
    "REMEDIES",
    "Run",
    "Standing",
    "ZeroTotal",
    "behind_row",
    "Scale",
    "best_at_each_place",
    "difference",
    "alike",
    "suited_to",
    "by_stage",
    "causes",
    "doubts_without_a_frame",
    "extremes",
    "looks_relative",
    "find_cure",
    "fits_a_curve",
    "fitted_through_a_sample",
    "holds",
    "joint_table",
    "joint_view",
    "left_edge",
    "most_telling_points",
    "once_each",
    "one_draw",
    "refusal_effect",
    "remedy_curve",
    "rmse_ratio",
    "run_designs",
    "share_of_map",
    "standing",
    "sweepable",
    "table_of",
    "takes_remedies",
    "typical_size",
    "unit_table",
    "with_remedy",
]
