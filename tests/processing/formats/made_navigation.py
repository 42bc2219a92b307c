"""Navigation files with invented messages. Fields are numbered as in `rinex_nav`."""

from datetime import datetime

import numpy as np

from processing.formats import rinex_nav
from processing.formats.source import Source
from processing.gnss.time import WEEK_S, from_datetime

NOON = datetime(2020, 6, 25, 12)
NOON_S = from_datetime(NOON)
CLOCK, SQRT_AXIS, ECCENTRICITY, MEAN_ANOMALY, TOE, NODE, INCLINATION = 1, 11, 9, 7, 12, 14, 16
SOURCE, HEALTH, DELAY, SECOND_DELAY = 21, 25, 26, 27


def kepler(name, epoch=NOON, changes=(), kind="LNAV"):
    """A circular orbit that is at its node at noon."""
    fields = np.zeros({"CNAV": 36, "CNV1": 40}.get(kind, 32))
    since_s = (epoch - NOON).total_seconds()
    fields[[CLOCK, SQRT_AXIS, INCLINATION]] = 1e-4, 5153.5, 0.96
    fields[[TOE, MEAN_ANOMALY]] = (
        (NOON_S + since_s) % WEEK_S,
        since_s * 3.986005e14**0.5 / 5153.5**3,
    )
    for index, value in dict(changes).items():
        fields[index] = value
    return name, epoch, fields, kind


def glonass(name, epoch=NOON, channel=-4, lines=4):
    fields = np.zeros(lines * 4)
    fields[[CLOCK, 4, 9, 11, 13]] = -2e-5, 25_510.0, -0.17, channel, 3.58
    return name, epoch, fields, "FDMA"


def text(messages, version=3.04, kind="N", spell="{:19.12E}".format, header=()):
    lines = [
        f"{version:9.2f}{'':11}{kind:40}RINEX VERSION / TYPE",
        *header,
        f"{'':60}END OF HEADER",
    ]
    for name, epoch, fields, message_type in messages:
        lines += [f"> EPH {name} {message_type}"] * (version >= 4)
        words = [" " * 19 if np.isnan(value) else spell(value) for value in fields]
        if version < 3:
            date = "".join(f"{part:3d}" for part in epoch.timetuple()[1:5])
            first = f"{int(name[1:]):2d} {epoch:%y}{date}{epoch.second:5.1f}"
        else:
            first = f"{name} {epoch:%Y %m %d %H %M %S}"
        indent = " " * (3 if version < 3 else 4)
        lines.append(first + "".join(words[1:4]))
        lines += [indent + "".join(words[at : at + 4]) for at in range(4, len(words), 4)]
    return "\n".join(lines) + "\n"


def read(content):
    source = Source("test.rnx", content.encode())
    return rinex_nav.read(source), source.warnings
