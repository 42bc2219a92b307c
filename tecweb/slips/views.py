from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from tecweb.accounts.access import Role, requires, visible
from tecweb.runs.models import WITH_RESULTS, Day, Status


@requires(Role.VISITOR)
def day(request: HttpRequest, pk: int) -> HttpResponse:
    days = Day.objects.filter(
        status=Status.SUCCEEDED, run__kind="slips", run__status__in=WITH_RESULTS
    )
    found = get_object_or_404(visible(days, request.user, run="run").select_related("run"), pk=pk)
    context = {"day": found, "run": found.run, "simulated": found.run.simulated}
    return render(request, "slips/day.html", context)
