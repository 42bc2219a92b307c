"""The settings of a clock run."""

from dataclasses import dataclass

from processing.settings import group, setting


@dataclass(frozen=True)
class KalmanSettings:
    kalman_noise: str = setting(
        "estimated",
        "Estimate each clock's noise from its samples, or take Bröderbauer's fixed values.",
        choices=("estimated", "broederbauer"),
    )
    kalman_start: float = setting(
        10.0, "Data needed before a satellite's filter starts.", unit="min", minimum=1, maximum=120
    )
    kalman_stop: float = setting(
        10.0,
        "A satellite's filter stops after this long without data.",
        unit="min",
        minimum=1,
        maximum=360,
    )


@dataclass(frozen=True)
class ClockSettings:
    predictor: str = setting(
        "adaptive",
        "adaptive fits each clock's noise; linear, quadratic and periodic (quadratic plus orbital "
        "sinusoid) are plain fits; kalman replays 30 s clocks through the live filter.",
        choices=("adaptive", "linear", "quadratic", "periodic", "kalman"),
        advanced=False,
    )
    systems: str = setting(
        "GRECJI",
        "Letters of the constellations to predict, such as GE.",
        pattern="[GRECJISgrecjis]+",
        advanced=False,
    )
    history_days: float = setting(
        7.0, "History before the issue time that is used.", unit="days", minimum=0.25, maximum=20
    )
    fit_hours: float | None = setting(
        None,
        "Span of the plain fits; automatic is 24 h for linear and 48 h for the others.",
        unit="h",
        minimum=3,
        maximum=480,
    )
    oldest_value: float = setting(
        24.0,
        "A satellite is not predicted if its newest value is older than this.",
        unit="h",
        minimum=0.5,
        maximum=96,
    )
    baselines: bool = setting(True, "Score the plain fits beside the chosen predictor.")
    kalman: KalmanSettings = group(KalmanSettings, "Kalman filter")
