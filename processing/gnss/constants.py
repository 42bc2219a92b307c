"""Physical constants. Those of one system's broadcast orbits live with that computation."""

SPEED_OF_LIGHT_M_S = 299_792_458.0
EARTH_ROTATION_RAD_S = 7.2921151467e-5
EARTH_GM_M3_S2 = 3.986004418e14
EARTH_MEAN_RADIUS_M = 6_371_000.0
WGS84_SEMI_MAJOR_AXIS_M = 6_378_137.0
WGS84_FLATTENING = 1 / 298.257223563

ELECTRONS_PER_TECU = 1e16
# First-order group delay in metres = this × TEC in TECU / frequency².
# The 40.3 m³/s² is K of Noja (2010), 3.1, eq. 14.
IONOSPHERE_M_HZ2_PER_TECU = 40.3 * ELECTRONS_PER_TECU
