"""The configured archives. They come from a file that the administrator names, and nowhere else."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from processing.errors import InputError
from processing.formats.receivers import receiver_name
from processing.gnss.signals import SYSTEM_NAMES
from processing.settings import build, setting
from tecweb.archives.fetching.needs import Need
from tecweb.archives.fetching.offers import STATION, Offer, has_wildcard
from tecweb.archives.fetching.products import GRADES, PRODUCTS

VARIABLE = "TECWEB_SOURCES"
SHIPPED = Path(__file__).parent.with_name("sources.toml")
FORMAT_VERSION = 1
_BACKENDS = {"http": ("http", "swarm"), "https": ("http", "swarm"), "ftp": ("ftp",)}
_TYPES = {str: "text", int: "a whole number", date: "a date without quotes", list: "a list"}


@dataclass(frozen=True)
class Limits:
    timeout_s: float = setting(30.0, "Longest silence of a server.", minimum=0.01, maximum=3600)
    file_time_s: float = setting(3600.0, "Longest download of one file.", minimum=0.01)
    tries: int = setting(3, "Tries for each file.", minimum=1, maximum=10)
    backoff_s: float = setting(2.0, "Wait before the second try.", minimum=0, maximum=600)
    file_mib: float = setting(1024.0, "Largest download.", minimum=0.001)
    cache_mib: float = setting(4096.0, "Size of the cache.", minimum=0)


@dataclass(frozen=True)
class Source:
    name: str
    url: str
    backend: str
    offers: tuple[Offer, ...]


@dataclass(frozen=True)
class Sources:
    items: tuple[Source, ...] = ()
    limits: Limits = Limits()

    def offering(self, need: Need) -> list[tuple[Source, Offer]]:
        """The best grade first, and within a grade in the order of the file."""
        found = [(s, offer) for s in self.items for offer in s.offers if offer.serves(need)]
        return sorted(found, key=lambda pair: pair[1].rank)

    @property
    def missions(self) -> list[str]:
        """The receivers that are offered by name."""
        return sorted({name for offer in self._of_observations() for name in offer.receivers})

    @property
    def has_stations(self) -> bool:
        return any(not offer.receivers for offer in self._of_observations())

    def _of_observations(self) -> list[Offer]:
        return [o for source in self.items for o in source.offers if "observations" in o.products]

    def receivers(self, given: Iterable[str]) -> tuple[str, ...]:
        """Names as the readers spell them. Only these checked names ever enter an address."""
        names = {receiver_name(text): text for text in given}
        for name, text in names.items():
            if name not in self.missions and not (self.has_stations and STATION.fullmatch(name)):
                known = self.missions + ["stations by their four-character id"] * self.has_stations
                offered = f"on offer are {', '.join(known)}" if known else "none are configured"
                raise InputError(f"no source has observations of {text!r}; {offered}")
        return tuple(names)


def load_sources(path: Path | None = None, simulated: bool = False) -> Sources:
    """Those of `path`, or else of the file that TECWEB_SOURCES names, or else the shipped ones."""
    path = path or Path(os.environ.get(VARIABLE) or SHIPPED).expanduser()
    if simulated and path == SHIPPED:
        return Sources()  # Public archives hold nothing for a simulated day.
    try:
        return _sources(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(f"the sources cannot be read ({error.strerror})", path.name) from None
    except (InputError, ValueError) as error:
        raise InputError(str(error), path.name) from None


def _sources(table: Mapping[str, Any]) -> Sources:
    _check_keys(table, {"format_version": int, "limits": dict, "source": list})
    if table.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError("the file is for a newer version of tecweb")
    items = []
    for number, source in enumerate(table.get("source", ()), 1):
        try:
            items.append(_source(source))
        except InputError as error:
            raise InputError(f"source {number}: {error}") from None
    return Sources(tuple(items), build(Limits, table.get("limits")))


def _source(table: Any) -> Source:
    _check_keys(table, {"name": str, "url": str, "backend": str, "files": list}, "url", "files")
    url = urlsplit(table["url"])
    if url.scheme not in _BACKENDS or not url.hostname or url.port == 0:
        raise InputError("url must start with https://, http:// or ftp:// and a host")
    if url.username or url.query or url.fragment:
        raise InputError("url must hold no login, query or fragment")
    backends = _BACKENDS[url.scheme]
    backend = _one_of("backend", table.get("backend", backends[0]), backends)
    offers = tuple(map(_offer, table["files"]))
    return Source(table.get("name", url.hostname), table["url"].rstrip("/") + "/", backend, offers)


def _offer(table: Any) -> Offer:
    types: dict[str, type] = {
        item.name: type(item.default) if isinstance(item.default, str | int | date) else list
        for item in fields(Offer)
    }
    _check_keys(table, types | {"path": str}, "products", "path")
    lists = {key: tuple(map(str, value)) for key, value in table.items() if types[key] is list}
    lists["receivers"] = tuple(map(receiver_name, lists.get("receivers", ())))
    offer = Offer(**table | lists | {"path": table["path"].lstrip("/")})
    _one_of("grade", offer.grade or "final", GRADES)
    for product in offer.products:
        _one_of("each product", product, PRODUCTS)
    for system in offer.systems:
        _one_of("each letter of systems", system, SYSTEM_NAMES)
    if not (0 <= offer.margin_days <= 7 and 0 <= offer.named_days_earlier <= 7):
        raise InputError("margin_days and named_days_earlier must be from 0 to 7")
    try:
        sample = offer.path_at(datetime(2020, 1, 1), "ABCD")
    except (AttributeError, LookupError, ValueError) as error:
        raise InputError(f"the path {offer.path} has a wrong placeholder ({error})") from None
    if has_wildcard(sample.rpartition("/")[0]):
        raise InputError(f"the path {offer.path} may have wildcards only in its last part")
    return offer


def _check_keys(table: Any, types: Mapping[str, type], *required: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{table!r} is not a table")
    for key, value in table.items():
        _one_of("each key", key, types)
        if type(value) is not types[key]:
            raise InputError(f"{key} must be {_TYPES.get(types[key], 'a table')}, not {value!r}")
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing")


def _one_of(what: str, value: str, choices: Iterable[str]) -> str:
    if value not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {value!r}")
    return value
