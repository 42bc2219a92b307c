"""Choose the satellite DCBs of a day and a signal pair from whatever files there are.

A file is a graph whose nodes are codes and whose edges are its DSBs; an OSB is an edge to the
empty code. A DCB is the sum along a path. Between bands each source and each path has its own
datum, so one of them sets the datum and others fill in satellites only after being shifted to it.
Within a band, as for P1−C1, the differences may come from another file.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import product
from math import hypot

import numpy as np

from processing.columns import Ints, Mask
from processing.gnss.bias_errors import P1_AND_C1, source_sigma_ns, stand_in_sigma_ns, twins
from processing.gnss.samples import GRADE_RANK, Biases
from processing.gnss.signals import in_system, satellite_name
from processing.gnss.time import DAY_S, day_start_s

MAX_AGE_DAYS = 30
_BROADCAST = "rinex_nav"
_KIND_RANK = {"bias_sinex": 0, "ionex": 1, "code_dcb": 2, _BROADCAST: 3}
_FEWEST_TO_ALIGN = 4
# Spans end on the second, a second short, or off by the leap seconds.
_SLACK_S = 60.0

Values = dict[int, float]
Assumed = tuple[tuple[str, str], ...]  # Wanted and published codes that were taken as equal.


@dataclass(frozen=True, eq=False)
class BiasFile:
    name: str
    kind: str
    biases: Biases
    agency: str = ""
    grade: str = ""


@dataclass(frozen=True)
class SatelliteDcbs:
    """First code minus second by satellite code.

    `sigma_ns` is the typical error of one satellite's value; `note` holds caveats as sentences.
    """

    value_ns: Values
    source: str
    age_days: int
    sigma_ns: float = 0.0
    note: str = ""
    other_sigma_ns: Values = field(default_factory=dict)  # Of those from another source.
    stand_ins: Assumed = ()

    def sigma_of(self, satellite: int) -> float:
        return self.other_sigma_ns.get(satellite, self.sigma_ns)


def satellite_dcbs(
    files: Sequence[BiasFile], system: str, code1: str, code2: str, day: date
) -> SatelliteDcbs | None:
    """The best source valid on the day, else the nearest within `MAX_AGE_DAYS`."""
    graphs = [_Graph(file, _satellite_rows(file.biases, system), day) for file in files]
    offers = _ranked([offer for graph in graphs for offer in _offers(graph, graphs, code1, code2)])
    if not offers:
        return None
    best = offers[0]
    value_ns, notes = dict(best.value_ns), [stand_in_caveat(*codes) for codes in best.assumed]
    other_sigma_ns: Values = {}
    for offer in offers[1:]:
        # An older source may know a satellite number from its previous vehicle.
        if offer.age_days > best.age_days or offer.assumed != best.assumed:
            continue
        added = _aligned_extras(offer.value_ns, value_ns)
        value_ns |= added
        other_sigma_ns |= dict.fromkeys(added, _sigma_ns(offer, system))
        if added and offer.source != best.source:
            names = ", ".join(satellite_name(code) for code in sorted(added))
            notes.append(f"{names}: from {offer.source}, shifted to the same datum.")
    return SatelliteDcbs(
        value_ns,
        best.source,
        best.age_days,
        _sigma_ns(best, system),
        " ".join(notes),
        other_sigma_ns,
        best.assumed,
    )


def published_dcbs(
    files: Sequence[BiasFile], station: str, system: str, code1: str, code2: str, day: date
) -> list[tuple[str, float]]:
    """A station's DCBs valid on the day, for display. Other codes of the same bands are named."""
    found = []
    for file in files:
        graph = _Graph(file, _station_rows(file.biases, station, system), day, max_age_days=0)
        for first, second in product(graph.like(code1), graph.like(code2)):
            if paths := graph.paths(first, second):
                other = "" if (first, second) == (code1, code2) else f" ({first}-{second})"
                found.append((file.name + other, next(iter(paths[0].value_ns.values()))))
                break
    return found


@dataclass(frozen=True)
class _Offer:
    """Differences between two codes, and where they come from."""

    file: BiasFile
    value_ns: Values
    age_days: int
    span_days: int
    helpers: tuple[str, ...] = ()  # Files that gave differences within a band.
    assumed: Assumed = ()

    @property
    def source(self) -> str:
        return " + ".join(dict.fromkeys((self.file.name, *self.helpers)))

    def reversed(self) -> "_Offer":
        return replace(self, value_ns={code: -ns for code, ns in self.value_ns.items()})

    def plus(self, other: "_Offer") -> "_Offer":
        theirs = other.value_ns
        summed = {code: ns + theirs[code] for code, ns in self.value_ns.items() if code in theirs}
        if other.file is self.file:
            return replace(self, value_ns=summed, age_days=max(self.age_days, other.age_days))
        return replace(self, value_ns=summed, helpers=(*self.helpers, other.file.name))


class _Graph:
    """Some rows of a file as differences between codes, each from the time nearest to a day."""

    def __init__(
        self, file: BiasFile, rows: Mask, day: date, max_age_days: int = MAX_AGE_DAYS
    ) -> None:
        self.edges: dict[str, dict[str, _Offer]] = {}
        biases = file.biases.take(rows)
        age_days = _age_days(biases, day)
        pair = np.char.add(biases.first, biases.second)
        for name in sorted(set(pair[age_days <= max_age_days].tolist())):
            nearest_days = int(age_days[pair == name].min())
            chosen = biases.take((pair == name) & (age_days == nearest_days))
            span_days = round(float((chosen.end_s - chosen.start_s).max()) / DAY_S)
            edge = _Offer(file, _values_at_noon(chosen, day), nearest_days, span_days)
            first, second = str(chosen.first[0]), str(chosen.second[0])
            self.edges.setdefault(first, {})[second] = edge
            self.edges.setdefault(second, {})[first] = edge.reversed()

    def like(self, code: str) -> list[str]:
        """The file's codes on the same band, the code itself and then its twins first."""
        same_band = [other for other in self.edges if other[:2] == code[:2]]
        return sorted(same_band, key=lambda other: (other != code, other not in twins(code), other))

    def paths(self, first: str, second: str) -> list[_Offer]:
        """The shortest chain through each neighbour of the first code, shortest first."""
        found = []
        for neighbour, edge in self.edges.get(first, {}).items():
            queue, seen = deque([(neighbour, edge, 1)]), {first, neighbour}
            while queue:
                code, offer, length = queue.popleft()
                if code == second:
                    found.append((length, offer))
                    break
                for other, step in self.edges[code].items():
                    if other not in seen and (longer := offer.plus(step)).value_ns:
                        seen.add(other)
                        queue.append((other, longer, length + 1))
        return [offer for _, offer in sorted(found, key=lambda entry: entry[0])]

    def spans_bands(self) -> bool:
        """False for the OSBs of some clock products, which set both reference codes to zero."""
        zero_bands = {
            code[:2]
            for code, edge in self.edges.get("", {}).items()
            if not any(edge.value_ns.values())
        }
        return len(zero_bands) < 2


def _offers(graph: _Graph, graphs: list[_Graph], code1: str, code2: str) -> Iterator[_Offer]:
    """Every way from one band to the other in a file, completed to the codes wanted."""
    if not graph.spans_bands():
        return
    firsts, seconds = graph.like(code1), graph.like(code2)
    if exact := graph.paths(code1, code2):
        yield from exact
        return
    before = {first: _within_band(graphs, code1, first) for first in firsts}
    after = {second: _within_band(graphs, code2, second) for second in seconds}
    for first, second in product(firsts, seconds):
        (link1, assumed1), (link2, assumed2) = before[first], after[second]
        for offer in graph.paths(first, second)[:1]:
            offer = offer.plus(link1) if link1 else offer
            offer = offer.plus(link2.reversed()) if link2 else offer
            if offer.value_ns:
                yield replace(offer, assumed=assumed1 + assumed2)


def _within_band(graphs: list[_Graph], wanted: str, given: str) -> tuple[_Offer | None, Assumed]:
    """Wanted minus given code where some file has it, and what had to be assumed."""
    for code in dict.fromkeys((wanted, *twins(wanted))):
        assumed = () if code == wanted else ((wanted, code),)
        if code == given:
            return None, assumed
        if offers := _ranked([offer for graph in graphs for offer in graph.paths(code, given)]):
            return offers[0], assumed
    return None, ((wanted, given),)


def _ranked(offers: list[_Offer]) -> list[_Offer]:
    """Nearest first; among equals, estimated before broadcast, exact, daily and final first."""
    most = max((len(offer.value_ns) for offer in offers), default=0)

    def rank(offer: _Offer) -> tuple:
        return (
            offer.age_days,
            2 * len(offer.value_ns) < most,
            offer.file.kind == _BROADCAST,
            len(offer.assumed),
            offer.span_days > 1,
            _KIND_RANK.get(offer.file.kind, len(_KIND_RANK)),
            GRADE_RANK[offer.file.grade],
            offer.file.name,
        )

    return sorted(offers, key=rank)


def _aligned_extras(other_ns: Values, known_ns: Values) -> Values:
    """The satellites that only another source has, shifted by the median difference."""
    differences = [known_ns[code] - ns for code, ns in other_ns.items() if code in known_ns]
    if len(differences) < _FEWEST_TO_ALIGN:
        return {}
    shift_ns = sorted(differences)[len(differences) // 2]
    return {code: ns + shift_ns for code, ns in other_ns.items() if code not in known_ns}


def _sigma_ns(offer: _Offer, system: str) -> float:
    source_ns = source_sigma_ns(
        system,
        broadcast=offer.file.kind == _BROADCAST,
        span_days=offer.span_days,
        age_days=offer.age_days,
        tables_within_band=len(offer.helpers),
    )
    return hypot(source_ns, *(stand_in_sigma_ns(*codes) for codes in offer.assumed))


def stand_in_caveat(wanted: str, given: str) -> str:
    if {wanted, given} in P1_AND_C1:
        return (
            f"No P1−C1 biases were found, so those of {given} stand in for {wanted}; "
            "unless it is adjusted, a satellite can be off by 2 ns (6 TECU). "
            "Add a P1C1 .DCB or a Bias-SINEX file."
        )
    return f"No biases of {wanted} were found, so those of {given} stand in for them."


def _satellite_rows(biases: Biases, system: str) -> Mask:
    return in_system(biases.satellite, system) & (biases.station == "")


def _station_rows(biases: Biases, station: str, system: str) -> Mask:
    """Rows under the station's name, or under the nine-character name that begins with it."""
    name = station.upper()
    long_form = (np.char.str_len(biases.station) == 9) & (biases.station.astype("U4") == name)
    return ((biases.station == name) | long_form) & (biases.satellite == ord(system) * 100)


def _age_days(biases: Biases, day: date) -> Ints:
    start_s = day_start_s(day)
    ahead = (biases.start_s + _SLACK_S - start_s) // DAY_S
    behind = (start_s + DAY_S + _SLACK_S - biases.end_s) // DAY_S
    return np.maximum(np.maximum(ahead, behind), 0).astype(int)


def _values_at_noon(biases: Biases, day: date) -> Values:
    """One value a satellite: of several in a day, the one whose span is nearest to noon."""
    noon_s = day_start_s(day) + DAY_S / 2
    order = np.argsort(-np.maximum(biases.start_s - noon_s, noon_s - biases.end_s), kind="stable")
    return dict(zip(biases.satellite[order].tolist(), biases.value_ns[order].tolist(), strict=True))
