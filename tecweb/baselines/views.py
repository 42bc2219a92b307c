from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from tecweb.accounts.access import Role, requires
from tecweb.baselines.queries import solved_days


@requires(Role.VISITOR)
def day(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(solved_days(request.user).select_related("run"), pk=pk)
    context = {"day": found, "run": found.run, "simulated": found.run.simulated}
    return render(request, "baselines/day.html", context)
