"""Which steps in the receiver DCB are found, and how often a day without one is split.

python -m tests.benchmarks.segments [TECU...]

Every real day gets one step in its GPS codes at a random time, in each form and size. A size of
0 counts false alarms. It needs TECWEB_REFERENCE_DATA and TECWEB_FIELD_DATA.
"""

import os
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from processing.formats.catalog import scan
from processing.gnss.time import day_start_s, iso
from processing.tec import day as chain
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings
from tests.altered_days import BREAKS, with_step

_ORBIT_REPEATS = 6  # There is one whole day.


def whole_days():
    for name in "REFERENCE", "FIELD":
        root = Path(os.environ[f"TECWEB_{name}_DATA"])
        for folder in sorted([*root.glob("ground/2*"), *root.glob("leo/grace-b*")]):
            for plan in plan_days(scan([folder]).entries):
                yield from [plan] * (_ORBIT_REPEATS if plan.spaceborne else 1)


def outcome(plan, inputs, time_s, step_tecu, gap_s):
    observations = with_step(inputs.observations, time_s, step_tecu, gap_s)
    with patch.object(chain, "read_inputs", lambda _: replace(inputs, observations=observations)):
        starts = [one.start for one in chain.process_day(plan, TecSettings()).summary.segments[1:]]
    near = [s for s in starts if iso(time_s - 120) <= s <= iso(time_s + (gap_s or 0) + 120)]
    if starts and (not step_tecu or len(near) != 1 or near != starts):
        print(plan.receiver, iso(time_s), step_tecu, gap_s, "is split at", starts, flush=True)
        return "wrongly split"
    return "found" if near else "whole"


def main(sizes_tecu):
    random, tally = np.random.default_rng(1), {}
    for plan in whole_days():
        inputs = chain.read_inputs(plan)
        epochs_s = inputs.observations.systems["G"].time_s
        start_s = max(day_start_s(plan.day), epochs_s.min())
        end_s = min(day_start_s(plan.day) + 86400, epochs_s.max())
        for form, gap_s in BREAKS.items():
            time_s = random.uniform(start_s + 3600, end_s - 3600 - (gap_s or 0))
            sign = random.choice([-1, 1])
            for tecu in sizes_tecu:
                key = "orbit" if plan.spaceborne else "ground", form, tecu
                tally.setdefault(key, Counter())[
                    outcome(plan, inputs, time_s, sign * tecu, gap_s)
                ] += 1
    for key, counts in sorted(tally.items()):
        print(*key, dict(counts))


if __name__ == "__main__":
    main([float(text) for text in sys.argv[1:]] or [0, 5, 15])
