"""The Papers page's content, one file a paper."""

from . import aronow_samii, dumelle, li_opsomer, stehman_overton, thompson_wu

PAPERS = {
    "stehman-overton": stehman_overton.PAPER,
    "aronow-samii": aronow_samii.PAPER,
    "li-opsomer": li_opsomer.PAPER,
    "thompson-wu": thompson_wu.PAPER,
    "dumelle": dumelle.PAPER,
}
