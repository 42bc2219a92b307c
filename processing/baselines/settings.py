"""The settings of a run of baselines."""

from dataclasses import dataclass

from processing.baselines.troposphere import ZENITH_MODELS
from processing.settings import setting

LONGEST_L1_M = 5000.0

_COORDINATE = r"[-+]?\d+(\.\d*)?"


@dataclass(frozen=True)
class BaselineSettings:
    fixed_station: str | None = setting(
        None,
        "The station that is held fixed. Left empty, one that a SINEX file lists, "
        "else the first by name of those with the most days.",
        advanced=False,
    )
    fixed_position: str | None = setting(
        None,
        "X, Y and Z of the fixed station's marker, such as 4075580.288, 931854.068, 4801568.285. "
        "Left empty, from a SINEX file, else from its header.",
        unit="m",
        pattern=rf"{_COORDINATE}([ ,;]+{_COORDINATE}){{2}}",
        advanced=False,
    )
    combination: str = setting(
        "auto",
        "The phase that gives the coordinates: L1, the ionosphere-free L3, or the wide lane L5. "
        f"auto is L1 up to {LONGEST_L1_M / 1e3:g} km and with one frequency, else L3.",
        choices=("auto", "L1", "L3", "L5"),
        advanced=False,
    )
    ionosphere: str = setting(
        "auto",
        "What corrects L1 and L5: the stations' own local model, an IONEX map, GPS's broadcast "
        "model, or none. auto takes the first of these that the files allow.",
        choices=("auto", "none", "model", "map", "broadcast"),
        advanced=False,
    )
    study: bool = setting(
        True,
        "Also solve L1 and L5 with and without each ionosphere, and compare their scale with L3.",
        advanced=False,
    )
    systems: str = setting(
        "GE",
        "Letters of the systems to use: G GPS, E Galileo, C BeiDou, J QZSS.",
        pattern="[GECJgecj]+",
    )
    elevation_limit: float = setting(
        10.0, "Lowest elevation used, at both stations.", unit="deg", minimum=3, maximum=60
    )
    troposphere: str = setting(
        "saastamoinen", "The model of the zenith delay.", choices=tuple(ZENITH_MODELS)
    )
    zenith_delays: bool = setting(
        True, "Estimate hourly corrections to that model, which are freer the longer the line."
    )
    fix_ambiguities: bool = setting(True, "Fix the ambiguities that pass the test to integers.")
