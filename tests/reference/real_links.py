"""Formed links of real days, for tests and benchmarks of slips and multipath."""

from functools import cache

from processing.formats.catalog import scan
from processing.formats.contents import Role
from processing.settings import build
from processing.tec.arcs.splitting import ArcSettings, drop_short_arcs, split_arcs
from processing.tec.links.forming import read_links
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings
from processing.tec.slips import SlipSettings, repair_slips

# Folder, and the pattern of the files in it.
DAYS = {
    "GRACE B": ("leo/grace-b-2010-208", ["*"]),
    "GRAS": ("ground/2010-001-005-gras-ptbb-onsa", ["gras0030*", "igs15646*", "igs1565[01]*"]),
    "BELE": ("ground/2024-010-bele-dgar", ["BELE*", "BRDC*"]),
    "DGAR": ("ground/2024-010-bele-dgar", ["dgar*", "BRDC*"]),
    "NYA1": ("ground/2024-127-nya1", ["*"]),
}


@cache
def real_links(reference_data, receiver, own_orbit=True, **values):
    folder, patterns = DAYS[receiver]
    paths = [path for pattern in patterns for path in (reference_data / folder).glob(pattern)]
    entries = scan(sorted(paths)).entries
    entries = [e for e in entries if own_orbit or Role.RECEIVER_ORBIT not in e.summary.roles]
    return read_links(plan_days(entries)[0], build(TecSettings, values).links)


def mended(links):
    arcs, slips = repair_slips(split_arcs(links, ArcSettings()), SlipSettings())
    return drop_short_arcs(arcs, ArcSettings()), slips
