"""What the methods on the ground take as known, and where each number comes from.

The station-days named in docs/ground.md were at hand when all of these were set. The limits on
strays serve the network's model, whose links may have kept wrong published biases.
"""

from dataclasses import dataclass

from processing.tec.dcb.priors import from_data, from_physics, judged

_LIKELIHOOD = (
    "rounded from the likelihood's maximum on twelve real station-days from 32° S to 79° N, "
    "in which no published receiver DCB had a part"
)
_VIRTUAL = (
    "the best agreement with a simulated analysis centre on virtual stations "
    "(`tests.benchmarks.ground_level virtual`)"
)
_HALVES = (
    "virtual stations and the halves of real days both ask for 0 to 0.25 "
    "(`tests.benchmarks.ground_level virtual` and `halves`)"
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
class SkyPriors:
    block_s: float = judged(4 * 3600.0, "Blocks are independent, and each has its own weight.")
    rays_per_block: int = judged(220, "A limit on the cost.")
    highest_dip_deg: float = judged(78.0, "Beyond it, the magnetic pole is nearly in view.")
    usual_level_sfu: float = from_physics(150.0, "Within a factor of about 2 of any day's.")
    least_tecu: float = from_physics(3.0, "Even in the polar night, where NTCM-G falls to zero.")
    plasmapause_radii: float = from_physics(4.5, "On a quiet day.")
    plasmapause_width_radii: float = judged(0.5, "Soft, as in an average over hours.")
    plasmasphere_base_radii: float = judged(1.13, "Below 800 km the plasma belongs to the layer.")
    plasmasphere_points: int = judged(8, "Along a ray; more change nothing.")
    smooth_phase_tecu: float = from_physics(0.03, "Second differences of phase noise.")


@dataclass(frozen=True)
class CollocationPriors:
    """A share is a standard deviation over that of the smooth field."""

    smooth_lengths: Lengths = from_data((12.0, 50.0, 4.0), "Of the smooth field.", _LIKELIHOOD)
    rough_lengths: Lengths = from_data((15.0, 15.0, 15.0), "Of the rough field.", _LIKELIHOOD)
    rough_share: float = from_data(0.15, "The rough field.", _LIKELIHOOD)
    along_ray_share: float = from_data(0.025, "What drifts along one ray.", _LIKELIHOOD)
    along_ray_h: float = from_data(3.0, "Its correlation time.", _LIKELIHOOD)
    white_share: float = from_data(0.003, "White noise.", _LIKELIHOOD)

    plasmasphere_share: float = from_data(0.75, "Of a filled one, beyond the layer.", _VIRTUAL)
    plasmasphere_sigma: float = judged(0.1, "Of that share. Left free, it takes up other errors.")
    level_sigma: float = from_physics(1.0, "Of the climatology's factor, by day and by block.")
    passes: int = judged(3, "For the weights to settle.")
    usual_field_tecu: float = judged(5.0, "σ of the smooth field before any residual is known ...")
    usual_rays: int = judged(2, "... which has the weight of so many.")
    structure_share: float = judged(0.1, "Of the field's σ: what one arc alone may see ...")
    disturbed_tecu: float = judged(10.0, "... once that σ is well above this.")
    quiet_share: float = judged(0.5, "Of the blocks: the quietest all weigh alike.")


@dataclass(frozen=True)
class LevelPriors:
    arc_sigma_tecu: float = judged(0.2, "Added to a level's stated error: the receiver drifts.")
    unpublished_sigma_tecu: float = from_physics(30.0, "Satellite DCBs scatter by about 10 ns.")
    free_sigma_tecu: float = judged(300.0, "Of a receiver DCB about its arcs' median: unknown.")
    outlier_sigmas: float = judged(3.5, "Chance frees one of 2,000 arcs or satellites.")
    smallest_outlier_tecu: float = judged(3.0, "Receivers see a satellite differently by 1 ns.")
    freed_widths: float = judged(3.0, "The prior of one that is free, over its own size.")
    largest_error_tecu: float = from_physics(100.0, "Even a reassigned satellite is less wrong.")
    nearly_as_bad: float = judged(0.85, "Two tests within this ratio do not tell which failed.")
    fewest_to_widen: int = judged(8, "Arcs or satellites whose scatter may widen their priors.")
    weak_prior_tecu: float = judged(0.8, "Between a centre's satellite DCBs and broadcast ones.")
    passes: int = judged(12, "A limit on the cost.")


@dataclass(frozen=True)
class BackgroundPriors:
    climatology_weight: float = from_data(0.25, "In the combined DCB, without a map.", _HALVES)
    stiffness_penalty: float = judged(2.0, "Its random error over the collocation's.")
    spacing_h: float = judged(2.0, "Between the planes that scale the climatology, as in a map.")
    plane_sigma: float = from_physics(2.0, "Of the factor, and of its change over 10°.")
    misfit_share: float = judged(0.5, "Of a ray against the planes, over the field's σ.")
    fewest_mapped: float = judged(0.5, "Share of the rays that a map must cover to be adopted.")


@dataclass(frozen=True)
class ErrorPriors:
    """What the residuals cannot show of the level that all links share."""

    least_tecu: float = judged(0.9, "However little TEC there is.")
    tec_share: float = judged(0.05, "Of the mean vertical TEC: a wrong layer or plasmasphere.")
    gradient_share: float = judged(0.2, "Of the change of vertical TEC over 10°.")
    plasmasphere_error: float = judged(0.3, "Of a filled plasmasphere's slant TEC.")
    disagreement_share: float = judged(0.25, "Of the distance between two methods.")
    short_span_power: float = judged(0.25, "Errors grow so with a day over the hours covered.")
    map_tecu: float = judged(1.0, "By about this much the centres' maps differ in level ...")
    map_share: float = judged(0.03, "... and by this share of the mean vertical TEC.")
    thinnest_tecu: float = from_physics(0.5, "No ray from the ground crosses less.")
    largest_relevelled_tecu: float = judged(10.0, "A rejected arc with a larger σ is withheld.")
    roughest_trusted: float = judged(3.0, "A rougher arc with negative TEC has missed slips.")


STATION = StationPriors()
TAYLOR = TaylorPriors()
SKY = SkyPriors()
COLLOCATION = CollocationPriors()
LEVELS = LevelPriors()
BACKGROUND = BackgroundPriors()
ERRORS = ErrorPriors()
