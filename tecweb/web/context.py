"""What every page knows: the links that its reader may follow, and the version."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from django.urls import Resolver404, resolve

from processing import __version__


class Link(NamedTuple):
    section: str
    label: str
    path: str
    icon: str
    purpose: str = ""  # With one, the home page offers the link too.


NAVIGATION = (
    Link("", "Home", "/", "home"),
    Link("Results", "Products", "/products/", "download", "Download TEC for a day or a range"),
    Link("Results", "TEC", "/tec/", "globe", "Map TEC, and follow it across days"),
    Link("Results", "DCB", "/dcb/", "trend", "Follow each receiver’s code bias over time"),
    Link("Results", "Reviews", "/reviews/", "check", "Judge the days that look suspicious"),
    Link("Results", "Multipath", "/multipath/", "sky", "See code errors on the antenna’s sky"),
    Link("Results", "Clocks", "/clocks/", "clock", "Predict and score satellite clocks"),
    Link("Results", "Baselines", "/baselines/", "network", "Solve the vectors between stations"),
    Link("Processing", "Runs", "/runs/", "play"),
    Link("Processing", "Datasets", "/datasets/", "folder", "Upload files and see what days lack"),
    Link("Processing", "Receivers", "/receivers/", "antenna"),
    Link("Processing", "Schedules", "/schedules/", "calendar", "Process new days as they appear"),
    Link("Site", "Help", "/help/", "help"),
    Link("Site", "API", "/api/v1/docs", "code", "Do all of this from a script"),
    Link("Site", "Users", "/users/", "user"),
    Link("Site", "Citation", "/publisher/", "bookmark"),
)


@cache
def _readable_by(path: str) -> Callable[[Any], bool]:
    """The test that the page's guard applies to a user."""
    try:
        return resolve(path).func.readable_by  # type: ignore[attr-defined]
    except Resolver404:
        return lambda user: False


def site(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", AnonymousUser())
    links = [link for link in NAVIGATION if _readable_by(link.path)(user)]
    inside = [link for link in links if link.path != "/" and request.path.startswith(link.path)]
    return {
        "navigation": links,
        "current_path": inside[0].path if inside else request.path,
        "version": __version__,
    }
