"""Stored files as downloads. Where it is set up, the proxy or the store sends them."""

from django.conf import settings
from django.core.files.storage import FileSystemStorage, default_storage
from django.http import HttpResponse, HttpResponseRedirect
from django.http.response import HttpResponseBase

from tecweb.datasets import blobs
from tecweb.web import downloads, sending
from tecweb.web.text import attachment

PROXY_LOCATION = "/_stored/"
SIGNED_FOR_S = 300


def stored_file(place: str, media_type: str, name: str) -> HttpResponseBase:
    downloads.work()
    if settings.TECWEB_HAND_OVER and not isinstance(default_storage, FileSystemStorage):
        return _from_the_store(place, media_type, name)
    with blobs.on_disk(place) as path:
        if not settings.TECWEB_HAND_OVER:
            return sending.whole(path.open("rb"), media_type, name)
    headers = attachment(name) | {"X-Accel-Redirect": PROXY_LOCATION + place}
    return HttpResponse(content_type=media_type, headers=headers)


def _from_the_store(place: str, media_type: str, name: str) -> HttpResponseBase:
    if not default_storage.exists(place):
        raise blobs.DamagedFileError(f"the stored file {place} is missing")
    (disposition,) = attachment(name).values()
    answer = {"ResponseContentDisposition": disposition, "ResponseContentType": media_type}
    address = default_storage.url(place, answer, SIGNED_FOR_S)  # type: ignore[call-arg]
    return HttpResponseRedirect(address, headers={"Cache-Control": "no-store"})
