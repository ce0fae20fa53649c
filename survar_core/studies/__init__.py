"""A study, where its population comes from, its fieldwork, and the forms in which it is kept."""

from . import field_lists
from .cost import for_every_correlation, is_quick_surface, rough_surface
from .declaring import SAMPLE_FILE, Declared, declared
from .exports import STUDY_FILE, needs_study_file, to_csv, to_script, to_xlsx
from .fieldwork import Fieldwork
from .file import (
    frame_json,
    frames_of,
    from_json,
    from_link,
    to_json,
    to_link,
    with_frames,
    without_frames,
)
from .goal import Precision
from .matching import match_observed, matches
from .sources import SIZE_CURES, Example, Generated, Source, Uploaded
from .study import OPENING, PAPER_ESTIMATORS, Axis, Study, Sweep
from .surface import Surface, correlations

__all__ = [
    "Axis",
    "Declared",
    "SAMPLE_FILE",
    "declared",
    "field_lists",
    "matches",
    "Example",
    "Fieldwork",
    "Generated",
    "OPENING",
    "PAPER_ESTIMATORS",
    "Precision",
    "SIZE_CURES",
    "STUDY_FILE",
    "Source",
    "Study",
    "Sweep",
    "Uploaded",
    "correlations",
    "for_every_correlation",
    "Surface",
    "frame_json",
    "frames_of",
    "with_frames",
    "without_frames",
    "from_json",
    "from_link",
    "is_quick_surface",
    "match_observed",
    "needs_study_file",
    "rough_surface",
    "to_csv",
    "to_json",
    "to_link",
    "to_script",
    "to_xlsx",
]
