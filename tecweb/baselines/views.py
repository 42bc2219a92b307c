from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from tecweb.accounts.access import Role, requires
from tecweb.baselines.forms import NetworkFilterForm
from tecweb.baselines.queries import outline, solved_days
from tecweb.web.lists import ROWS_PER_PAGE


@requires(Role.VISITOR)
def network_list(request: HttpRequest) -> HttpResponse:
    form = NetworkFilterForm(request.GET, request)
    days = form.select(solved_days(request.user).filter(run__archived_at=None))
    days = days.select_related("run").defer("run__summary").order_by("-date", "-run")
    page = Paginator(days, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    rows = [(one, outline(one)) for one in page]
    return render(request, "baselines/list.html", {"form": form, "page": page, "rows": rows})


@requires(Role.VISITOR)
def day(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(solved_days(request.user).select_related("run"), pk=pk)
    context = {"day": found, "run": found.run, "simulated": found.run.simulated}
    return render(request, "baselines/day.html", context)
