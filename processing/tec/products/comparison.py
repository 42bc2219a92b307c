"""Two products side by side, link by link. Every difference is the first less the second."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.columns import Floats, Ints, Mask, rms, robust_sigma
from processing.errors import InputError
from processing.gnss.geometry import direction, norm
from processing.gnss.signals import satellite_name
from processing.gnss.time import iso
from processing.tec.products.reading import ProductLinks

_SAME_EPOCH_S = 0.4
_ELEVATION_EDGES_DEG = (-90, 0, 15, 30, 45, 60, 75, 90)
_EARTH_RADIUS_KM = 6371.0
_SAME_PLACE_KM, _NEIGHBOURS_KM = 1.0, 300.0


@dataclass(frozen=True)
class Differences:
    """Of slant TEC, unless a name says vertical. None where the files lack what it takes."""

    links: int
    bias_tecu: float  # The mean.
    scatter_tecu: float  # The standard deviation about it.
    robust_scatter_tecu: float
    rms_tecu: float
    largest_tecu: float
    vertical_bias_tecu: float | None
    vertical_scatter_tecu: float | None
    # The two stated errors in quadrature: their median, and the share of differences within them.
    stated_sigma_tecu: float | None
    within_1_sigma: float | None
    within_2_sigma: float | None


@dataclass(frozen=True)
class Side:
    name: str
    links: int
    with_absolute_tec: int


@dataclass(frozen=True)
class Comparison:
    a: Side
    b: Side
    distance_km: float | None  # Between the receivers, over the ground.
    elevation_limit_deg: float | None
    overall: Differences
    by_satellite: dict[str, Differences]
    by_elevation: dict[str, Differences]  # By the lower of the two elevations, as "30-45".
    notes: list[str]


def compare(
    a: ProductLinks, b: ProductLinks, elevation_limit_deg: float | None = None
) -> Comparison:
    sides = [Side(p.name, len(p), int(np.isfinite(p.stec_tecu).sum())) for p in (a, b)]
    for side in sides:
        if not side.with_absolute_tec:
            raise InputError("has no absolute TEC, so there is nothing to compare", side.name)
    a, b = _matched(a.take(np.isfinite(a.stec_tecu)), b.take(np.isfinite(b.stec_tecu)))
    elevation_deg = np.fmin(a.elevation_deg, b.elevation_deg)
    if elevation_limit_deg is not None:
        high = elevation_deg >= elevation_limit_deg
        if not high.any():
            cause = f"none of the {len(a):,} common links is at {elevation_limit_deg:g}° or more"
            raise InputError(cause)
        a, b, elevation_deg = a.take(high), b.take(high), elevation_deg[high]

    def of(rows: Mask) -> Differences:
        return _differences(a.take(rows), b.take(rows))

    below_zenith_deg = np.minimum(elevation_deg, 89.9)
    bands = {
        f"{low}-{high}" if low >= 0 else "below 0": (below_zenith_deg >= low)
        & (below_zenith_deg < high)
        for low, high in pairwise(_ELEVATION_EDGES_DEG)
    }
    distance_km = _distance_km(a, b)
    return Comparison(
        a=sides[0],
        b=sides[1],
        distance_km=distance_km,
        elevation_limit_deg=elevation_limit_deg,
        overall=_differences(a, b),
        by_satellite={satellite_name(s): of(a.satellite == s) for s in np.unique(a.satellite)},
        by_elevation={band: of(rows) for band, rows in bands.items() if rows.any()},
        notes=[*a.notes, *b.notes, *_notes(a, b, distance_km)],
    )


def _matched(a: ProductLinks, b: ProductLinks) -> tuple[ProductLinks, ProductLinks]:
    """The links of one satellite and epoch, row by row. Each has one partner at most."""
    start_s = min(a.time_s.min(), b.time_s.min())
    span_s = max(a.time_s.max(), b.time_s.max()) - start_s + 1e3
    satellites = np.intersect1d(a.satellite, b.satellite)
    shared = [p.take(np.isin(p.satellite, satellites)) for p in (a, b)]
    if len(satellites):
        key_a, key_b = (
            np.searchsorted(satellites, p.satellite) * span_s + (p.time_s - start_s) for p in shared
        )
        partner = _nearest(key_a, key_b)
        mutual = _nearest(key_b, key_a)[partner] == np.arange(len(key_a))
        rows = np.flatnonzero(mutual & (np.abs(key_a - key_b[partner]) <= _SAME_EPOCH_S))
        if len(rows):
            return shared[0].take(rows), shared[1].take(partner[rows])
    raise InputError(f"{a.name} and {b.name} have no link in common: {_why_none(a, b)}")


def _nearest(wanted: Floats, among: Floats) -> Ints:
    order = np.argsort(among, kind="stable")
    ordered = among[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)]


def _why_none(a: ProductLinks, b: ProductLinks) -> str:
    if a.time_s.min() > b.time_s.max() or b.time_s.min() > a.time_s.max():
        first, second = (f"{iso(p.time_s.min())} to {iso(p.time_s.max())}" for p in (a, b))
        return f"the first covers {first}, and the second {second}"
    if not np.isin(a.satellite, b.satellite).any():
        first, second = (" ".join(map(satellite_name, np.unique(p.satellite))) for p in (a, b))
        return f"the first has absolute TEC for {first}, and the second for {second}"
    apart_s = np.abs(a.time_s - b.time_s[_nearest(a.time_s, b.time_s)]).min()
    if apart_s > _SAME_EPOCH_S:
        return (
            f"their epochs are at least {apart_s:g} s apart. They are sampled differently, or one "
            "has UTC where GPS time belongs"
        )
    return "they never see the same satellite at the same time"


def _differences(a: ProductLinks, b: ProductLinks) -> Differences:
    slant_tecu, vertical_tecu = a.stec_tecu - b.stec_tecu, a.vtec_tecu - b.vtec_tecu
    vertical_tecu = vertical_tecu[np.isfinite(vertical_tecu)]
    sigma_tecu = np.hypot(np.nan_to_num(a.stec_sigma_tecu), np.nan_to_num(b.stec_sigma_tecu))
    stated = sigma_tecu > 0
    sigmas = np.abs(slant_tecu[stated]) / sigma_tecu[stated]
    return Differences(
        links=len(a),
        bias_tecu=float(slant_tecu.mean()),
        scatter_tecu=float(slant_tecu.std()),
        robust_scatter_tecu=robust_sigma(slant_tecu),
        rms_tecu=rms(slant_tecu),
        largest_tecu=float(slant_tecu[np.abs(slant_tecu).argmax()]),
        vertical_bias_tecu=float(vertical_tecu.mean()) if len(vertical_tecu) else None,
        vertical_scatter_tecu=float(vertical_tecu.std()) if len(vertical_tecu) else None,
        stated_sigma_tecu=float(np.median(sigma_tecu[stated])) if len(sigmas) else None,
        within_1_sigma=float(np.mean(sigmas <= 1)) if len(sigmas) else None,
        within_2_sigma=float(np.mean(sigmas <= 2)) if len(sigmas) else None,
    )


def _distance_km(a: ProductLinks, b: ProductLinks) -> float | None:
    first, second = (direction(p.latitude_deg, p.longitude_deg) for p in (a, b))
    chord = norm(first - second)
    chord = chord[np.isfinite(chord)]
    if not len(chord):
        return None
    return float(2 * _EARTH_RADIUS_KM * np.arcsin(min(float(np.median(chord)) / 2, 1.0)))


def _notes(a: ProductLinks, b: ProductLinks, distance_km: float | None) -> list[str]:
    notes = [f"{p.name} states no errors." for p in (a, b) if np.isnan(p.stec_sigma_tecu).all()]
    notes.append("Errors that both products share, as from one model or bias file, cancel here.")
    if distance_km is None or distance_km < _SAME_PLACE_KM:
        return notes
    how = "most" if distance_km > _NEIGHBOURS_KM else "part"
    real = f"The receivers are {distance_km:,.0f} km apart, so {how} of the difference may be real."
    return [*notes, real]
