"""What the methods on the ground take as known, and where each number comes from.

The station-days named in docs/ground.md were at hand when all of these were set.
"""

from dataclasses import dataclass

from processing.tec.dcb.priors import from_data, from_physics, judged

_LIKELIHOOD = (
    "rounded from the likelihood's maximum on twelve real station-days from 32° S to 79° N, "
    "in which no published receiver DCB had a part"
)
_LEFT_OUT = "best predicts the rays of satellites left out; on which days is not recorded"

Lengths = tuple[float, float, float]  # Degrees north, degrees east, hours.


@dataclass(frozen=True)
class StationPriors:
    """What all methods share."""

    sample_step_s: float = judged(30.0, "The usual rate of stations; faster data are thinned.")
    fit_epochs: int = judged(144, "Ten minutes apart in a whole day; more add only time.")
    fewest_satellites: int = judged(3, "For a receiver DCB or a level from the phases.")
    shortest_span_s: float = judged(600.0, "For a receiver DCB.")
    shortest_phase_span_s: float = judged(3600.0, "Phases tell a level as satellites rise and set.")
    uncertain_tecu: float = judged(8.0, "A DCB with a larger σ gives a warning.")


@dataclass(frozen=True)
class TaylorPriors:
    """Standard deviations count against rays that weigh 1 per TECU² in the zenith."""

    change_tecu_per_hour: float = from_data(2.0, "Of a coefficient, as a random walk.", _LEFT_OUT)
    shrink_per_degree: float = from_data(0.5, "Of that change, with each power.", _LEFT_OUT)
    largest_coefficient_tecu: float = from_physics(300.0, "Above any vertical TEC.")
    lowest_weighted_deg: float = judged(3.0, "Lower rays weigh as much as one at this elevation.")
    shape_error_share: float = judged(0.1, "Of the mean vertical TEC: a wrong layer in the DCB.")
    least_error_tecu: float = judged(0.7, "Of the DCB, however little TEC there is.")

    stray_tecu: float = judged(8.0, "An arc strays if its level is this far from the model ...")
    stray_sigmas: float = judged(6.0, "... and so many deviations of all arcs ...")
    stray_worst_share: float = judged(0.5, "... and this share of the worst one's distance.")
    stray_passes: int = judged(3, "A limit on the cost.")
    kept_share: float = judged(0.75, "If fewer rays would be left, the model is at fault.")


@dataclass(frozen=True)
class CollocationPriors:
    """A share is a standard deviation over that of the smooth field."""

    smooth_lengths: Lengths = from_data((12.0, 50.0, 4.0), "Of the smooth field.", _LIKELIHOOD)
    rough_lengths: Lengths = from_data((15.0, 15.0, 15.0), "Of the rough field.", _LIKELIHOOD)
    rough_share: float = from_data(0.15, "The rough field.", _LIKELIHOOD)
    along_ray_share: float = from_data(0.04, "What drifts along one ray.", _LIKELIHOOD)
    along_ray_h: float = from_data(3.0, "Its correlation time.", _LIKELIHOOD)
    white_share: float = from_data(0.003, "White noise.", _LIKELIHOOD)

    satellite_sigma_tecu: float = judged(1.0, "Of a published satellite DCB, whatever its source.")
    arc_sigma_tecu: float = judged(0.4, "Added to the stated error of an arc's level.")
    block_s: float = judged(4 * 3600.0, "Blocks are independent, and each has its own weight.")
    rays_per_block: int = judged(260, "A limit on the cost.")
    passes: int = judged(4, "For the weights to settle.")
    usual_field_tecu: float = judged(5.0, "σ of the smooth field before any residual is known.")
    pooled_rays: int = judged(30, "A block's σ leans on the day's with the weight of so many.")
    outlier_sigmas: float = judged(2.0, "Arcs and satellites beyond it lose weight.")
    free_sigma_tecu: float = judged(1000.0, "Of the DCB and a block's level: as good as unknown.")

    height_sigma_m: float = from_physics(50e3, "Of the layer; twice that at the magnetic equator.")
    equator_width_shells: float = from_physics(0.15, "In L: the layer is lifted within about 20°.")
    plasmasphere_sigma: float = judged(0.5, "Of its density, and of its extent, as shares.")
    plasmapause_radii: tuple[float, float] = from_physics((4.5, 3.0), "Filled, and after a storm.")
    plasmapause_width_radii: float = judged(0.5, "Soft, as in an average over hours.")
    plasmasphere_base_radii: float = judged(1.13, "Below 800 km the plasma belongs to the layer.")

    shape_error_share: float = judged(0.03, "Of the mean vertical TEC: what all blocks share.")
    least_error_tecu: float = judged(1.0, "Of the DCB, however little TEC there is.")


@dataclass(frozen=True)
class MapPriors:
    level_sigma_tecu: float = judged(1.5, "By about this much the centres' maps differ in level.")


STATION = StationPriors()
TAYLOR = TaylorPriors()
COLLOCATION = CollocationPriors()
MAP = MapPriors()
