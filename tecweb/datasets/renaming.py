"""The pages that rename a receiver. A name that is or was another's is asked about first."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from processing.errors import InputError
from processing.formats.receivers import checked_name
from tecweb.accounts.access import Role, requires
from tecweb.datasets import identity, receivers
from tecweb.datasets.forms import NameForm
from tecweb.datasets.models import Receiver
from tecweb.web.forms import posted
from tecweb.web.text import sentence


@requires(Role.OPERATOR)
def rename(request: HttpRequest, pk: int) -> HttpResponse:
    receiver = get_object_or_404(Receiver, pk=pk)
    form = NameForm(posted(request), initial={"name": receiver.name})
    context: dict[str, Any] = {"receiver": receiver, "simulated": receiver.simulated, "form": form}
    if form.is_valid():
        try:
            name = checked_name(form.cleaned_data["name"])
            holder = identity.find_receiver(name, receiver.simulated)
            holder = None if holder == receiver else holder
            # An answer counts only for the receiver that the question was about.
            if holder and request.POST.get("holder") != str(holder.pk):
                context |= _question(receiver, holder, name)
            else:
                merge = holder is not None and "merge" in request.POST
                wanted = holder.name if holder and merge else name
                renamed = receivers.rename(receiver, wanted, merge, however_far=True)
                messages.success(request, f"{receiver} is now {renamed}.")
                return redirect(renamed)
        except InputError as error:
            form.add_error("name", sentence(error))
    return render(request, "datasets/rename.html", context)


def _question(receiver: Receiver, holder: Receiver, name: str) -> dict[str, Any]:
    distance_m = identity.distance_m(receiver, holder)
    return {
        "name": name,
        "holder": holder,
        "both": [receiver, holder],
        "distance": None if distance_m is None else receivers.distance_text(distance_m),
        "far": (distance_m or 0) > receivers.FAR_M,
    }


@requires(Role.OPERATOR)
@require_POST
def forget_name(request: HttpRequest, pk: int) -> HttpResponse:
    receiver, name = get_object_or_404(Receiver, pk=pk), request.POST.get("name", "")
    try:
        receivers.forget_name(receiver, name)
        messages.success(request, f"The name {name} no longer leads to {receiver}.")
    except InputError as error:
        messages.error(request, sentence(error))
    return redirect(receiver)
