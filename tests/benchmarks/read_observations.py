"""CPU time and peak memory of the observation reader.

python -m tests.benchmarks.read_observations FILE
"""

import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import hatanaka
import pyrtklib

from processing.formats import rinex_obs
from processing.formats.source import Source

TEC_TYPES = {"G": "C1C C2W L1C L2W S1C S2W", "C": "C2I C6I L2I L6I S2I S6I"}


def least_cpu_s(work, repeats=7):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def decode(text, wanted=None):
    observations = rinex_obs.read(Source("day", text)).observations
    return [
        table[name]
        for key, system in observations.systems.items()
        for table in (system.values, system.lost_lock)
        for name in table
        if wanted is None or name in wanted.get(key, "")
    ]


def repeated(text, times):
    """The same day with `times` as many epochs, each copy a second later."""
    observations = rinex_obs.read(Source("day", text)).observations
    bodies = []
    for shift_s in range(times):
        systems = observations.systems.items()
        shifted = {key: replace(one, time_s=one.time_s + shift_s) for key, one in systems}
        header, body = rinex_obs.write(replace(observations, systems=shifted)).split(b"\n>", 1)
        bodies.append(body.rstrip().split(b"\n>"))
    epochs = [epoch for same in zip(*bodies, strict=True) for epoch in same]
    return b"\n>".join([header, *epochs]) + b"\n"


def rtklib_s(text):
    with tempfile.NamedTemporaryFile(suffix=".rnx") as file:
        file.write(text)
        file.flush()
        tables = pyrtklib.obs_t(), pyrtklib.nav_t(), pyrtklib.sta_t()
        return least_cpu_s(lambda: pyrtklib.readrnx(file.name, 1, "", *tables), 1)


def main(path):
    text = hatanaka.decompress(Path(path))
    print(f"{len(text) / 1e6:.1f} MB of text")
    print(f"checked only:           {least_cpu_s(lambda: decode(text, {})):.3f} s")
    print(f"GPS and BeiDou for TEC: {least_cpu_s(lambda: decode(text, TEC_TYPES)):.3f} s")
    whole_s = least_cpu_s(lambda: decode(text))
    print(f"every column:           {whole_s:.3f} s")
    print(f"RTKLIB takes            {rtklib_s(text) / whole_s:.1f} times as long")
    tracemalloc.start()
    decode(text, TEC_TYPES)
    print(f"peak beside the text:   {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
    tracemalloc.stop()
    dense = repeated(text, 10)
    print(f"ten times the epochs:   {least_cpu_s(lambda: decode(dense), 2) / whole_s:.1f} times")


if __name__ == "__main__":
    main(sys.argv[1])
