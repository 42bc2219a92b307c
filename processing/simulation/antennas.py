"""Made-up antennas, and their calibration as an ANTEX file."""

import numpy as np

from processing.columns import Floats
from processing.formats.contents import SIMULATED_MARK

# By type and band: the offset to the north, east and up, and the size of the variations, in mm.
_TYPES_MM = np.array(
    [
        [[1.0, -0.5, 91.0, -8.0], [0.0, 0.5, 120.0, -5.0]],
        [[-2.0, 3.0, 66.0, 4.0], [1.5, -2.0, 58.0, 7.0]],
        [[0.5, 1.0, 158.0, -3.0], [-1.0, 0.0, 152.0, 2.0]],
    ]
)


def antenna_name(kind: int) -> str:
    return f"{f'SIM{kind % len(_TYPES_MM) + 1}':16}NONE"


def antenna_m(kind: int, band: int, local: Floats) -> Floats:
    """What the antenna adds to the range, for directions as north, east and up."""
    own_mm = _TYPES_MM[kind % len(_TYPES_MM), band]
    zenith_rad, azimuth_rad = np.arccos(local[:, 2]), np.arctan2(local[:, 1], local[:, 0])
    return (_variation_mm(own_mm[3], zenith_rad, azimuth_rad) - local @ own_mm[:3]) / 1e3


def _variation_mm(size_mm: float, zenith_rad: Floats, azimuth_rad: Floats) -> Floats:
    return size_mm * (
        np.sin(2 * zenith_rad) ** 2 + 0.3 * np.sin(zenith_rad) * np.sin(azimuth_rad + 1)
    )


def antenna_file() -> bytes:
    """With GPS's bands only, as older calibrations are."""
    lines = [
        f"{'     1.4            M':60}ANTEX VERSION / SYST",
        f"{'A':60}PCV TYPE / REFANT",
        f"{SIMULATED_MARK:60}COMMENT",
        f"{'':60}END OF HEADER",
    ]
    zenith_deg, azimuth_deg = np.arange(0, 91, 5.0), np.arange(0, 361, 10.0)
    for kind, bands_mm in enumerate(_TYPES_MM):
        lines += [
            f"{'':60}START OF ANTENNA",
            f"{antenna_name(kind):60}TYPE / SERIAL NO",
            f"{'    10.0':60}DAZI",
            f"{'     0.0  90.0   5.0':60}ZEN1 / ZEN2 / DZEN",
            f"{'     2':60}# OF FREQUENCIES",
        ]
        for band, (*offset_mm, size_mm) in enumerate(bands_mm, 1):
            grid_mm = _variation_mm(
                size_mm, np.radians(zenith_deg), np.radians(azimuth_deg)[:, None]
            )
            rows = {"   NOAZI": grid_mm[1:].mean(axis=0)}
            rows |= {f"{at:8.1f}": row for at, row in zip(azimuth_deg, grid_mm, strict=True)}
            lines += [
                f"{f'   G0{band}':60}START OF FREQUENCY",
                f"{''.join(f'{mm:10.2f}' for mm in offset_mm):60}NORTH / EAST / UP",
                *(head + "".join(f"{mm:8.2f}" for mm in row) for head, row in rows.items()),
                f"{f'   G0{band}':60}END OF FREQUENCY",
            ]
        lines.append(f"{'':60}END OF ANTENNA")
    return "\n".join([*lines, ""]).encode()
