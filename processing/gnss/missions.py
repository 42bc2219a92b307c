"""The missions known by name. Markers, presets and file names all derive from this table."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Mission:
    """In its patterns a blank stands for any run of punctuation and blanks, or for none."""

    title: str
    name: str  # With a spacecraft's letter after it, this is the receiver's name.
    markers: Mapping[str, str]  # By letter, a pattern of the words that mean the spacecraft.
    file_prefix: str  # Of the text tables.
    systems: str = "G"  # Those that its receivers track.
    orbit_ids: Mapping[str, str] = field(default_factory=dict)  # The letter by SP3 id.
    # Abbreviations, with {} for the letter. Stations have such names too, so they count only
    # for a receiver that is seen to fly.
    short: str = ""
    word: str = ""  # What each of the markers contains; it spares trying them all.

    def receiver(self, letter: str = "") -> str:
        return f"{self.name} {letter}".strip()


def _each(letters: Iterable[str], pattern: str) -> dict[str, str]:
    return {letter: pattern.format(" ".join(letter)) for letter in letters}


def _flights(last: int, pattern: str) -> dict[str, str]:
    return {f"FM{number}": pattern.format(f"0*{number}") for number in range(1, last + 1)}


def _ids(first: int, letters: Iterable[str]) -> dict[str, str]:
    return {f"L{first + index:02d}": letter for index, letter in enumerate(letters)}


_SWARM = {"A": "A|ALPHA|1", "B": "B|BRAVO|2", "C": "C|CHARLIE|3"}
_SENTINELS = ("1A", "1B", "2A", "2B", "3A", "3B")

MISSIONS = {
    "champ": Mission(
        "CHAMP", "CHAMP", {"": "CHAMP"}, "CH", "G", {"L06": ""}, "CHA?MP?|CH", "CHAMP"
    ),
    "grace-fo": Mission(
        "GRACE-FO",
        "GRACE",
        {
            "C": "GRACE (FO )?C|GRCC|GRACE (FO|FOLLOW ON) (1|C)|GF0?1",
            "D": "GRACE (FO )?D|GRCD|GRACE (FO|FOLLOW ON) (2|D)|GF0?2",
        },
        "GF",
        orbit_ids=_ids(64, "CD"),
        short="(GRA?|GFO?) {}",
        word="GRACE|GRC|GF",
    ),
    "grace": Mission(
        "GRACE",
        "GRACE",
        {x: f"GRACE (FO )?{x}|GRC{x}|GRACE {n}" for n, x in enumerate("AB", 1)},
        "GR",
        orbit_ids=_ids(9, "AB"),
        short="GRA? {}",
        word="GRACE|GRC",
    ),
    "swarm": Mission(
        "Swarm",
        "SWARM",
        {letter: f"SWARM (SAT )?({words})" for letter, words in _SWARM.items()},
        "SW",
        orbit_ids=_ids(47, "ABC"),
        short="SWA?R?M? {}",
        word="SWARM",
    ),
    "cosmic-1": Mission(
        "COSMIC-1",
        "COSMIC1",
        _flights(6, "(COSMIC 1|FORMOSAT 3( COSMIC)?) (FM )?{0}|COSMIC FM {0}"),
        "C1",
        orbit_ids=_ids(20, _flights(6, "")),
        short="(C00|CO0|COS){}",
        word="COSMIC|FORMOSAT",
    ),
    "cosmic-2": Mission(
        "COSMIC-2",
        "COSMIC2",
        _flights(6, "(COSMIC 2|FORMOSAT 7( COSMIC 2)?) (FM |E )?{}"),
        "C2",
        "GR",
        short="C2 E{}",
        word="COSMIC|FORMOSAT",
    ),
    "goce": Mission("GOCE", "GOCE", {"": "GOCE"}, "GO", "G", {"L15": ""}, word="GOCE"),
    "sentinel": Mission(
        "Sentinel",
        "SENTINEL",
        _each((*_SENTINELS, "1C", "1D", "2C", "3C", "6B"), "SENTINEL {}")
        | {"6A": "SENTINEL 6 (A|MF|MICHAEL FREILICH)|JASON CS A"},
        "S",
        "GE",
        _ids(70, _SENTINELS) | {"L40": "6A"},
        "SE?N? {}",
        "SENTINEL|JASON",
    ),
    "metop": Mission(
        "MetOp", "METOP", _each("ABC", "METOP {}"), "MT", "G", {"L14": "A"}, "M(ET|TP) {}", "METOP"
    ),
    "jason": Mission(
        "Jason",
        "JASON",
        _each("123", "JASON {}"),
        "JA",
        orbit_ids={"L08": "1", "L27": "2", "L39": "3"},
        short="JAS? {}",
        word="JASON",
    ),
    "spire": Mission(
        "Spire",
        "SPIRE",
        _flights(299, "(SPIRE (FM |S )?|LEMUR (2 )?FM ){}"),
        "SP",
        "GREJ",
        word="SPIRE|LEMUR",
    ),
}

# Words that say nothing about which spacecraft it is.
_FILLERS = re.compile(
    r"\b(SATELLITE|SAT|SPACECRAFT|SPACEBORNE|S C|MISSION|LEO|ESA|GPSR?|GNSS|POD|RECEIVER"
    r"|ANTENNA|MAIN|NOMINAL|REDUNDANT|UNKNOWN|UNNAMED|MARKER|NAME|NONE|DEFAULT)\b"
)


def spacecraft_name(marker: str) -> str | None:
    """Our name for the satellite that a marker means by itself, such as `GRACE B` for `GRCB`."""
    return next(_named(_words(marker), "{}"), None)


def recognise_spacecraft(marker: str, *remarks: str) -> str | None:
    """The same for a receiver that is known to fly, from all that its header says.

    `remarks` are the other fields, the most telling first. They count only where the marker is
    not some other satellite's name, and each only if it names a single spacecraft.
    """
    words = _words(marker)
    if name := spacecraft_name(marker) or _mentioned(words) or _abbreviated(words):
        return name
    said = _words(" ".join((marker, *remarks)))
    missions = [m for m in MISSIONS.values() if m.word and re.search(m.word, said)]
    if any(not any(re.search(m.word, w) for m in missions) for w in re.findall("[A-Z]{5,}", words)):
        return None
    # The mission may stand in one field and the letter in another, as in `Sat_A`.
    joined = {spacecraft_name(f"{m.name} {words}") for m in missions if words} - {None}
    if len(joined) == 1:
        return joined.pop()
    found = (spacecraft_of_orbit(text.strip()) or _mentioned(_words(text)) for text in remarks)
    return next(filter(None, found), None)


def spacecraft_of_orbit(sp3_id: str) -> str | None:
    """The satellite that has this id in SP3 files. Not every writer keeps to the list."""
    owners = (m.receiver(m.orbit_ids[sp3_id]) for m in MISSIONS.values() if sp3_id in m.orbit_ids)
    return next(owners, None)


def mission_of(receiver: str) -> tuple[str, str]:
    """The mission's key and the spacecraft's letter, or empty strings."""
    name, _, letter = receiver.upper().partition(" ")
    keys = (key for key, m in MISSIONS.items() if m.name == name and letter in m.markers)
    return next(((key, letter) for key in keys), ("", ""))


def _words(text: str) -> str:
    return " ".join(_FILLERS.sub(" ", re.sub("[^A-Z0-9]+", " ", text.upper())).split())


def _named(words: str, frame: str) -> Iterator[str]:
    for mission in MISSIONS.values():
        if re.search(mission.word, words):
            for letter, pattern in mission.markers.items():
                if re.fullmatch(frame.format(f"(?:{pattern.replace(' ', ' ?')})"), words):
                    yield mission.receiver(letter)


def _mentioned(words: str) -> str | None:
    """The one spacecraft among other words. `Swarm A/B/C` names none."""
    names = set(_named(words, r".*\b{}\b(?! (?:AND )?[B-D]\b).*"))
    return names.pop() if len(names) == 1 else None


def _abbreviated(words: str) -> str | None:
    for mission in MISSIONS.values():
        for letter in mission.markers if mission.short else ():
            pattern = mission.short.format(letter.removeprefix("FM")).replace(" ", " ?")
            if re.fullmatch(pattern, words):
                return mission.receiver(letter)
    return spacecraft_of_orbit(words)
