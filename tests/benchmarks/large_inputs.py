"""The simulated inputs of the benchmarks of many days. Each function fills an empty folder."""

import gzip
import os
import random
import shutil
import zipfile
from datetime import timedelta

import hatanaka
import numpy as np

from processing.simulation import Scenario, simulate
from tests.benchmarks.clocks import hindcast_arguments

DAY = Scenario().first_day


def orbit_days(folder, days):
    simulate(folder, Scenario(days=days))


def fast_station(folder, hours):
    simulate(folder, Scenario(receiver="station", systems="GREC", interval_s=1, hours=hours))


def stations(folder, count):
    """All over the Earth, under one sky. Their orbits and biases are the same files."""
    places = np.random.default_rng(1).uniform((-0.95, -180), (0.95, 180), (count, 2))
    for number, (sine, longitude_deg) in enumerate(places):
        place = {"latitude_deg": np.degrees(np.arcsin(sine)), "longitude_deg": longitude_deg}
        simulate(folder, Scenario(receiver="station", name=f"S{number:03}", **place))
    shutil.rmtree(folder / "truth")


def clocks(folder):
    hindcast_arguments(None, folder)


def around_a_day(folder, days, packed):
    """One simulated day, and copies of it with other dates on either side. Only it is processed."""
    simulate(folder, Scenario())
    shutil.rmtree(folder / "truth")
    for path in list(folder.glob(f"*_{DAY:%Y%j}0000_*")):
        data = path.read_bytes()
        path.unlink()
        if packed and path.suffix == ".rnx":
            data = hatanaka.rnx2crx(data)
        for shift in range(-days // 2 + 1, days // 2 + 1):
            day = DAY + timedelta(shift)
            copy = folder / path.name.replace(f"{DAY:%Y%j}", f"{day:%Y%j}")
            if packed:
                copy.with_name(f"{copy.name}.gz").write_bytes(gzip.compress(_dated(data, day), 1))
            else:
                copy.write_bytes(_dated(data, day))


def _dated(data, day):
    """The day and the next, as RINEX, its header, SP3 and Bias-SINEX spell them."""
    spellings = "> {0:%Y %m %d}", "{0.year:6}{0.month:6}{0.day:6}", "{0.year}{0.month:3}{0.day:3}"
    for spelling in (*spellings, "{0:%Y:%j}:"):
        old, new = (
            [spelling.format(one + timedelta(n)).encode() for n in (0, 1)] for one in (DAY, day)
        )
        data = new[0].join(part.replace(old[1], new[1]) for part in data.split(old[0]))
    return data


def linked(folder, source, *patterns):
    for path in (path for pattern in patterns for path in source.glob(pattern)):
        os.link(path, folder / path.name)


def past_the_limit(folder):
    """Files of about 13 MB that unpack to 3 GB. Joined streams spare packing all of that."""
    import bz2
    import lzma
    import tarfile

    import ncompress

    block = random.Random(1).randbytes(1 << 17) + b"\n" * (32 << 20)
    tar = tarfile.TarInfo("a")
    tar.size = 96 * len(block)
    (folder / "a.tar.gz").write_bytes(gzip.compress(tar.tobuf()) + gzip.compress(block) * 96)
    for suffix, pack in (("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress)):
        (folder / f"a.{suffix}").write_bytes(pack(block) * 96)
    (folder / "a.Z").write_bytes(ncompress.compress(block * 66))
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        archive.writestr("a", block * 48)
    (folder / "cut.zip").write_bytes((folder / "a.zip").read_bytes()[:-1000])
