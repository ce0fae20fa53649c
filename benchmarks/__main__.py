"""Prints the measurements of docs/performance.md as Markdown tables."""

import argparse
import os
import platform

import numpy as np
import psutil

from . import (
    beside_svy,
    classroom,
    core,
    latency,
    out_of_time,
    planning,
    raking,
    reading,
    release,
    spatial,
    two_stages,
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "--only",
    choices=[
        "core",
        "two-stages",
        "domains",
        "raking",
        "planning",
        "out-of-time",
        "spatial",
        "reading",
        "release",
        "latency",
        "nonresponse-map",
        "clicks",
        "classroom",
    ],
)
parser.add_argument(
    "--frame", nargs=3, metavar=("FILE", "Y", "X"), help="a real frame of about 3,000 units"
)
parser.add_argument(
    "--svy", metavar="FOLDER", help="where `pip install --target` put the package svy"
)
parser.add_argument("--agpop", metavar="FILE", help="agpop.csv, for the plans out of time")
parser.add_argument(
    "--r-library", metavar="FOLDER", help="where R has the package BalancedSampling"
)
options = parser.parse_args()

memory = psutil.virtual_memory().total / 2**30
print(
    f"{platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB; Python {platform.python_version()}, numpy {np.__version__}"
)
parts = {
    "core": lambda: core.measure(options.frame),
    "two-stages": two_stages.measure,
    "domains": lambda: beside_svy.domains(options.svy),
    "raking": lambda: raking.measure(options.svy),
    "planning": lambda: planning.measure(options.frame, options.agpop),
    "out-of-time": lambda: out_of_time.measure(options.agpop),
    "spatial": lambda: spatial.measure(options.r_library),
    "reading": reading.measure,
    "release": lambda: release.measure(options.frame),
    "latency": lambda: latency.measure(options.frame),
    "nonresponse-map": latency.of_nonresponse,
    "clicks": classroom.cached_clicks,
    "classroom": classroom.measure,
}
for name, part in parts.items():
    if options.only in (None, name):
        print(f"\n| {name.capitalize()} | Measured |\n|---|---|")
        for what, found in part():
            print(f"| {what} | {found} |", flush=True)
