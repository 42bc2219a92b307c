"""The ionospheres that can correct L1 and L5, each as slant TEC along a station's rays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from processing.baselines.differences import Differences
from processing.baselines.pairing import epochs_of
from processing.baselines.plan import NetworkPlan
from processing.baselines.stations import Station
from processing.columns import Floats
from processing.errors import InputError
from processing.formats.catalog import text
from processing.formats.contents import Role
from processing.formats.rinex_nav import klobuchar_coefficients
from processing.gnss.geometry import geocentric, geodetic, look_angles_deg, north_frame, unit
from processing.ionosphere import klobuchar
from processing.ionosphere.mapping import Layer
from processing.ionosphere.maps import vertical_tec_tecu
from processing.settings import build
from processing.tec.plan import covers

SHORTEST_LINE_M = 500.0  # On shorter ones the ionosphere is lost in the noise.
_MODEL_STEP_S = 60.0
_SAMPLED_EPOCHS = 100
_MOST_TECU = 400.0

# Slant TEC from the times, the receiver's one position and the satellites' positions.
Ionosphere = Callable[[Floats, Floats, Floats], Floats]


def difference_tecu(ionosphere: Ionosphere, rows: Differences, markers_m: Floats) -> Floats:
    """The second station's slant TEC less the first's."""
    first, second = (ionosphere(rows.time_s, marker_m, rows.satellite_m) for marker_m in markers_m)
    return np.nan_to_num(second - first)  # A map can end short of the lowest rays.


def _on_layer(
    vertical_tecu: Callable[[Floats, Floats, Floats], Floats], layer: Layer
) -> Ionosphere:
    def slant_tecu(time_s: Floats, receiver_m: Floats, satellite_m: Floats) -> Floats:
        latitude_deg, longitude_deg, _ = geocentric(layer.pierce(receiver_m, satellite_m))
        elevation_deg, _ = look_angles_deg(north_frame(receiver_m), unit(satellite_m - receiver_m))
        vertical = vertical_tecu(time_s, latitude_deg, longitude_deg)
        return vertical / layer.vertical_factor(elevation_deg)

    return slant_tecu


def local_model(plan: NetworkPlan, stations: Sequence[Station], systems: str) -> Ionosphere:
    """One model for all the stations, as `tecweb tec` fits it to their TEC."""
    from processing.tec.day import process_day
    from processing.tec.results.members import member_of
    from processing.tec.settings import TecSettings
    from processing.tec.station.network import Member, fit_network, group_networks

    settings = build(TecSettings, {"systems": systems, "sampling": _MODEL_STEP_S})
    members: list[Member] = []
    cause = "the stations have too little data on two frequencies to fit one"
    for station in (station for station in stations if station.dual):
        try:
            members += filter(None, [member_of(process_day(station.plan, settings))])
        except InputError as error:
            cause = f"the TEC of {station.name} cannot be had ({error})"
    if not members:
        raise InputError(cause)
    if len(group_networks(members)) > 1:
        raise InputError("the stations are too far apart for one local model")
    return _on_layer(fit_network(members).model.vertical_tecu, Layer())


def ionex_map(plan: NetworkPlan, stations: Sequence[Station], systems: str) -> Ionosphere:
    if (maps := stations[0].inputs.maps) is None:
        raise InputError(f"no IONEX file covers {plan.day}")
    return _on_layer(lambda *where: vertical_tec_tecu(maps, *where), Layer(maps.layer_height_m))


def broadcast(plan: NetworkPlan, stations: Sequence[Station], systems: str) -> Ionosphere:
    files = (entry for entry in plan.files(Role.BROADCAST) if covers(entry, plan.day))
    found = (klobuchar_coefficients(text(entry)) for entry in files)
    if (coefficients := next((own for own in found if own is not None), None)) is None:
        raise InputError(f"no navigation file of {plan.day} has GPS's ionosphere coefficients")

    def slant_tecu(time_s: Floats, receiver_m: Floats, satellite_m: Floats) -> Floats:
        latitude_deg, longitude_deg, _ = map(float, geodetic(receiver_m))
        angles = look_angles_deg(north_frame(receiver_m), unit(satellite_m - receiver_m))
        return klobuchar.slant_tec_tecu(
            coefficients, time_s, (latitude_deg, longitude_deg), *angles
        )

    return slant_tecu


# In order of preference. Each raises an InputError that says why it cannot be had.
IONOSPHERES: dict[str, Callable[[NetworkPlan, Sequence[Station], str], Ionosphere]] = {
    "model": local_model,
    "map": ionex_map,
    "broadcast": broadcast,
}


class Ionospheres:
    """Those of one day. Each is made when it is first asked for, since the model takes a while."""

    def __init__(self, plan: NetworkPlan, stations: Sequence[Station], systems: str) -> None:
        self._arguments = plan, stations, systems
        self._made: dict[str, Ionosphere | InputError] = {}
        # A line needs two stations, so none lasts longer than the second longest session.
        epochs_s = sorted(map(epochs_of, stations), key=np.ptp)[-2:][0]
        self._epochs_s = epochs_s[:: -(-len(epochs_s) // _SAMPLED_EPOCHS)]
        self._places_m = [p for station in stations if (p := station.rough_position_m) is not None]

    def get(self, name: str) -> Ionosphere:
        if name not in self._made:
            try:
                self._made[name] = self._checked(IONOSPHERES[name](*self._arguments))
            except InputError as error:
                self._made[name] = InputError(f"there is no ionosphere {name!r}: {error}")
        if isinstance(made := self._made[name], InputError):
            raise made
        return made

    def available(self) -> Iterator[str]:
        """In order of preference."""
        for name in IONOSPHERES:
            with suppress(InputError):
                self.get(name)
                yield name

    def choose(self, wanted: str, length_m: float) -> str:
        if wanted != "auto":
            return wanted
        return next(self.available(), "none") if length_m > SHORTEST_LINE_M else "none"

    @property
    def lacking(self) -> list[str]:
        """For each that was asked for and cannot be had, the reason."""
        return [str(made) for made in self._made.values() if isinstance(made, InputError)]

    def vertical_tecu(self, name: str, places_m: Iterable[Floats]) -> float:
        """The mean above some places, over the time of the observations."""
        return float(np.nanmean(self._zenith_tecu(self.get(name), places_m)))

    def _checked(self, ionosphere: Ionosphere) -> Ionosphere:
        zenith_tecu = self._zenith_tecu(ionosphere, self._places_m)
        if np.isnan(zenith_tecu).sum() > 0.1 * zenith_tecu.size:
            raise InputError("it does not cover the times and places of the observations")
        if zenith_tecu.size and not 0 < (mean_tecu := np.nanmean(zenith_tecu)) < _MOST_TECU:
            raise InputError(f"its vertical TEC of {mean_tecu:.0f} TECU is impossible")
        return ionosphere

    def _zenith_tecu(self, ionosphere: Ionosphere, places_m: Iterable[Floats]) -> Floats:
        overhead = np.full((len(self._epochs_s), 1), 4.0)  # A satellite at four Earth radii.
        return np.array([ionosphere(self._epochs_s, one_m, overhead * one_m) for one_m in places_m])
