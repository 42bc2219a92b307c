"""Real files as the orbit and positioning checks need them."""

from datetime import date

import numpy as np

from processing.formats import catalog
from processing.gnss.bias_selection import BiasFile, satellite_dcbs
from processing.gnss.broadcast import BroadcastOrbits
from processing.gnss.geometry import norm
from processing.gnss.orbits import SampledOrbits
from processing.gnss.positioning import locate
from processing.gnss.signals import frequency_hz

GRACE = "leo/grace-b-2010-208"
EUROPE_2010 = "ground/2010-001-005-gras-ptbb-onsa"
EQUATOR_2024 = "ground/2024-010-bele-dgar"
BELE_CODES = {"G": ("C1C", "C2W"), "R": ("C1C", "C2P"), "E": ("C1X", "C5X"), "C": ("C2I", "C6I")}
_CAS_2024 = EQUATOR_2024, "CAS*", date(2024, 1, 10)
_CAS_2019 = "formats/bias", "CAS*", date(2019, 12, 1)
BIAS_COMPARISONS = {
    "CODE monthly, GPS": (_CAS_2019, ["P1P2*"], "G C1W C2W"),
    "CODE monthly, GLONASS": (_CAS_2019, ["P1P2*"], "R C1P C2P"),
    "CODE monthly with P1-C1": (_CAS_2019, ["P1P2*", "P1C1*"], "G C1C C2W"),
    "CODE monthly without P1-C1": (_CAS_2019, ["P1P2*"], "G C1C C2W"),
    "broadcast GPS": (_CAS_2024, ["BRDC*"], "G C1W C2W"),
    "broadcast Galileo": (_CAS_2024, ["BRDC*"], "E C1C C5Q"),
    "broadcast BeiDou": (_CAS_2024, ["BRDC*"], "C C2I C6I"),
}


def entry(folder, pattern):
    return catalog.scan([min(folder.glob(pattern))]).entries[0]


def load(folder, pattern):
    return catalog.load(entry(folder, pattern))


def bias_file(folder, pattern):
    found = entry(folder, pattern)
    return BiasFile(found.name, found.summary.kind, catalog.load(found).biases)


def ionosphere_free(observations, codes, channels=None, every_s=1):
    """Satellite, time and range of the systems in `codes`."""
    parts = []
    for system, (first, second) in sorted(codes.items()):
        table = observations.systems[system]
        channel = np.array([(channels or {}).get(code, 0) for code in table.satellite.tolist()])
        ratio = (
            frequency_hz(system, first[1], channel) / frequency_hz(system, second[1], channel)
        ) ** 2
        range_m = (ratio * table.values[first] - table.values[second]) / (ratio - 1)
        rows = np.isfinite(range_m) & (table.time_s % every_s == 0)
        parts.append((table.satellite[rows], table.time_s[rows], range_m[rows]))
    return tuple(np.concatenate(column) for column in zip(*parts, strict=True))


def broadcast_errors(data):
    """Healthy GPS satellites against the IGS final products of 2010-01-01, in m and ns."""
    final = load(data, f"{EUROPE_2010}/igs15645*")
    orbits, clocks = final.orbits, final.clocks
    broadcast = BroadcastOrbits(load(data, f"{EUROPE_2010}/brdc*").broadcast)
    orbit_m = norm(broadcast.position_m(orbits.satellite, orbits.time_s) - orbits.position_m)
    healthy = np.isfinite(broadcast.clock_s(orbits.satellite, orbits.time_s))
    clock_ns = broadcast.clock_s(clocks.satellite, clocks.time_s) * 1e9 - clocks.offset_ns
    return orbit_m[healthy], clock_ns[np.isfinite(clock_ns)] - np.nanmedian(clock_ns)


def errors_m(known, wanted):
    found_m = SampledOrbits(known).position_m(wanted.satellite, wanted.time_s)
    return norm(found_m - wanted.position_m)[np.isfinite(found_m[:, 0])]


def extrapolation_errors_m(samples):
    """A day of 15 min samples is cut at every second hour, and the next sample predicted."""
    samples = samples.take(samples.time_s % 900 == 0)
    cuts_s = samples.time_s.min() + np.arange(4, 24, 2) * 3600
    return np.concatenate(
        [
            errors_m(samples.take(samples.time_s < at), samples.take(samples.time_s == at))
            for at in cuts_s
        ]
    )


def locate_bele(data, systems, every_s=1):
    """The fixes from broadcast orbits, and the header's position."""
    broadcast = load(data, f"{EQUATOR_2024}/BRDC*").broadcast
    observations = load(data, f"{EQUATOR_2024}/BELE*").observations
    codes = {system: BELE_CODES[system] for system in systems}
    links = ionosphere_free(observations, codes, broadcast.glonass_channels, every_s)
    return locate(*links, BroadcastOrbits(broadcast), False), observations.receiver.position_m


def grace_errors(data, outlier_share=0.0):
    """Position and velocity against JPL's orbit, with outliers of 1 km added to some codes."""
    gnss, truth = load(data, f"{GRACE}/COD15942*"), load(data, f"{GRACE}/GRCB_*").orbits
    observations = load(data, f"{GRACE}/GRCB2080*").observations
    satellite, time_s, range_m = ionosphere_free(observations, {"G": ("C1W", "C2W")})
    random = np.random.default_rng(0)
    range_m += (random.random(len(range_m)) < outlier_share) * random.normal(0, 1000, len(range_m))
    fixes = locate(satellite, time_s, range_m, SampledOrbits(gnss.orbits, gnss.clocks), True)
    at, precise = (np.full(len(fixes), truth.satellite[0]), fixes.time_s), SampledOrbits(truth)
    return norm(fixes.position_m - precise.position_m(*at)), norm(
        fixes.velocity_m_s - precise.velocity_m_s(*at)
    )


def bias_differences_ns(data, case):
    """Some sources minus CAS's daily solution by satellite, and the error stated for them."""
    (folder, reference, day), patterns, signals = BIAS_COMPARISONS[case]
    tested, cas = (
        satellite_dcbs([bias_file(data / folder, name) for name in names], *signals.split(), day)
        for names in (patterns, [reference])
    )
    common = tested.value_ns.keys() & cas.value_ns.keys()
    return np.array(
        [tested.value_ns[code] - cas.value_ns[code] for code in common]
    ), tested.sigma_ns
