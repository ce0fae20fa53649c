"""Prints the seconds of Compare and of the default surface, for the intervals named as arguments.

It uses only what the first release offers, so that `release.py` can run it on either.
"""

import sys
import timeit
from functools import partial

import numpy as np

import survar_core as sv
from survar_core import designs, variance

intervals = sys.argv[1:]
population = sv.example("nc_counties", **({"proxy": "sids_1974"} if intervals[1:] else {}))
forms = (variance.YatesGrundy, variance.HorvitzThompson)
estimators = [form(joint) for form in forms for joint in ("overton", "hartley_rao")]
pps, interval = designs.RandomSystematicPPS(16), intervals if intervals[1:] else intervals[0]
compare = partial(sv.compare, population, [pps, designs.SRS(16)], estimators, interval=interval)
surface = partial(sv.population_space, population, pps, estimators, interval=interval)
for work, repeats in ((compare, 41), (surface, 5)):
    print(np.median(timeit.repeat(work, number=1, repeat=repeats)))
