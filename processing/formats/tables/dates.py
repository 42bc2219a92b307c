"""Spellings of a date and a time of day."""

import re
from datetime import date

from processing.errors import InputError
from processing.gnss.time import day_start_s, parse_day

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_GERMAN_MONTHS = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_CLOCK = re.compile(
    r"(?:(?:^|[T_, ]+|(?<=\d{4}:\d{3}):)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"|T(\d\d)(\d\d)(\d\d(?:\.\d+)?))"
    r" *([AP]M)? *(?:(Z|UTC|GMT|GPST?)? *(?:([-+])(\d\d):?(\d\d)?)?)$",
    re.IGNORECASE | re.ASCII,
)


def split_clock(cell: str) -> tuple[str, float, str]:
    """A cell's date, its seconds of the day (NaN if impossible) and the time scale it names."""
    found = _CLOCK.search(cell) if len(cell) < 80 else None
    if not found:
        return cell, 0.0, ""
    *parts, half, scale, sign, zone_h, zone_min = found.groups()
    hours, minutes, seconds = parts[:3] if parts[0] else parts[3:]
    hour, minute, second = int(hours), int(minutes), float((seconds or "0").replace(",", "."))
    sound = minute < 60 and second < 61 and (hour < 24 or (hour, minute, second) == (24, 0, 0))
    if half:
        sound &= 1 <= hour <= 12
        hour = hour % 12 + 12 * (half.upper() == "PM")
    second += hour * 3600 + minute * 60
    if sign:
        second -= int(sign + "1") * (int(zone_h) * 3600 + int(zone_min or 0) * 60)
    named = "gps" if scale and scale.upper().startswith("GPS") else "utc" if scale or sign else ""
    return cell[: found.start()], second if sound else float("nan"), named


def readings(text: str) -> dict[str, float]:
    """The start of the day that a text means, under each order in which it is a date."""
    text = _WEEKDAY.sub("", text.strip().lower())
    if re.fullmatch(r"\d+[.,]\d+|(?:19[89]|20[0-7])\d\D\d", text):
        return {}  # May be a decimal year, or a year and a month.
    if re.fullmatch(r"\d{4}\D?\d{3}|\d{8}|w?\d{4}\D\d|\d{4}(\D)\d\d?\1\d\d?", text, re.ASCII):
        try:
            day = parse_day(text)
        except InputError:
            return {}
        return dict.fromkeys(ORDERS, day_start_s(day)) if 1900 < day.year < 2200 else {}
    parts = re.findall(r"[0-9]+|[^\W\d]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    if len(parts) != 3:
        return {}
    found = {order: read for order in ORDERS if (read := _date(parts, order))}
    if any(part.isalpha() for part in parts) or re.fullmatch(r"\d+\. ?\d+\. ?\d+", text):
        # With a month's name or with points, the year is not first unless it has four digits.
        usual = found.get("mdy" if parts[0].isalpha() else "dmy") or found.get("ymd")
        if usual and (len(parts[0]) == 4 or len(parts[2]) == 4 or len(found) == 1):
            found = dict.fromkeys(ORDERS, usual)
    return {order: day_start_s(day) for order, day in found.items()}


def _date(parts: list[str], order: str) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    name = _GERMAN_MONTHS.get(month[:3], month[:3])
    if len(year) not in (2, 4) or len(day) > 2 or (len(month) > 2 and name not in _MONTHS):
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 80 else 1900
        number = _MONTHS.index(name) + 1 if name in _MONTHS else int(month)
        found = date(century + int(year), number, int(day))
    except ValueError:
        return None
    return found if 1900 < found.year < 2200 else None
