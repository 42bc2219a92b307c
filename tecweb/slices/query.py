"""What a slice asks for. The page and the API describe it with the same parameters."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated, Any

import numpy as np
from ninja import Field
from pydantic import AfterValidator, ValidationInfo, field_validator

from processing.columns import Mask
from processing.errors import InputError
from processing.gnss.signals import in_system, satellite_code
from processing.gnss.time import from_datetime, to_gps_s
from processing.tec.links.tables import Flag
from processing.tec.results.tables import TecLinks
from tecweb.slices.columns import ALWAYS, CHOICES, USUAL
from tecweb.tec.queries.selection import Selection
from tecweb.web.parameters import ApiSatellite, ApiSystem, hint, text_schema
from tecweb.web.text import printable

LAYOUT = 2
FLAGS = {str(flag.name).lower(): flag.value for flag in Flag}
# Each column's ends, and whether a range may run over the end to the beginning.
RANGES = {
    "latitude_deg": (-90, 90, False),
    "longitude_deg": (-180, 180, True),
    "qd_latitude_deg": (-90, 90, False),
    "local_time_h": (0, 24, True),
    "magnetic_local_time_h": (0, 24, True),
    "elevation_deg": (-90, 90, False),
}
_HALF_MICROSECOND_S = 5e-7  # Files give times to the microsecond.


def gps_s(text: str) -> float:
    """With an offset a time is UTC, and without one GPS time."""
    try:
        moment = datetime.fromisoformat(text)
        if not 1980 <= moment.year <= 2200:
            raise ValueError(text)
    except ValueError:
        raise ValueError(
            "write 2010-07-27T12:30:00 for GPS time, or 2010-07-27T12:30:00Z for UTC"
        ) from None
    if moment.tzinfo is None:
        return from_datetime(moment)
    return float(to_gps_s(from_datetime(moment.astimezone(UTC).replace(tzinfo=None)), "UTC"))


def _time(text: str) -> str | None:
    if text:
        gps_s(text)
    return text or None


def _names(known: tuple[str, ...]) -> Any:
    def check(text: str) -> str:
        for name in _split([text]):
            if name not in known:
                raise ValueError(f"there is no {printable(name, 60)!r}; {hint(name, known)}")
        return text

    listed = f"Separated by commas, of: {', '.join(known)}."
    return Annotated[str, AfterValidator(check), text_schema(listed)]


def _split(texts: list[str]) -> list[str]:
    names = (name.strip() for text in texts for name in text.split(","))
    return list(dict.fromkeys(filter(None, names)))


def _bound(column: str, description: str | None = None) -> Any:
    low, high, _ = RANGES[column]
    return Field(None, ge=low, le=high, allow_inf_nan=False, description=description)


def _id_ranges(text: str) -> str | None:
    if text and not re.fullmatch(r"[0-9]{1,18}(-[0-9]{1,18})?(,[0-9]{1,18}(-[0-9]{1,18})?)*", text):
        raise ValueError("write ids and ranges of ids, such as 4,7-12")
    return text or None


def id_ranges(text: str | None) -> list[tuple[int, int]]:
    parts = (part.split("-") for part in text.split(",")) if text else ()
    return [(int(ends[0]), int(ends[-1])) for ends in parts]


def _identifier(text: str) -> str | None:
    if text and not re.fullmatch("slice_[0-9a-f]{16}", text):
        raise ValueError("a slice's identifier is slice_ and 16 hexadecimal digits")
    return text or None


Time = Annotated[str, AfterValidator(_time), text_schema("With an offset UTC, else GPS time.")]
Ids = Annotated[str, AfterValidator(_id_ranges), text_schema("Such as 4,7-12.")]
Identifier = Annotated[str, AfterValidator(_identifier), text_schema("From the slice's citation.")]
FlagNames: Any = _names(tuple(FLAGS))
ColumnNames: Any = _names(("all", *ALWAYS, *CHOICES))


class SliceQuery(Selection):
    simulated: bool | None = Field(None, description="Only simulated, or only real receivers.")
    start: Time | None = Field(None, description="The first time to include.")
    stop: Time | None = Field(None, description="The first time to leave out.")
    system: ApiSystem | None = None
    satellite: list[ApiSatellite] = Field([], description="Such as G05; may be repeated.")
    min_latitude_deg: float | None = _bound(
        "latitude_deg", "Geocentric, of the receiver in orbit or a station's pierce point."
    )
    max_latitude_deg: float | None = _bound("latitude_deg")
    min_longitude_deg: float | None = _bound("longitude_deg", "From 170 to -170 crosses 180°.")
    max_longitude_deg: float | None = _bound("longitude_deg")
    min_qd_latitude_deg: float | None = _bound("qd_latitude_deg", "Quasi-dipole latitude.")
    max_qd_latitude_deg: float | None = _bound("qd_latitude_deg")
    min_local_time_h: float | None = _bound("local_time_h", "From 22 to 2 crosses midnight.")
    max_local_time_h: float | None = _bound("local_time_h")
    min_magnetic_local_time_h: float | None = _bound("magnetic_local_time_h")
    max_magnetic_local_time_h: float | None = _bound("magnetic_local_time_h")
    min_elevation_deg: float | None = _bound("elevation_deg")
    max_elevation_deg: float | None = _bound("elevation_deg")
    with_flags: list[FlagNames] = Field([], description="Only links that have all these flags.")
    without_flags: list[FlagNames] = Field([], description="Only links that have none of these.")
    columns: list[ColumnNames] = Field([], description="By default those of a day's CSV.")
    ids: Ids | None = Field(None, description="Only these products, current or not.")
    identifier: Identifier | None = Field(None, description="Refuse any other slice than this.")
    layout: int | None = Field(
        None,
        ge=1,
        le=LAYOUT,
        description="Layout 2 has the column caution, and layout 1 lacks it. The default is 2. "
        "With an identifier it is 1, because earlier citations name no layout.",
    )
    rejected: Ids | None = Field(
        None, description="With an identifier: the products that were rejected when it was cited."
    )

    @field_validator("receiver", mode="wrap")
    @classmethod
    def _as_cited(cls, names: Any, check: Any, info: ValidationInfo) -> Any:
        """A name in a citation may have been forgotten since, which makes it no misspelling."""
        request = (info.context or {}).get("request")
        return names if request and request.GET.get("identifier") else check(names)

    def file_layout(self) -> int:
        return self.layout or (1 if self.identifier else LAYOUT)

    def parameters(self) -> list[tuple[str, str]]:
        given = self.model_dump(mode="json", exclude_none=True) | {
            name: [",".join(names)] if (names := _split(getattr(self, name))) else []
            for name in ("with_flags", "without_flags", "columns")
        }
        return [
            (name, value if isinstance(value, str) else str(value).lower().removesuffix(".0"))
            for name, values in given.items()
            for value in (values if isinstance(values, list) else [values])
            if value is not None
        ]

    def require_possible(self) -> None:
        """Filters that contradict each other are a mistake, not an empty slice."""
        start_s, stop_s = self.span_s()
        if start_s >= stop_s:
            raise InputError("start: must lie before stop")
        if self.first and self.last and self.first > self.last:
            raise InputError("first: lies after last")
        for name, low, high in self._ranges():
            if low > high and not RANGES[name][2]:
                raise InputError(f"min_{name}: lies above max_{name}")
        if both := set(_split(self.with_flags)) & set(_split(self.without_flags)):
            raise InputError(f"with_flags: {min(both)} is also in without_flags")
        for name in self._satellites():
            if self.system and name[0] != self.system:
                raise InputError(f"satellite: {name} is not of the system {self.system}")

    def span_s(self) -> tuple[float, float]:
        return (
            gps_s(self.start) if self.start else -np.inf,
            gps_s(self.stop) if self.stop else np.inf,
        )

    def column_names(self) -> list[str]:
        if "all" in (names := _split(self.columns)):
            return list(CHOICES)
        return [name for name in names if name in CHOICES] if names else list(USUAL)

    def rows(self, links: TecLinks) -> np.ndarray:
        """The indices of a day's links that pass every filter."""
        start_s, stop_s = (time_s - _HALF_MICROSECOND_S for time_s in self.span_s())
        needed, barred = self._flag_masks()
        keep = (links.time_s >= start_s) & (links.time_s < stop_s)
        keep &= links.flags & (needed | barred) == needed
        if self.system:
            keep &= in_system(links.satellite, self.system)
        if names := self._satellites():
            keep &= np.isin(links.satellite, [*map(satellite_code, names)])
        for name, low, high in self._ranges():
            keep &= _between(links, name, low, high)
        return np.flatnonzero(keep)

    def row_filters(self) -> dict[str, Any]:
        """All that `rows` depends on, however it was spelt. Published identifiers rest on it."""
        start_s, stop_s = self.span_s()
        needed, barred = self._flag_masks()
        filters = {
            "start": self.start and f"{start_s:.6f}",
            "stop": self.stop and f"{stop_s:.6f}",
            "system": self.system,
            "satellite": self._satellites(),
            "with_flags": needed,
            "without_flags": barred,
            **{name: [low + 0.0, high + 0.0] for name, low, high in self._ranges()},
        }
        return {name: value for name, value in filters.items() if value}

    def _satellites(self) -> list[str]:
        return sorted(set(filter(None, self.satellite)))

    def _flag_masks(self) -> list[int]:
        given = self.with_flags, self.without_flags
        return [sum(FLAGS[name] for name in _split(names)) for names in given]

    def _ranges(self) -> Iterator[tuple[str, float, float]]:
        for name, (least, most, _) in RANGES.items():
            low, high = getattr(self, f"min_{name}"), getattr(self, f"max_{name}")
            if low is not None or high is not None:
                yield name, least if low is None else low, most if high is None else high


def _between(links: TecLinks, name: str, low: float, high: float) -> Mask:
    values = getattr(links, f"pierce_{name}", None)
    values = getattr(links, name) if values is None else values
    above, below = values >= low, values <= high
    return above & below if low <= high else above | below
