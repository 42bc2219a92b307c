"""What the methods in orbit take as known, and where each number comes from.

The only real data that they have seen are GRACE-B's 2010-07-27 and an hour of GRACE-A.
"""

from dataclasses import dataclass

from processing.ionosphere.activity import Activity
from processing.tec.dcb.priors import from_data, from_paper, from_physics, judged

_KRIEGEL = "Kriegel (2012), 3.1.1"
_SEEDS = "simulated seeds 600 to 647"


@dataclass(frozen=True)
class PlasmaPriors:
    """The plasma above the orbit. A share is a standard deviation over the TEC that is there."""

    activity: Activity = judged(Activity(120.0, 2.0), "Of the plasmasphere, on every day.")
    low_layer_m: float = from_physics(250e3, "The topside's centre, above the receiver.")
    high_layer_m: float = from_physics(1000e3, "Its upper part, above the receiver.")
    shells: tuple[float, ...] = judged((1.2, 2.0, 3.0, 4.5), "One scale around each of these L.")
    correlation_radii: float = judged(3.0, "Of the fields, which so are nearly random walks.")

    high_layer_share: float = judged(0.2, "Of the topside: the field higher up.")
    thickness_share: float = judged(0.3, "Of the topside: thicker or thinner all day.")
    fine_share: float = judged(0.03, "Of the topside: structure that no two rays share.")
    level_share: float = judged(3.0, "Of the topside: its level in a block, as good as free.")
    scale_share: float = judged(1.0, "Of the plasmasphere: the whole, all day.")
    shell_share: float = judged(0.7, "Of the plasmasphere: around one L, all day.")
    departure_share: float = judged(0.4, "Of the plasmasphere: its random field.")
    least_topside_tecu: float = judged(0.5, "Unknown even where TEC seems to vanish.")
    least_plasmasphere_tecu: float = judged(0.3, "The same for the plasmasphere.")

    polar_wind_m3: float = judged(2.5e9, "The usual thin plasma; see `ThinPlasmaPriors`.")
    light_ions_m3: float = judged(5e9, "σ of hydrogen on closed field lines: about 2 TECU.")
    broad_belt_m3: float = judged(5e9, "σ of high plasma that ignores them: about 2 TECU.")


@dataclass(frozen=True)
class AdjustmentPriors:
    """The adjustment that `topside` and `joint` share."""

    plasma: PlasmaPriors = PlasmaPriors()
    step_s: float = from_physics(180.0, "The receiver moves 1,400 km; closer rays add little.")
    block_s: float = from_physics(2820.0, "Half an orbit, taken to be independent of the others.")
    lowest_deg: float = from_data(
        25.0,
        "Below it, one pierce point no longer stands for a thick layer.",
        "lower rays moved the DCB by over 1 TECU in trials; on which days is not recorded",
    )
    free_sigma_tecu: float = judged(300.0, "Of a satellite DCB that is as good as unknown.")
    unstated_level_tecu: float = judged(1.0, "The error of an arc that states none.")
    levelling_bias_tecu: float = judged(0.1, "Common to all arcs, so no residual shows it.")
    phase_noise_tecu: float = from_physics(0.05, "5 mm in L1 − L2.")
    fewest_for_scatter: int = judged(30, "So many spare arcs show if all are worse than stated.")
    scatter_step_tecu: float = judged(0.2, "A smaller change of that is not worth another pass.")
    wander_tecu: float = judged(0.2, "Of the receiver DCB within a day.")

    outlier_sigmas: float = judged(4.0, "The critical value of the test of an arc's level.")
    outlier_worst_ratio: float = judged(10.0, "Test values so far below the worst wait a pass.")
    outlier_inflation: float = judged(3.0, "An outlier's σ, in units of its offset.")
    outlier_weight: float = judged(1e-3, "Its weight in the mean vertical TEC of an epoch.")
    highest_over_median: float = judged(4.0, "A ray counts there with no more than this.")
    harmful_arc_tecu: float = judged(3.0, "A smaller outlier is not worth another pass.")
    gross_arc_tecu: float = judged(20.0, "A larger one is worth two.")
    most_passes: int = judged(8, "A limit on the cost.")
    poor_level_ratio: float = judged(2.0, "Arcs so much less sure than usual raise no DCB.")
    poor_level_tecu: float = judged(0.6, "Nor do those less sure than this, if they can be lifted.")
    negative_share: float = judged(3e-4, "Of the links, that the errors of levels leave negative.")


@dataclass(frozen=True)
class ThinPlasmaPriors:
    """High plasma that is everywhere. It adds much the same to every ray, and so mimics a bias."""

    usual_tecu: float = from_physics(0.3, "The vertical TEC of `polar_wind_m3`.")
    knee_tecu: float = from_data(
        0.3, "Smaller amounts are equally likely, and so is each doubling above.", _SEEDS
    )
    least_misfit: float = from_data(0.6, "A smoother day counts as if it had this misfit.", _SEEDS)
    free_share: float = judged(30.0, "Of the usual amount: a σ that leaves it as good as free.")


@dataclass(frozen=True)
class PublishedPriors:
    """The tails of the published satellite DCBs' errors. Their core follows the source."""

    freedom: float = judged(4.0, "Of Student's t.")
    freed_sigmas: float = judged(4.0, "A value so surely wrong is dropped and named ...")
    freed_tecu: float = judged(2.0, "... if it is this far off.")
    fewest_for_scatter: int = judged(8, "So many values show whether all are worse than stated.")


@dataclass(frozen=True)
class ArcPriors:
    doubted_sigmas: float = judged(3.0, "An offset this certain is added to the arc's σ.")
    rejected_sigmas: float = judged(5.0, "One this certain is taken off ...")
    least_tecu: float = judged(2.0, "... if it is this large.")
    worst_sigma_tecu: float = judged(5.0, "An arc whose new level is less sure is withheld.")
    lowest_tecu: float = judged(0.1, "A new level leaves at least this on every link.")
    absurd_ratio: float = judged(4.0, "An arc too low for the adjustment is withheld if it has ...")
    absurd_tecu: float = judged(10.0, "... so many times the others' vertical TEC, and this more.")


@dataclass(frozen=True)
class TopsidePriors:
    """For `satellite_dcbs=published`."""

    published_sigma_tecu: float = judged(0.7, "Of a published satellite DCB, whatever its source.")
    doubtful_tecu: float = judged(2.0, "A published DCB further from the adjusted is named ...")
    doubtful_sigmas: float = judged(4.0, "... if the difference is this certain.")


@dataclass(frozen=True)
class PairedPriors:
    """Noja's elevation limit and fewest pairs are settings."""

    slab_error_share: float = judged(
        0.2, "Of the mean TEC: how far gradients and the plasmasphere break the slab's symmetry."
    )
    thin_plasma_share: float = judged(0.5, "Of thin plasma beyond the usual: what mimics a bias.")


@dataclass(frozen=True)
class ModelPriors:
    """Heise's limits of elevation and latitude are settings."""

    dusk_h: float = from_paper(19.0, "Local time at which the night begins.", _KRIEGEL)
    dawn_h: float = from_paper(5.0, "Local time at which it ends.", _KRIEGEL)
    step_s: float = judged(30.0, "The model is smooth, so closer rays only add time.")
    level_rays: int = judged(150, "So many rays show the solar level of a day without indices.")
    levels_sfu: tuple[float, ...] = from_physics((65.0, 130.0, 250.0), "Those that are tried.")
    fewest_arcs: int = judged(5, "For a median and its scatter.")
    model_error_share: float = judged(0.4, "By which a climatology misses a single night ...")
    model_error_tecu: float = judged(0.5, "... and by this much more.")


ADJUSTMENT = AdjustmentPriors()
THIN_PLASMA = ThinPlasmaPriors()
PUBLISHED = PublishedPriors()
ARCS = ArcPriors()
TOPSIDE = TopsidePriors()
PAIRED = PairedPriors()
MODEL = ModelPriors()
