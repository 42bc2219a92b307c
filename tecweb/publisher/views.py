from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from tecweb.accounts.access import Role, requires
from tecweb.publisher.forms import PublisherForm
from tecweb.publisher.models import Publisher
from tecweb.web.forms import posted


@requires(Role.ADMINISTRATOR)
def edit(request: HttpRequest) -> HttpResponse:
    form = PublisherForm(posted(request), instance=Publisher.get())
    if form.is_valid():
        form.save()
        messages.success(request, "Saved. Citations and downloads carry this from now on.")
        return redirect("publisher:edit")
    return render(request, "publisher/edit.html", {"form": form})
