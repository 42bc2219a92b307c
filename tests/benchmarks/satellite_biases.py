"""How far sources of satellite DCBs differ: the figures behind `processing.gnss.bias_errors`."""

import os
from datetime import date
from pathlib import Path

import numpy as np

from processing.columns import robust_sigma
from processing.gnss.bias_selection import satellite_dcbs
from processing.gnss.measured_biases import with_measured_differences
from tests.reference.orbit_days import bias_file, load

GPS, GLONASS, GALILEO, BEIDOU = "G C1W C2W", "R C1P C2P", "E C1C C5Q", "C C2I C6I"
# A source is its folder's variable, its pattern, and a day on which it is valid.
DATA, FIELD = "TECWEB_REFERENCE_DATA", "TECWEB_FIELD_DATA"
CAS_2024, GFZ_2024, TGD_2024 = (
    (DATA, f"ground/2024-010*/{name}*", date(2024, 1, 10)) for name in ("CAS", "GFZ", "BRDC")
)
CAS_2019, MONTH_2019, P1C1_2019 = (
    (DATA, f"formats/bias/{name}*", date(2019, 12, 1)) for name in ("CAS", "P1P2", "P1C11")
)
CODE_2020, ESA_2020 = (
    (DATA, f"formats/ionex/{name}0080*", date(2020, 1, 8)) for name in ("codg", "esag")
)
DAY_2015, MONTH_2015 = (
    (DATA, f"ground/2015*/{name}*", date(2015, 8, 23)) for name in ("corg", "P1P2")
)
IGS_2010, TGD_2010, P1C1_2010 = (
    (DATA, f"ground/2010*/{name}*", date(2010, 1, 1)) for name in ("igsg001", "brdc", "P1C1")
)
CODE_2003, MONTH_2003, TGD_2003, P1C1_2003 = (
    (FIELD, f"ground/2003-103*/{name}*", date(2003, 4, 13))
    for name in ("codg", "P1P2", "brdc", "P1C1")
)
PAIRS = [
    ("daily, CODE and ESA", GPS, CODE_2020, ESA_2020),
    *(("daily, CAS and GFZ", one, CAS_2024, GFZ_2024) for one in (GPS, GLONASS, GALILEO, BEIDOU)),
    ("monthly, 2003", GPS, MONTH_2003, CODE_2003),
    *(("monthly, 2015", one, MONTH_2015, DAY_2015) for one in (GPS, GLONASS)),
    *(("monthly, 2019", one, MONTH_2019, CAS_2019) for one in (GPS, GLONASS)),
    ("broadcast, 2003", GPS, TGD_2003, CODE_2003),
    ("broadcast, 2010", GPS, TGD_2010, IGS_2010),
    *(("broadcast, 2024", one, TGD_2024, CAS_2024) for one in (GPS, GALILEO, BEIDOU)),
    ("broadcast, 181 days apart", GPS, (DATA, "leo/*/brdc182*", date(2010, 7, 1)), IGS_2010),
    ("P1-C1, CODE and CAS", "G C1C C1W", P1C1_2019, CAS_2019),
    ("P1 for C1", "G C1C C2W", MONTH_2019, CAS_2019),
]
STAND_INS = ["G C2L C2X", "G C2L C2S", "G C2W C2L", "R C2C C2P"]
STATIONS = [
    *((f"ground/2010*/{name}*", TGD_2010, P1C1_2010) for name in ("gras", "ptbb", "onsa")),
    ("ground/2024-010*/dgar*", TGD_2024, CAS_2024),
    ("ground/2003-103*/asc1*", TGD_2003, P1C1_2003),
]


def dcbs(source, signals):
    variable, pattern, day = source
    return satellite_dcbs([bias_file(Path(os.environ[variable]), pattern)], *signals.split(), day)


def differences_ns(first, second):
    found = np.array([ns - second[one] for one, ns in first.items() if one in second])
    return found - np.median(found)


def main():
    for title, signals, tested, reference in PAIRS:
        first, second = dcbs(tested, signals), dcbs(reference, signals)
        found = differences_ns(first.value_ns, second.value_ns)
        print(
            f"{title}, {signals}: scatter {robust_sigma(found):.2f} ns, "
            f"largest {np.abs(found).max():.1f}, stated {first.sigma_ns:.2f}"
        )
    for signals in STAND_INS:
        scatter_ns = np.std(list(dcbs(CAS_2024, signals).value_ns.values()))
        print(f"stand-in, {signals}: scatter {scatter_ns:.2f} ns")
    for pattern, without, table in STATIONS:
        observed = load(Path(os.environ[without[0]]), pattern).observations.systems["G"]
        before = dcbs(without, "G C1C C2W")
        after = with_measured_differences(before, observed, "C1C")
        measured = {one: after.value_ns[one] - before.value_ns[one] for one in after.other_sigma_ns}
        found = differences_ns(measured, dcbs(table, "G C1C C1W").value_ns)
        print(f"P1-C1 measured in {pattern}: scatter {found.std():.2f} ns")


if __name__ == "__main__":
    main()
