"""The verbs, each in a file of its name, and what the other pages compute."""

from .compare import Run, distinct, run_designs, table_of
from .inspect_design import (
    JointView,
    fits_a_curve,
    fitted_through_a_sample,
    joint_table,
    joint_view,
    one_draw,
    refusal_effect,
    unit_table,
)
from .plan import Plan, plan
from .recommend import Recommendation, recommend
from .remedies import REMEDIES, remedy_curve, takes_remedies, with_remedy
from .space import left_edge, rmse_ratio
from .sweep import sweepable

__all__ = [
    "JointView",
    "Plan",
    "REMEDIES",
    "Recommendation",
    "Run",
    "distinct",
    "fits_a_curve",
    "fitted_through_a_sample",
    "joint_table",
    "joint_view",
    "left_edge",
    "one_draw",
    "plan",
    "recommend",
    "refusal_effect",
    "remedy_curve",
    "rmse_ratio",
    "run_designs",
    "sweepable",
    "table_of",
    "takes_remedies",
    "unit_table",
    "with_remedy",
]
