"""From slant to vertical TEC: a slab above a receiver in orbit, a single layer above a station."""

from typing import TYPE_CHECKING

from processing.columns import Floats, Ints
from processing.ionosphere.slab import slab_factor
from processing.tec.links.tables import Links

if TYPE_CHECKING:
    from processing.tec.dcb.settings import DcbSettings


def vertical_factor(
    links: Links, settings: "DcbSettings", rows: Ints | slice = slice(None)
) -> Floats:
    """Vertical TEC = slant TEC × this."""
    elevation_deg = links.elevation_deg[rows]
    if not links.track.spaceborne:
        return settings.ground.layer.vertical_factor(elevation_deg)
    radius_m = links.track.radius_m[links.epoch[rows]]
    return slab_factor(elevation_deg, radius_m, settings.slab_thickness_km * 1e3)
