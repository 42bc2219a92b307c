"""The home page: the latest runs, and what each app adds to it."""

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from tecweb.accounts.access import Role, requires, visible
from tecweb.runs import queries
from tecweb.runs.models import ACTIVE, Run


@requires(Role.VISITOR)
def home(request: HttpRequest) -> HttpResponse:
    runs = visible(Run.objects.all(), request.user)
    days = queries.processed_days(request.user).exclude(receiver="")
    context = {
        "runs": runs.unarchived().with_progress().defer("summary", "settings")[:6],
        "counts": runs.aggregate(
            published=Count("published_at"), active=Count("pk", filter=Q(status__in=ACTIVE))
        ),
        "receivers": queries.receivers(request.user).count(),
        "days": days.values("receiver", "date", "run__simulated").distinct().count(),
    }
    return render(request, "runs/home.html", context)
