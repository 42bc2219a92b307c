"""The receiver DCBs of one day: every method that the inputs allow, and the one to adopt."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from processing.columns import run_slices
from processing.errors import SettingError
from processing.tec.dcb import model, paired, station, topside
from processing.tec.dcb.biases import Biases
from processing.tec.dcb.outcome import DcbOutcome, ReceiverFit
from processing.tec.dcb.rays import DcbInputs, NoEstimate, gather_arcs
from processing.tec.dcb.record import DailyDcb, Estimate
from processing.tec.dcb.settings import DcbSettings
from processing.tec.links.parts import parts_of
from processing.tec.links.tables import Links


class Method(NamedTuple):
    solve: Callable[[Any], Biases]  # Takes the day's `ReceiverFit`, and may raise `NoEstimate`.
    smoothing: str = "none"  # Across days, where `dcb_smoothing` is auto.


# In the order in which auto prefers them.
IN_ORBIT = {
    "topside": Method(topside.topside, smoothing="average"),
    "paired": Method(paired.paired, smoothing="average"),
    "model": Method(model.model, smoothing="median"),
    "joint": Method(topside.joint),  # Its datum follows the satellites seen on each day.
}
ON_THE_GROUND = {
    "combined": Method(station.combined),
    "collocation": Method(station.collocation),
    "taylor": Method(station.taylor),
    "map": Method(station.from_map),
    "climatology": Method(station.climatology),
}


@dataclass(frozen=True, eq=False)
class ReceiverDcbs:
    inputs: DcbInputs
    fits: list[ReceiverFit]  # One for a station, and one for each system in orbit.
    outcomes: dict[str, DcbOutcome]  # By the key of each part.
    estimates: list[Estimate]
    records: list[DailyDcb]  # In the order of the parts, for the step across days.
    notes: list[str]  # Why a method gave nothing, and what was assumed.

    @property
    def links(self) -> Links:
        return self.inputs.relative.links


def estimate_receiver_dcb(inputs: DcbInputs, settings: DcbSettings) -> ReceiverDcbs:
    links = inputs.relative.links
    methods = IN_ORBIT if links.track.spaceborne else ON_THE_GROUND
    if settings.dcb_method not in ("auto", *methods):
        kind = "a receiver in orbit" if links.track.spaceborne else "a ground station"
        cause = f"{settings.dcb_method} is no method for {kind}; there are {', '.join(methods)}"
        raise SettingError("dcb_method", cause)

    arcs = gather_arcs(inputs, list(parts_of(links).values()))
    fits: list[ReceiverFit]
    if links.track.spaceborne:
        systems = run_slices(arcs.satellite // 100)
        fits = [topside.fit_orbit(inputs, arcs.take(rows), settings) for rows in systems]
    else:
        fits = [station.fit_station(inputs, arcs, settings)]

    outcomes = []
    for fit in fits:
        results = {name: _attempt(method, fit) for name, method in methods.items()}
        outcomes += [_outcome(fit, int(part), results) for part in np.unique(fit.arcs.part)]
    notes = [note for fit in fits for note in fit.notes]
    estimates = [outcome.estimates() for outcome in outcomes]
    for outcome, own in zip(outcomes, estimates, strict=True):
        notes += outcome.notes(own)
    return ReceiverDcbs(
        inputs=inputs,
        fits=fits,
        outcomes={outcome.part.key: outcome for outcome in outcomes},
        estimates=[estimate for own in estimates for estimate in own.values()],
        records=[one.record(own) for one, own in zip(outcomes, estimates, strict=True)],
        notes=list(dict.fromkeys(notes)),
    )


def _attempt(method: Method, fit: ReceiverFit) -> Biases | Exception:
    """An error fails the day only if the method turns out to be the chosen one."""
    try:
        return method.solve(fit)
    except NoEstimate as error:
        return NoEstimate(*error.args)  # Its traceback would keep all the day's arrays alive.
    except Exception as error:
        return error


def _outcome(fit: ReceiverFit, part: int, results: Mapping[str, Biases | Exception]) -> DcbOutcome:
    """A named method is never replaced. In orbit, auto takes the first that suits the day."""
    in_orbit = isinstance(fit, topside.OrbitFit)
    unpublished = np.isnan(fit.arcs.published_tecu[fit.arcs.part == part]).all()
    if unpublished and (in_orbit or not fit.settings.adjusts_satellites):
        lacking = NoEstimate("no satellite has a bias")
        results = {name: one if name == "joint" else lacking for name, one in results.items()}

    chosen = fit.settings.dcb_method
    if chosen == "auto":
        names = [n for n in results if (n == "joint") == unpublished] if in_orbit else ["combined"]
        chosen = next((n for n in names if not isinstance(results[n], NoEstimate)), names[0])
    for name, result in results.items():
        if isinstance(result, Exception) and not isinstance(result, NoEstimate):
            if name == chosen:
                raise result
            logging.getLogger(__name__).info("The %s method failed", name, exc_info=result)
    return DcbOutcome(fit, part, chosen, results)
