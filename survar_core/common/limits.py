"""The sizes past which SurVar refuses work, wherever the request comes from."""

from .errors import InputError
from .work import reserve

FILE_BYTES = 200 * 2**20
UNPACKED_BYTES = 2**30
ROWS = 1_000_000
COLUMNS = 2_000
CELLS = 60_000_000
JOINT_UNITS = 5_000
SURFACE_SIDE = 101
REPLICATES = 1_000_000
INCLUSION_DRAWS = 100_000_000
DRAWN_POSITIONS = 200_000_000
METHODS = 60
STUDY_VARIABLES = 12
DOMAINS = 500
BOOTSTRAP_REPLICATES = 100_000
#: Of eight bytes each: simulated joint probabilities, or the results of all the samples.
NUMBERS_KEPT = 70_000_000
TABLE_ROWS = 1_000_000


def require_at_most(count: int, limit: int, what: str, fix: str = "") -> None:
    if count > limit:
        raise InputError(f"The limit is {limit:,} {what}; this has {count:,}. {fix}".strip())


def require_joint_matrix(units: int) -> None:
    fix = "Ask for the sampled pairs only, or use an approximation."
    require_at_most(units, JOINT_UNITS, "units in a joint matrix", fix)
    reserve(3 * 8 * units**2)
