"""Settings of a ground station's ionosphere model."""

from dataclasses import dataclass

from processing.ionosphere.single_layer import Layer
from processing.settings import setting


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
