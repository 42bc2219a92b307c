"""How much one zip, slice or HAPI request may read. It is known before the answer begins."""

from collections.abc import Sequence

from django.conf import settings

from processing.errors import InputError

MOST_DAYS = 10_000


class TooLargeError(InputError):
    pass


def require_within_limit(links_of_days: Sequence[int]) -> None:
    days, links, most_links = len(links_of_days), sum(links_of_days), settings.TECWEB_SLICE_LINKS
    advice = "ask for a shorter time or fewer receivers"
    if links > most_links:
        raise TooLargeError(
            f"these {days:,} days hold {links:,} links, and one request may read {most_links:,}; "
            f"{advice}"
        )
    if days > MOST_DAYS:
        cause = f"these are {days:,} days, and one request may read {MOST_DAYS:,}"
        raise TooLargeError(f"{cause}; {advice}")
