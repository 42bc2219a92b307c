"""A form that arrives twice, as after a double click, is acted on once."""

import hashlib
from collections.abc import Callable
from datetime import timedelta

from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.utils import timezone

from tecweb.accounts.models import SentForm
from tecweb.web.writing import writing

WINDOW = timedelta(seconds=30)


@writing()
def once(request: HttpRequest, act: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """Act on a form or, if it has just been acted on, lead to where that led."""
    # Django masks this token anew for each page, so the same form on a fresh page counts as new.
    if "csrfmiddlewaretoken" not in request.POST:
        return act()
    files = [(file.name, file.size) for file in request.FILES.values()]  # type: ignore[union-attr]
    sent = (request.user.pk, request.get_full_path(), request.POST.urlencode(), files)
    digest = hashlib.sha256(repr(sent).encode()).hexdigest()
    SentForm.objects.filter(at__lt=timezone.now() - WINDOW).delete()
    if earlier := SentForm.objects.filter(digest=digest).first():
        return HttpResponseRedirect(earlier.led_to)
    response = act()
    if isinstance(response, HttpResponseRedirect):
        SentForm.objects.create(digest=digest, led_to=response.url)
    return response
