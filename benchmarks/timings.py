"""Prints the seconds of Compare and of the default surface, for the intervals named as arguments;
or, after `--frame FILE Y X`, those of that frame's surface.

It uses only what the first release offers, so that `release.py` can run it on either.
"""

import sys
import timeit
from functools import partial

import numpy as np

import survar_core as sv
from survar_core import designs, variance

forms = (variance.YatesGrundy, variance.HorvitzThompson)
estimators = [form(joint) for form in forms for joint in ("overton", "hartley_rao")]
if sys.argv[1] == "--frame":
    frame = sv.read_population(sys.argv[2], y=sys.argv[3], x=sys.argv[4])
    real = partial(sv.population_space, frame, designs.RandomSystematicPPS(100), estimators)
    print(min(timeit.repeat(real, number=1, repeat=2)))
    sys.exit()
intervals = sys.argv[1:]
population = sv.example("nc_counties", **({"proxy": "sids_1974"} if intervals[1:] else {}))
pps, interval = designs.RandomSystematicPPS(16), intervals if intervals[1:] else intervals[0]
compare = partial(sv.compare, population, [pps, designs.SRS(16)], estimators, interval=interval)
surface = partial(sv.population_space, population, pps, estimators, interval=interval)
for work, repeats in ((compare, 41), (surface, 5)):
    print(np.median(timeit.repeat(work, number=1, repeat=repeats)))
