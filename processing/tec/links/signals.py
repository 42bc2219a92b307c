"""Choose each system's two signals from what was really observed and has biases."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import product

import numpy as np

from processing.columns import Floats, Mask
from processing.errors import InputError, SettingError
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import SYSTEM_NAMES, frequency_hz, has_band
from processing.tec.links.tables import SignalPair

# The pairs that analysis centres publish biases for come first.
_BAND_PAIRS = {
    "G": ("12", "15"),
    "R": ("12",),
    "E": ("15", "17", "18", "16"),
    "C": ("26", "27", "15", "16", "17", "25", "18"),
    "J": ("12", "15"),
    "I": ("95", "15"),
    "S": ("15",),
}
_TRACKING_MODES = {
    "G": "WPYCDQLXSIMN",
    "R": "PC",
    "E": "CQXBIAZ",
    "C": "IPXQDZ",
    "J": "CLQXSIEZ",
    "I": "ABCXPD",
    "S": "CIXQ",
}
# A preferred signal gives way only to one that is observed clearly more often.
_ENOUGH = 0.85

SatellitesWithBias = Callable[[SignalPair], Collection[int]]


def requested_codes(text: str | None) -> dict[str, tuple[str, str]]:
    """The `signals` setting by system, higher frequency first."""
    requested = {}
    for system, *codes in re.findall(r"(\w):(\w+)-(\w+)", text or ""):
        bands = {code[1] for code in codes}
        if len(bands) < 2 or not all(has_band(system, band) for band in bands):
            raise SettingError("signals", f"{'-'.join(codes)} are not two bands of {system}")
        first, second = sorted(codes, key=lambda code: -frequency_hz(system, code[1]))
        requested[system] = (first, second)
    return requested


def choose_signals(
    system: str,
    observed: SystemObservations,
    with_bias: SatellitesWithBias,
    requested: tuple[str, str] | None = None,
) -> SignalPair:
    """The first pair in order of preference that gives nearly the most calibrated links."""
    candidates = []
    for pair in _observed_pairs(system, observed, requested):
        complete = is_complete(observed, pair)
        calibrated = np.count_nonzero(complete & np.isin(observed.satellite, [*with_bias(pair)]))
        if calibrated >= _ENOUGH * len(complete):
            return pair  # No other can be much better, so their columns stay undecoded.
        candidates.append((pair, calibrated, np.count_nonzero(complete)))
    most_complete = max((complete for _, _, complete in candidates), default=0)
    if not most_complete:
        raise InputError(_why_no_pair(system, observed, requested))
    # An uncalibrated link is still worth a little: it has relative TEC.
    worth = [calibrated + 0.2 * complete for _, calibrated, complete in candidates]
    return next(c[0] for c, w in zip(candidates, worth, strict=True) if w >= _ENOUGH * max(worth))


def is_complete(observed: SystemObservations, pair: SignalPair) -> Mask:
    values = observed.values
    total = values[pair.code1] + values[pair.code2] + values[pair.phase1] + values[pair.phase2]
    return np.isfinite(total)


def strength(system: str, observed: SystemObservations, phase: str) -> Floats:
    """The signal strength that goes with a phase, as observed; NaN without any."""
    name = _companion(system, observed, "S", phase)
    return observed.values[name] if name else np.full(len(observed.time_s), np.nan)


def _observed_pairs(
    system: str, observed: SystemObservations, requested: tuple[str, str] | None
) -> Iterator[SignalPair]:
    code_pairs = [
        codes
        for bands in _BAND_PAIRS[system]
        for codes in product(*(_types(system, observed, "C" + band) for band in bands))
    ]
    for code1, code2 in [requested] if requested else code_pairs:
        if code1 in observed.values and code2 in observed.values:
            phase1, phase2 = (_companion(system, observed, "L", code) for code in (code1, code2))
            if phase1 and phase2:
                yield SignalPair(system, code1, code2, phase1, phase2)


def _types(system: str, observed: SystemObservations, kind_and_band: str) -> list[str]:
    names = (kind_and_band + mode for mode in _TRACKING_MODES[system])
    return [name for name in names if name in observed.values]


def _companion(system: str, observed: SystemObservations, kind: str, signal: str) -> str | None:
    """The type of another kind on a signal's band: of the same tracking mode if that will do."""
    wanted = np.isfinite(observed.values[signal])
    names = sorted(_types(system, observed, kind + signal[1]), key=lambda n: n[2] != signal[2])
    counts = {}
    for name in names:
        counts[name] = np.count_nonzero(wanted & np.isfinite(observed.values[name]))
        if counts[name] > _ENOUGH * np.count_nonzero(wanted):
            return name
    return max((name for name in counts if counts[name]), key=counts.__getitem__, default=None)


def _why_no_pair(
    system: str, observed: SystemObservations, requested: tuple[str, str] | None
) -> str:
    held = [n for n in observed.values if n[0] in "CL" and np.isfinite(observed.values[n]).any()]
    has = f"{SYSTEM_NAMES[system]} has {', '.join(held) or 'no code or phase'}"
    if requested:
        return f"the requested {'-'.join(requested)} and their phases were not observed; {has}"
    if len({name[1] for name in held}) == 1:
        return f"single-frequency data: TEC needs code and phase on two frequencies, and {has}"
    return f"TEC needs code and phase on two frequencies at the same epochs, and {has}"
