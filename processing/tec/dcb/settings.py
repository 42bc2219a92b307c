"""Settings of the receiver DCB: its methods, a station's model, and the step across days."""

from dataclasses import dataclass

from processing.ionosphere.mapping import Layer
from processing.settings import group, setting

METHOD_NAMES = (
    *("topside", "paired", "model", "joint"),
    *("combined", "collocation", "taylor", "map", "climatology"),
)


@dataclass(frozen=True)
class GroundSettings:
    layer_mapping: str = setting(
        "modified",
        "Mapping from vertical to slant TEC on the ground: the plain single layer, or the "
        "modified one, which stands for a thick ionosphere.",
        choices=("modified", "plain"),
    )
    layer_height: float = setting(
        450.0,
        "Height of the single layer, for pierce points and the plain mapping.",
        unit="km",
        minimum=200,
        maximum=1500,
    )
    use_ionex_map: bool = setting(
        True,
        "Let an IONEX map among the inputs set the level of a station's TEC. Otherwise the "
        "station's own observations and a climatology do.",
    )
    latitude_degree: int = setting(
        2, "Highest power of latitude in the Taylor series.", minimum=0, maximum=6
    )
    hour_angle_degree: int = setting(
        2, "Highest power of the Sun's hour angle in the Taylor series.", minimum=0, maximum=4
    )
    model_spacing: float = setting(
        1.0,
        "Time between the origins of the Taylor series.",
        unit="h",
        minimum=0.5,
        maximum=24,
    )
    roti_window: float = setting(
        5.0, "Span of the ROT values behind one ROTI.", unit="min", minimum=2, maximum=60
    )

    @property
    def layer(self) -> Layer:
        return Layer(self.layer_height * 1e3, self.layer_mapping == "modified")


@dataclass(frozen=True)
class DcbSettings:
    dcb_method: str = setting(
        "auto",
        "The method whose receiver DCB is adopted. In orbit, auto takes topside, or joint on a "
        "day without satellite biases; on the ground it takes combined. "
        "The other methods are reported beside it.",
        choices=("auto", *METHOD_NAMES),
        advanced=False,
    )
    satellite_dcbs: str = setting(
        "adjusted",
        "Whether the day's own observations correct the published satellite DCBs and the levels "
        "of arcs that do not fit, or the products use both as they are.",
        choices=("adjusted", "published"),
        advanced=False,
    )
    dcb_elevation_limit: float = setting(
        45.0, "Lowest ray that the paired method uses.", unit="deg", minimum=0, maximum=90
    )
    dcb_minimum_pairs: int = setting(
        50, "Fewest pairs of simultaneous rays that give an estimate.", minimum=1, maximum=100_000
    )
    dcb_by_direction: bool = setting(
        False, "Give forward- and backward-looking links a DCB each, as for two antennas."
    )
    slab_thickness_km: float = setting(
        400.0,
        "Thickness of the slab above the orbit that maps slant to vertical TEC.",
        unit="km",
        minimum=50,
        maximum=20_000,
    )
    density_model: str = setting(
        "builtin",
        "Electron density for the model method; iri needs the iri extra.",
        choices=("builtin", "iri"),
    )
    model_elevation_limit: float = setting(
        50.0, "Lowest ray that the model method uses.", unit="deg", minimum=0, maximum=90
    )
    model_latitude_limit: float = setting(
        50.0,
        "The model method uses links poleward of this latitude.",
        unit="deg",
        minimum=0,
        maximum=90,
    )
    default_f107: float | None = setting(
        None,
        "F10.7 for a day that no index file covers; blank takes it from the day's TEC.",
        unit="sfu",
        minimum=60,
        maximum=350,
    )
    default_kp: float = setting(
        2.0, "Kp for a day that no index file covers.", minimum=0, maximum=9
    )
    dcb_smoothing: str = setting(
        "auto",
        "Across days: the average of the last three, the median of the last five, or none. auto "
        "takes the median for the model method, none for joint and on the ground, and otherwise "
        "the average.",
        choices=("auto", "average", "median", "none"),
    )
    dcb_fail_safe: str = setting(
        "auto",
        "Which days get a DCB extrapolated from earlier days: those without an estimate (missing), "
        "also those far from the last ten (outliers), or none. auto takes outliers in orbit and "
        "missing on the ground.",
        choices=("auto", "outliers", "missing", "none"),
    )
    dcb_fail_safe_limit: float = setting(
        3.0,
        "Largest trusted distance from the average of the last ten days.",
        unit="TECU",
        minimum=0.1,
        maximum=100,
    )
    ground: GroundSettings = group(GroundSettings, "Ground stations")

    @property
    def adjusts_satellites(self) -> bool:
        return self.satellite_dcbs == "adjusted"
